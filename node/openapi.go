package node

import (
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/stepmesh/stepmesh/schemas/design"
)

// openAPI describes the operations from their declarations.
func openAPI() *huma.OpenAPI {
	types := huma.NewMapRegistry("#/components/schemas/", func(t reflect.Type, hint string) string {
		for t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		name, from := huma.DefaultSchemaNamer(t, hint), path.Base(t.PkgPath())
		if from == "node" || t.PkgPath() == "" {
			return name
		}
		return from + "." + name
	})
	types.RegisterTypeAlias(reflect.TypeFor[Attributes](), reflect.TypeFor[map[string]any]())
	types.RegisterTypeAlias(reflect.TypeFor[design.Value](), reflect.TypeFor[any]())
	content := func(mediaType string, t reflect.Type) map[string]*huma.MediaType {
		return map[string]*huma.MediaType{mediaType: {Schema: types.Schema(t, true, "Nothing")}}
	}
	file := map[string]*huma.MediaType{"application/octet-stream": {Schema: &huma.Schema{Type: "string", Format: "binary"}}}
	document := &huma.OpenAPI{
		OpenAPI: "3.1.0", Info: &huma.Info{Title: "stepmesh", Version: "1"}, Security: []map[string][]string{{"token": {}}},
		Components: &huma.Components{Schemas: types, SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}},
	}
	add := func(s spec, request reflect.Type, answer map[string]*huma.MediaType) {
		method, route, _ := strings.Cut(s.route, " ")
		o := &huma.Operation{
			OperationID: s.name, Method: method, Path: apiPrefix + route, Summary: s.summary, Description: "Needs the role " + string(s.role) + ".",
			Responses: map[string]*huma.Response{
				"200": {Description: "Done", Content: answer}, "default": {Description: "An error", Content: content("application/problem+json", reflect.TypeFor[problem]())},
			},
		}
		if fields := queryFields(request); s.takesQuery() {
			for _, name := range slices.Sorted(maps.Keys(fields)) {
				o.Parameters = append(o.Parameters, &huma.Param{
					Name: name, In: "query", Description: fields[name].Tag.Get("doc"), Schema: types.Schema(fields[name].Type, true, ""),
					Required: !strings.Contains(fields[name].Tag.Get("json"), ",") && !s.upload,
				})
			}
		} else {
			o.RequestBody = &huma.RequestBody{Content: content("application/json", request)}
		}
		if s.upload {
			o.RequestBody = &huma.RequestBody{Description: "The file that the query names, or a form of several files", Content: maps.Clone(file)}
			o.RequestBody.Content["multipart/form-data"] = &huma.MediaType{Schema: &huma.Schema{Type: "object"}}
		}
		document.AddOperation(o)
	}
	for _, name := range slices.Sorted(maps.Keys(operations)) {
		if s, request, result := operations[name].describe(); s.download {
			add(s, request, file)
		} else {
			add(s, request, content("application/json", result))
		}
	}
	add(spec{name: "events-stream", route: "GET " + streamPath, summary: "Follow events; Last-Event-ID resumes", role: reader},
		reflect.TypeFor[EventsRequest](), content("text/event-stream", reflect.TypeFor[Event]()))
	types.Map()["MergeResult"].Required = nil // it has a version or conflicts
	return document
}
