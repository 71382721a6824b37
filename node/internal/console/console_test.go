package console_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/node/internal/console"
)

func request(t *testing.T, method, path string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	console.Handler().ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), method, path, nil))
	return answer
}

// A browser refuses a module of another type, and one missing module leaves the whole page blank.
func TestEveryFileThatThePageLoadsIsServedAsItsType(t *testing.T) {
	reference := regexp.MustCompile(`(?:src=|href=|from |import\(?\s?)["']((?:assets/|\.\.?/)[^"']+)["']`)
	types := map[string]string{"": "text/html", ".js": "javascript", ".css": "text/css", ".svg": "image/svg+xml"}
	seen := map[string]bool{}
	for queue := []*url.URL{{Path: "/"}}; len(queue) > 0; queue = queue[1:] {
		file := queue[0]
		if seen[file.Path] {
			continue
		}
		seen[file.Path] = true
		answer := request(t, http.MethodGet, file.Path)
		if answer.Code != http.StatusOK {
			t.Errorf("%s: the status is %d, want 200", file, answer.Code)
		}
		if got, want := answer.Header().Get("Content-Type"), types[filepath.Ext(file.Path)]; !strings.Contains(got, want) {
			t.Errorf("%s: the type is %q, want %q", file, got, want)
		}
		for _, match := range reference.FindAllStringSubmatch(answer.Body.String(), -1) {
			queue = append(queue, file.ResolveReference(&url.URL{Path: match[1]}))
		}
	}
	if !seen["/assets/lib/api.js"] {
		t.Errorf("the imports were not followed: only %v were loaded", seen)
	}
}

func TestNothingButThePageAndItsFilesIsServed(t *testing.T) {
	for _, c := range []struct {
		method, path string
		want         int
	}{
		{"GET", "/models", 404},
		{"GET", "/console.go", 404},
		{"GET", "/assets/absent.js", 404},
		{"POST", "/", 405},
		{"PUT", "/assets/app.js", 405},
	} {
		if got := request(t, c.method, c.path).Code; got != c.want {
			t.Errorf("%s %s: the status is %d, want %d", c.method, c.path, got, c.want)
		}
	}
}
