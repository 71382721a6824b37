package httpapi_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"mime/multipart"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/httpapi"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

type disk struct {
	dir  string
	full error
}

func (d disk) Dir() string            { return d.dir }
func (d disk) RequireSpace(int) error { return d.full }

// serveUpload serves an endpoint that answers with the name and the content of the file that its request names.
func serveUpload(t *testing.T, d disk) server {
	t.Helper()
	run := func(_ context.Context, call *op.Call, body []byte) ([]byte, error) {
		var request fields
		if err := json.Unmarshal(body, &request); err != nil {
			return nil, err
		}
		content, err := fs.ReadFile(call.Files, request.File)
		return fmt.Appendf(nil, "%s: %s", request.File, content), fault.NotFound.Wrap(err)
	}
	return serve(t, httpapi.Node{Disk: d, Endpoints: []op.Endpoint{endpoint(op.Spec{Route: "POST /import", Upload: true}, run)}})
}

// form returns a form of files, which hold "file 0", "file 1" and so on.
func form(t *testing.T, names ...string) (string, headers) {
	t.Helper()
	var body strings.Builder
	w := multipart.NewWriter(&body)
	for i, name := range names {
		file, err := w.CreateFormFile("file", name)
		testkit.Check(t, err)
		_, err = fmt.Fprint(file, "file ", i)
		testkit.Check(t, err)
	}
	testkit.Check(t, w.Close())
	return body.String(), headers{"Content-Type": w.FormDataContentType()}
}

func wantNoFiles(t *testing.T, dir string) {
	t.Helper()
	testkit.Check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			t.Errorf("%s is left", path)
		}
		return err
	}))
}

func TestAFormsFirstFileIsReadUnlessTheQueryNamesAnother(t *testing.T) {
	dir := t.TempDir()
	s := serveUpload(t, disk{dir: dir})
	body, header := form(t, "a.stp", "b.stp")
	for query, want := range map[string]string{"": "a.stp: file 0", "?file=b.stp": "b.stp: file 1"} {
		if got := s.want(200, "POST /api/v1/import"+query, body, header); got.body != want {
			t.Errorf("%q: the endpoint read %q, want %q", query, got.body, want)
		}
	}
	wantNoFiles(t, dir)
}

func TestABodyIsTheFileThatTheQueryNamesAndNeedsNoRoom(t *testing.T) {
	s := serveUpload(t, disk{dir: t.TempDir(), full: fault.Limit})
	if got, want := s.want(200, "POST /api/v1/import?file=a.stp", "content", nil), "a.stp: content"; got.body != want {
		t.Errorf("the endpoint read %q, want %q", got.body, want)
	}
}

func TestAFormIsRefusedWhenTheDiskIsFull(t *testing.T) {
	body, header := form(t, "a.stp")
	serveUpload(t, disk{dir: t.TempDir(), full: fault.Limit}).want(429, "POST /api/v1/import", body, header)
}

func TestAnUploadWritesNothingOutsideItsFolderAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	s := serveUpload(t, disk{dir: dir})
	statuses := map[string]int{"": 400, ".": 400, "..": 400, "/": 400, strings.Repeat("n", 300): 400}
	statuses["../../b.stp"] = 200 // it loses its folders
	for name, status := range statuses {
		body, header := form(t, "a.stp", name)
		s.want(status, "POST /api/v1/import", body, header)
		wantNoFiles(t, dir)
	}
}

func TestAnUploadReadsNothingOutsideItsFolder(t *testing.T) {
	dir := t.TempDir()
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "own.stp"), []byte("content"), 0o600))
	body, header := form(t, "a.stp")
	s := serveUpload(t, disk{dir: dir})
	for _, name := range []string{"own.stp", "../../own.stp", filepath.Join(dir, "own.stp")} {
		s.want(404, "POST /api/v1/import?file="+url.QueryEscape(name), body, header)
	}
}
