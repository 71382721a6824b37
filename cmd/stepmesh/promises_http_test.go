package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/node"
)

// apiDocument is what a client relies on in an OpenAPI document.
type apiDocument struct {
	Paths      map[string]map[string]apiOperation
	Components struct{ Schemas map[string]*apiSchema }
}

type apiOperation struct {
	OperationID, Description string
	Parameters               []struct {
		Name, In string
		Required bool
		Schema   *apiSchema
	}
	RequestBody apiBody
	Responses   map[string]apiBody
}

type apiBody struct {
	Content map[string]struct{ Schema *apiSchema }
}

type apiSchema struct {
	Ref                  string          `json:"$ref"`
	Type                 json.RawMessage // a name, or a list of names
	Enum, Required       []string
	Properties           map[string]*apiSchema
	Items                *apiSchema
	AdditionalProperties *apiSchema
}

// UnmarshalJSON also takes false, which is a schema that nothing fits.
func (s *apiSchema) UnmarshalJSON(text []byte) error {
	if string(text) == "false" {
		return nil
	}
	type plain apiSchema
	return json.Unmarshal(text, (*plain)(s))
}

// apiReader turns a document into facts. It leaves out the names of schemas, which no request or answer holds.
type apiReader struct {
	schemas map[string]*apiSchema
	offers  facts
	demands map[string]string // what a request must have, and the fact that offers its place
}

var roleInDescription = regexp.MustCompile(`the role \w+`)

func readAPI(document apiDocument) apiReader {
	r := apiReader{schemas: document.Components.Schemas, offers: facts{}, demands: map[string]string{}}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			r.operation(strings.ToUpper(method)+" "+path, operation)
		}
	}
	return r
}

func (r apiReader) operation(route string, operation apiOperation) {
	r.offers.add("%s exists", route)
	r.offers.add("%s is named %s", route, operation.OperationID)
	if role := roleInDescription.FindString(operation.Description); role != "" {
		r.offers.add("%s needs %s", route, role)
	}
	for _, parameter := range operation.Parameters {
		path := fmt.Sprintf("%s %s %s", route, parameter.In, parameter.Name)
		r.schema(path, parameter.Schema, r.demand, nil)
		if parameter.Required {
			r.demands[path] = route + " exists"
		}
	}
	for media, content := range operation.RequestBody.Content {
		r.schema(fmt.Sprintf("%s body %s ", route, media), content.Schema, r.demand, nil)
	}
	for status, response := range operation.Responses {
		for media, content := range response.Content {
			r.schema(fmt.Sprintf("%s answer %s %s ", route, status, media), content.Schema, r.guarantee, nil)
		}
	}
}

// A required field binds the client in a request, and the node in an answer.
func (r apiReader) demand(object, field string) { r.demands[object+"."+field] = object + " exists" }
func (r apiReader) guarantee(object, field string) {
	r.offers.add("%s.%s is always there", object, field)
}

func (r apiReader) schema(path string, s *apiSchema, required func(object, field string), within []string) {
	if s == nil {
		return
	}
	r.offers.add("%s exists", path)
	if s.Ref != "" {
		if !slices.Contains(within, s.Ref) { // a bill of materials holds bills of materials
			r.schema(path, r.schemas[strings.TrimPrefix(s.Ref, "#/components/schemas/")], required, append(within, s.Ref))
		}
		return
	}
	if s.Type != nil {
		r.offers.add("%s has the type %s", path, s.Type)
	}
	for _, value := range s.Enum {
		r.offers.add("%s may be %s", path, value)
	}
	for _, field := range s.Required {
		required(path, field)
	}
	for name, property := range s.Properties {
		r.schema(path+"."+name, property, required, within)
	}
	r.schema(path+"[]", s.Items, required, within)
	r.schema(path+".*", s.AdditionalProperties, required, within)
}

// send makes a request such as "GET /healthz". The caller closes the answer's body.
func (co *company) send(token, route, body string) *http.Response {
	co.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(co.t.Context(), method, co.HTTP+path, strings.NewReader(body))
	check(co.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	check(co.t, err)
	return response
}

func (co *company) statusOf(token, route, body string) int {
	co.t.Helper()
	response := co.send(token, route, body)
	defer response.Body.Close()
	return response.StatusCode
}

// serveAPI starts a new node, and returns its OpenAPI document.
func (co *company) serveAPI() (document apiDocument) {
	co.run("init", "acme")
	co.serve("--broker-listen", "127.0.0.1:0")
	response := co.send(jsonOf[node.Token](co, "token", "create", "docs").Token, "GET /api/v1/openapi.json", "")
	defer response.Body.Close()
	check(co.t, json.NewDecoder(response.Body).Decode(&document))
	return document
}

// statuses sends each route a malformed request in each role. That changes nothing, yet shows whether the route is
// served and to whom, whatever the document says.
func (co *company) statuses(document apiDocument) facts {
	eventually(co.t, "the node is ready", func() bool { return co.statusOf("", "GET /readyz", "") == http.StatusOK })
	routes := []string{"GET /", "GET /healthz", "GET /metrics"}
	for path, methods := range document.Paths {
		for method := range methods {
			routes = append(routes, strings.ToUpper(method)+" "+path)
		}
	}
	all := facts{}
	for _, role := range []string{"reader", "editor", "admin"} {
		token := jsonOf[node.Token](co, "token", "create", role, "--role", role).Token
		for _, route := range routes {
			all.add("a malformed %s by the %s gets %d", route, role, co.statusOf(token, route+"?unknown=1", "{"))
		}
	}
	return all
}

func TestTheReleasedRoutesRemain(t *testing.T) {
	slow(t)
	t.Parallel()
	releasedNode, currentNode := releasedCompany(t), newCompany(t)
	document := releasedNode.serveAPI()
	released, current := readAPI(document), readAPI(currentNode.serveAPI())
	wantKept(t, released.offers, current.offers,
		"DELETE /api/v1/models needs the role admin",
		`GET /api/v1/bom query deep has the type "boolean"`,
		"POST /api/v1/tokens body application/json .role may be editor",
		"POST /api/v1/models answer 200 application/json .version is always there")
	for field, place := range current.demands {
		if released.offers[place] && released.demands[field] == "" {
			t.Errorf("%s is now required", field)
		}
	}
	wantKept(t, releasedNode.statuses(document), currentNode.statuses(document),
		"a malformed DELETE /api/v1/models by the editor gets 403",
		"a malformed DELETE /api/v1/models by the admin gets 400")
}
