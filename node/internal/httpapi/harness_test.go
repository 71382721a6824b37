package httpapi_test

import (
	"context"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/httpapi"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// fields is the request of every endpoint in these tests.
type fields struct {
	File  string   `json:"file,omitempty"`
	Limit int      `json:"limit,omitempty"`
	Deep  bool     `json:"deep,omitempty"`
	Kinds []string `json:"kind,omitempty"`
}

type runFunc = func(context.Context, *op.Call, []byte) ([]byte, error)

func endpoint(spec op.Spec, run runFunc) op.Endpoint {
	if spec.Role == "" {
		spec.Role = op.Reader
	}
	return op.Endpoint{Spec: spec, Request: reflect.TypeFor[fields](), Result: reflect.TypeFor[fields](), Run: run}
}

func echo(_ context.Context, _ *op.Call, request []byte) ([]byte, error) { return request, nil }

// authenticate takes the name of a role as its token.
func authenticate(secret string) (op.Principal, error) {
	if !slices.Contains([]string{"reader", "editor", "admin"}, secret) {
		return op.Principal{}, access.ErrNoToken
	}
	return op.Principal{User: "ann", Role: op.Role(secret)}, nil
}

type server struct {
	t   *testing.T
	url string
}

// serve serves a node on a free port of loopback, until the test ends.
func serve(t *testing.T, node httpapi.Node) server {
	t.Helper()
	return serveWith(t, node, httpapi.Options{})
}

func serveWith(t *testing.T, node httpapi.Node, options httpapi.Options) server {
	t.Helper()
	node.Authenticate = authenticate
	options.Address, options.Hosts, options.Log = "127.0.0.1:0", []string{"plm.example"}, new(testkit.Log).Logger()
	srv, err := httpapi.Listen(node, options)
	testkit.Check(t, err)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		srv.Serve(t.Context())
	}()
	t.Cleanup(func() { <-stopped })
	return server{t: t, url: srv.URL}
}

func serveEndpoints(t *testing.T, endpoints ...op.Endpoint) server {
	t.Helper()
	return serve(t, httpapi.Node{Endpoints: endpoints})
}

type headers = map[string]string

type answer struct {
	status int
	header http.Header
	body   string
}

// try sends a request such as "GET /healthz", as a reader unless the headers say otherwise.
func (s server) try(route, body string, with headers) (answer, error) {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	testkit.Check(s.t, err)
	request.Close = true
	request.Host = with["Host"]
	request.Header.Set("Authorization", "Bearer reader")
	for name, value := range with {
		request.Header.Set(name, value)
	}
	client := http.Client{Transport: &http.Transport{}} // with no proxy
	response, err := client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return answer{status: response.StatusCode, header: response.Header, body: string(text)}, err
}

// want sends a request, and compares the status of its answer.
func (s server) want(status int, route, body string, with headers) answer {
	s.t.Helper()
	got, err := s.try(route, body, with)
	testkit.Check(s.t, err)
	if got.status != status {
		s.t.Errorf("%s with %q and %v: the status is %d, want %d: %s", route, body, with, got.status, status, got.body)
	}
	return got
}
