package main

import (
	"io"
	"mime/multipart"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/node"
)

// startUpload sends a form up to its end, and waits until the node has begun to store it. Finish sends the end.
func (co *company) startUpload(token string) (finish func() (status int)) {
	body, sending := io.Pipe()
	co.t.Cleanup(func() { _ = sending.Close() })
	form := multipart.NewWriter(sending)
	request, err := http.NewRequestWithContext(co.t.Context(), http.MethodPost, co.HTTP+"/api/v1/models", body)
	check(co.t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {form.FormDataContentType()}}
	status := make(chan int, 1)
	go func() {
		defer close(status)
		if response, err := http.DefaultClient.Do(request); err == nil {
			status <- response.StatusCode
			_ = response.Body.Close()
		}
	}()
	before := len(co.uploadedFiles())
	file, err := form.CreateFormFile("file", "m.stp")
	check(co.t, err)
	_, err = io.WriteString(file, corpus.Wrap("#1=PRODUCT('p','p','',());"))
	check(co.t, err)
	eventually(co.t, "the upload has a file", func() bool { return len(co.uploadedFiles()) > before })
	return func() int {
		check(co.t, form.Close())
		check(co.t, sending.Close())
		return <-status
	}
}

func (co *company) uploadedFiles() []string {
	files, err := filepath.Glob(filepath.Join(co.dir, "incoming", "*", "*"))
	check(co.t, err)
	return files
}

func TestGCSparesAnUploadUnderWayAndClearsThatOfAKilledProcess(t *testing.T) {
	co := newCompany(t)
	token := jsonOf[node.Token](co, "token", "create", "ann", "--role", "editor").Token
	co.serve()
	co.startUpload(token)
	co.kill()
	co.serve()
	finish := co.startUpload(token)

	co.run("gc")
	if files := co.uploadedFiles(); len(files) != 1 {
		t.Errorf("gc leaves %v, want one file", files)
	}
	if status := finish(); status != http.StatusOK {
		t.Errorf("the upload ends with status %d", status)
	}
}
