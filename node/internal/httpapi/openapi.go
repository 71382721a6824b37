package httpapi

import (
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/design"
)

// openAPI describes the operations from their declarations.
func openAPI(endpoints []op.Endpoint) *huma.OpenAPI {
	types := huma.NewMapRegistry("#/components/schemas/", schemaName)
	types.RegisterTypeAlias(reflect.TypeFor[api.Attributes](), reflect.TypeFor[map[string]any]())
	types.RegisterTypeAlias(reflect.TypeFor[design.Value](), reflect.TypeFor[any]())
	types.RegisterTypeAlias(reflect.TypeFor[replication.Value](), reflect.TypeFor[any]())
	content := func(mediaType string, t reflect.Type) map[string]*huma.MediaType {
		return map[string]*huma.MediaType{mediaType: {Schema: types.Schema(t, true, "Nothing")}}
	}
	file := map[string]*huma.MediaType{"application/octet-stream": {Schema: &huma.Schema{Type: "string", Format: "binary"}}}
	document := &huma.OpenAPI{
		OpenAPI: "3.1.0", Info: &huma.Info{Title: "stepmesh", Version: "1"}, Security: []map[string][]string{{"token": {}}},
		Components: &huma.Components{
			Schemas: types, SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
	}
	add := func(s op.Spec, request reflect.Type, answer map[string]*huma.MediaType) {
		method, route, _ := strings.Cut(s.Route, " ")
		o := &huma.Operation{
			OperationID: s.Name, Method: method, Path: apiPrefix + route, Summary: s.Summary,
			Description: "Needs the role " + string(s.Role) + ".",
			Responses: map[string]*huma.Response{
				"200": {Description: "Done", Content: answer}, "default": {
					Description: "An error", Content: content("application/problem+json", reflect.TypeFor[problem]()),
				},
			},
		}
		if fields := queryFields(request); takesQuery(s) {
			for _, name := range slices.Sorted(maps.Keys(fields)) {
				o.Parameters = append(o.Parameters, &huma.Param{
					Name: name, In: "query", Description: fields[name].Tag.Get("doc"), Schema: types.Schema(fields[name].Type, true, ""),
					Required: !strings.Contains(fields[name].Tag.Get("json"), ",") && !s.Upload,
				})
			}
		} else {
			o.RequestBody = &huma.RequestBody{Content: content("application/json", request)}
		}
		if s.Upload {
			o.RequestBody = &huma.RequestBody{
				Description: "The file that the query names, or a form of several files", Content: maps.Clone(file),
			}
			o.RequestBody.Content["multipart/form-data"] = &huma.MediaType{Schema: &huma.Schema{Type: "object"}}
		}
		document.AddOperation(o)
	}
	for _, e := range endpoints {
		if e.Download {
			add(e.Spec, e.Request, file)
		} else {
			add(e.Spec, e.Request, content("application/json", e.Result))
		}
	}
	add(op.Spec{Name: "events-stream", Route: "GET " + streamPath, Summary: "Follow events; Last-Event-ID resumes", Role: op.Reader},
		reflect.TypeFor[api.EventsRequest](), content("text/event-stream", reflect.TypeFor[api.Event]()))
	types.Map()["MergeResult"].Required = nil // it has a version or conflicts
	return document
}

// schemaName gives the node's own types their bare names, and others that of their package too.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name, from := huma.DefaultSchemaNamer(t, hint), path.Base(t.PkgPath())
	if t.PkgPath() == "" || slices.Contains([]string{"api", "federation", "httpapi"}, from) {
		return name
	}
	if from == "shapes" {
		from = "geometry" // the public name
	}
	return from + "." + name
}
