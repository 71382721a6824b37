package httpapi_test

import (
	"context"
	"io"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/httpapi"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

func TestAnEndpointRunsOnlyForABearerOfItsRole(t *testing.T) {
	var runs atomic.Int32
	s := serveEndpoints(t, endpoint(op.Spec{Route: "POST /edit", Role: op.Editor}, func(context.Context, *op.Call, []byte) ([]byte, error) {
		runs.Add(1)
		return nil, nil
	}))
	for authorization, status := range map[string]int{
		"": 401, "admin": 401, "Basic admin": 401, "Bearer unknown": 401, "Bearer reader": 403, "Bearer editor": 200, "bearer admin": 200,
	} {
		s.want(status, "POST /api/v1/edit", "", headers{"Authorization": authorization})
	}
	if got := runs.Load(); got != 2 {
		t.Errorf("the endpoint ran %d times, want 2", got)
	}
}

func TestOnlyHealthAndTheConsoleNeedNoToken(t *testing.T) {
	s := serve(t, httpapi.Node{Ready: func() bool { return false }})
	for route, status := range map[string]int{
		"GET /":                     200,
		"GET /healthz":              200,
		"GET /readyz":               503,
		"GET /metrics":              401,
		"GET /api/v1/openapi.json":  401,
		"GET /api/v1/events/stream": 401,
		"GET /api/v1/unknown":       401,
	} {
		s.want(status, route, "", headers{"Authorization": ""})
	}
}

// The names are only in the headers: every request goes to the test's own server.
func TestARequestMustNameThisHostAndNoOtherOrigin(t *testing.T) {
	s := serveEndpoints(t, endpoint(op.Spec{Route: "GET /echo"}, echo))
	for _, c := range []struct {
		host, origin string
		status       int
	}{
		{"localhost:1", "", 200},
		{"[::1]:1", "http://[::1]:1", 200},
		{"PLM.example", "https://plm.example", 200},
		{"localhost:1", "http://localhost:2", 403},
		{"localhost:1", "http://other.example", 403},
		{"localhost:1", "null", 403},
		{"localhost:1", "http://%", 403},
		{"other.example", "http://other.example", 403},
		{"localhost.other.example", "", 403},
	} {
		s.want(c.status, "GET /api/v1/echo", "", headers{"Host": c.host, "Origin": c.origin})
	}
}

func TestAQueryBecomesTheRequestsJSON(t *testing.T) {
	s := serveEndpoints(t, endpoint(op.Spec{Route: "GET /echo"}, echo))
	got := s.want(200, "GET /api/v1/echo?file=12&limit=12&deep&kind=a&kind=b", "", nil)
	if want := `{"deep":true,"file":"12","kind":["a","b"],"limit":12}`; got.body != want {
		t.Errorf("the endpoint got %s, want %s", got.body, want)
	}
}

func TestARequestWithAnUnknownOrMalformedFieldIsRefused(t *testing.T) {
	s := serveEndpoints(t, endpoint(op.Spec{Route: "GET /echo"}, echo), endpoint(op.Spec{Route: "POST /echo"}, echo))
	for _, query := range []string{"limt=1", "limit=many", "limit=" + url.QueryEscape(`1,"file":"x"`)} {
		s.want(400, "GET /api/v1/echo?"+query, "", nil)
	}
	for body, status := range map[string]int{`{"limit":1}`: 200, ``: 200, `{"limt":1}`: 400, `{"limit":"1"}`: 400, `{`: 400} {
		s.want(status, "POST /api/v1/echo", body, nil)
	}
}

func TestEachKindOfErrorHasItsStatus(t *testing.T) {
	for kind, status := range map[fault.Kind]int{
		"usage": 400, "denied": 403, "not-found": 404, "conflict": 409, "invalid": 422, "limit": 429, "unreachable": 502,
		"failed": 500, "of-a-later-release": 500,
	} {
		s := serveEndpoints(t, endpoint(op.Spec{Route: "GET /" + string(kind)}, func(context.Context, *op.Call, []byte) ([]byte, error) {
			return nil, kind.Errorf("no")
		}))
		s.want(status, "GET /api/v1/"+string(kind), "", nil)
	}
}

func TestWarningsAreEscapedClippedAndFewInTheHeader(t *testing.T) {
	s := serveEndpoints(t, endpoint(op.Spec{Route: "GET /warn"}, func(_ context.Context, call *op.Call, _ []byte) ([]byte, error) {
		call.Progress(api.Notice{Task: "reading"})
		call.Warnf("two\nlines")
		for range 20 {
			call.Warnf("%s", strings.Repeat("x", 600))
		}
		return nil, nil
	}))
	got := s.want(200, "GET /api/v1/warn", "", nil).header.Values("Stepmesh-Warning")
	if len(got) != 10 {
		t.Fatalf("there are %d warnings, want 10", len(got))
	}
	if got[0] != "two%0Alines" {
		t.Errorf("the first is %q, want %q", got[0], "two%0Alines")
	}
	if len(got[1]) != 500 {
		t.Errorf("the second has %d bytes, want 500", len(got[1]))
	}
}

// serveDownload serves a download that writes some content, if there is any, and ends with an error, which may be nil.
func serveDownload(t *testing.T, content string, end error) server {
	t.Helper()
	run := func(_ context.Context, call *op.Call, _ []byte) ([]byte, error) {
		if content != "" {
			_, _ = io.WriteString(call.Output, content)
		}
		return []byte(`{"bytes":1}`), end
	}
	return serveEndpoints(t, endpoint(op.Spec{Route: "GET /export", Download: true}, run))
}

func TestADownloadIsTheFileAloneAndNoBrowserShowsIt(t *testing.T) {
	got := serveDownload(t, "<html>", nil).want(200, "GET /api/v1/export", "", nil)
	if got.body != "<html>" {
		t.Errorf("the body is %q, want %q", got.body, "<html>")
	}
	for name, want := range map[string]string{
		"Content-Type": "application/octet-stream", "Content-Disposition": "attachment",
		"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store",
	} {
		if value := got.header.Get(name); value != want {
			t.Errorf("%s is %q, want %q", name, value, want)
		}
	}
}

func TestADownloadThatFailsNeverLooksWhole(t *testing.T) {
	serveDownload(t, "", fault.NotFound).want(404, "GET /api/v1/export", "", nil)
	for _, size := range []int{10, 100_000} { // within the server's buffer, and past it
		if _, err := serveDownload(t, strings.Repeat("x", size), fault.Failed).try("GET /api/v1/export", "", nil); err == nil {
			t.Errorf("a download that failed after %d bytes was read without an error", size)
		}
	}
}

func TestAStreamResumesAtTheLastEventAndReportsOnlyAnEarlyError(t *testing.T) {
	source := func(_ context.Context, _ *op.Call, request api.EventsRequest) (api.EventPage, error) {
		if request.Since != "c1" {
			return api.EventPage{}, fault.Conflict.Errorf("the cursor is too old")
		}
		return api.EventPage{Events: []api.Event{{Cursor: "c2"}}, Cursor: "c3"}, nil
	}
	s := serve(t, httpapi.Node{Events: source})
	s.want(409, "GET /api/v1/events/stream?since=c0", "", nil)
	got := s.want(200, "GET /api/v1/events/stream?since=c0", "", headers{"Last-Event-ID": "c1"})
	if want := regexp.MustCompile(`^id: c2\ndata: \{.*\}\n\n$`); !want.MatchString(got.body) {
		t.Errorf("the stream is %q, want the one event alone", got.body)
	}
}
