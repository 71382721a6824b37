package node

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/security"
)

const (
	maxJSONBytes   = 256 << 20
	maxUploadBytes = 16 << 30
	streamPath     = "/events/stream"
)

// takesQuery reports whether the fields of a request come from the query string, and not from a JSON body.
func (s spec) takesQuery() bool {
	return s.upload || strings.HasPrefix(s.route, http.MethodGet) || strings.HasPrefix(s.route, http.MethodDelete)
}

// queryFields returns the fields of a request by their names in JSON.
func queryFields(request reflect.Type) map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for _, field := range reflect.VisibleFields(request) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
			fields[name] = field
		}
	}
	return fields
}

func queryAsJSON(query url.Values, request reflect.Type) ([]byte, error) {
	fields, object := queryFields(request), map[string]json.RawMessage{}
	for name, values := range query {
		field, ok := fields[name]
		switch {
		case !ok:
			return nil, fault.Usage.Errorf("the route has no parameter %q", name)
		case field.Type.Kind() == reflect.Slice:
			object[name], _ = json.Marshal(values)
		case field.Type.Kind() == reflect.String || field.Type.Kind() == reflect.Array:
			object[name], _ = json.Marshal(values[0])
		default:
			object[name] = []byte(cmp.Or(values[0], "true"))
		}
	}
	text, err := json.Marshal(object)
	if err != nil {
		return nil, fault.Usage.Errorf("a parameter is not the number or truth value that it should be")
	}
	return text, nil
}

func (c *call) serveOperation(w http.ResponseWriter, r *http.Request, op untypedOperation) (err error) {
	s, request, _ := op.describe()
	query, body := r.URL.Query(), []byte(nil)
	if s.upload {
		folder := filepath.Join(c.store.Dir(), incomingFolder, "upload-"+security.NewID())
		defer os.RemoveAll(folder)
		if c.files, err = c.receiveFiles(w, r, query, folder); err != nil {
			return err
		}
	}
	if s.takesQuery() {
		body, err = queryAsJSON(query, request)
	} else if body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, maxJSONBytes)); err != nil {
		err = fault.Limit.Wrap(err)
	} else if len(body) == 0 {
		body = []byte("{}")
	} else {
		err = refuseUnknownFields(body, request)
	}
	if err != nil {
		return err
	}
	out := &download{ResponseWriter: w}
	c.output = out
	result, err := op.invokeJSON(r.Context(), c, body)
	if err != nil && out.started {
		panic(http.ErrAbortHandler) // so that no client takes half a file for the whole
	} else if err != nil || s.download {
		return err
	}
	return writeJSON(w, result)
}

// refuseUnknownFields keeps a misspelt rule from becoming an open door.
func refuseUnknownFields(body []byte, request reflect.Type) error {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	return fault.Usage.Wrap(decoder.Decode(reflect.New(request).Interface()))
}

type download struct {
	http.ResponseWriter
	started bool
}

func (d *download) Write(data []byte) (int, error) {
	if !d.started {
		d.Header().Set("Content-Type", "application/octet-stream")
		d.Header().Set("Content-Disposition", "attachment")
	}
	d.started = true
	return d.ResponseWriter.Write(data)
}

// bodyFile is a request's body as the only file of a call. It is read as it arrives.
type bodyFile struct {
	io.ReadCloser
	name string
}

func (b bodyFile) Open(name string) (fs.File, error) {
	if name != b.name {
		return noFiles{}.Open(name)
	}
	return b, nil
}

func (b bodyFile) Stat() (fs.FileInfo, error) { return (&zip.FileHeader{Name: b.name}).FileInfo(), nil }

// receiveFiles takes the body as the file that the query names, or else the files of a form, the first by default.
func (c *call) receiveFiles(w http.ResponseWriter, r *http.Request, query url.Values, folder string) (fs.FS, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxUploadBytes)
	form, err := r.MultipartReader()
	if err != nil {
		return bodyFile{r.Body, cmp.Or(query.Get("file"), query.Get("files"))}, nil
	}
	if err := errors.Join(c.store.RequireSpace(int(max(r.ContentLength, 0))), os.MkdirAll(folder, 0o700)); err != nil {
		return nil, err
	}
	for {
		part, err := form.NextPart()
		if errors.Is(err, io.EOF) {
			return os.DirFS(folder), nil
		} else if err != nil || !filepath.IsLocal(part.FileName()) {
			return nil, fault.Usage.Errorf("each part of the form must be a file with a plain name")
		}
		if !query.Has("file") && !query.Has("files") && !query.Has("ref") {
			query.Set("file", part.FileName())
		}
		if err := safefile.Create(filepath.Join(folder, part.FileName()), 0o600, false, func(file io.Writer) error {
			_, err := io.Copy(file, part)
			return err
		}); err != nil {
			return nil, err
		}
	}
}

// streamEvents sends server-sent events, for as long as the token holds.
func (d *door) streamEvents(w http.ResponseWriter, r *http.Request, c *call) error {
	var request EventsRequest
	text, err := queryAsJSON(r.URL.Query(), reflect.TypeFor[EventsRequest]())
	if err != nil || json.Unmarshal(text, &request) != nil {
		return cmp.Or(err, fault.Usage.Errorf("a parameter has the wrong type"))
	}
	request.Since, request.WaitMS = cmp.Or(r.Header.Get("Last-Event-ID"), request.Since), 0
	started := false
	for event, err := range watch(r.Context(), request, nil, func(next EventsRequest) (EventPage, error) {
		page, err := c.events(r.Context(), next)
		if _, refused := d.tokenOf(r); err != nil || refused != nil {
			return page, cmp.Or(err, refused)
		}
		w.Header().Set("Content-Type", "text/event-stream")
		started = true
		if len(page.Events) == 0 { // else the cursor is past events that are yet to be sent
			fmt.Fprintf(w, ": waiting\nid: %s\n\n", page.Cursor)
		}
		return page, http.NewResponseController(w).Flush()
	}) {
		if err != nil && !started {
			return err
		} else if err != nil {
			return nil
		}
		data, _ := json.Marshal(event) // it holds only text, numbers and times
		fmt.Fprintf(w, "id: %s\ndata: %s\n\n", event.Cursor, data)
		_ = http.NewResponseController(w).Flush() // the next page meets the same error
	}
	return nil
}
