package httpapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"reflect"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/security"
)

const (
	maxJSONBytes   = 256 << 20
	maxUploadBytes = 16 << 30
	streamPath     = "/events/stream"
)

// takesQuery reports whether the fields of a request come from the query string, and not from a JSON body.
func takesQuery(s op.Spec) bool {
	return s.Upload || strings.HasPrefix(s.Route, http.MethodGet) || strings.HasPrefix(s.Route, http.MethodDelete)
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

func (srv *Server) serveOperation(call *op.Call, w http.ResponseWriter, r *http.Request, s op.Endpoint) (err error) {
	ctx, end := srv.node.Memory.Open(r.Context(), s.MemoryTerms(call))
	defer end()
	guard := &stallGuard{ResponseWriter: w, body: r.Body, limit: cmp.Or(srv.options.Stall, defaultStall)}
	r = r.WithContext(ctx) // a copy, since the server looks at the body that it made
	r.Body = guard
	query, body := r.URL.Query(), []byte(nil)
	if s.Upload {
		folder, release := storage.ClaimIncoming(srv.node.Disk.Dir(), "upload-"+security.NewID())
		defer release()
		defer os.RemoveAll(folder)
		if call.Files, err = srv.receiveFiles(w, r, query, folder); err != nil {
			return err
		}
	}
	if takesQuery(s.Spec) {
		body, err = queryAsJSON(query, s.Request)
	} else if body, err = readJSON(w, r); err != nil {
		err = fault.Limit.Wrap(err)
	} else if len(body) == 0 {
		body = []byte("{}")
	} else {
		err = refuseUnknownFields(body, s.Request)
	}
	if err != nil {
		return err
	}
	out := &download{ResponseWriter: guard}
	call.Output = out
	if !s.Download {
		call.LargeResult = out.asJSON
	}
	result, err := s.Run(ctx, call, body)
	if err != nil && out.started {
		panic(http.ErrAbortHandler) // so that no client takes half a file for the whole
	} else if err != nil || s.Download || out.started {
		return err
	}
	return writeJSON(guard, result)
}

func readJSON(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	const copies = 8 // it is read, checked and decoded
	return io.ReadAll(memory.NewMeter(r.Context()).Reader(http.MaxBytesReader(w, r.Body, maxJSONBytes), copies))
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

// asJSON makes the answer a JSON document of a known size, in place of a file.
func (d *download) asJSON(size int) io.Writer {
	d.Header().Set("Content-Type", "application/json")
	d.Header().Set("Content-Length", strconv.Itoa(size))
	d.started = true
	return d
}

func (d *download) Write(data []byte) (int, error) {
	if !d.started {
		d.Header().Set("Content-Type", "application/octet-stream")
		d.Header().Set("Content-Disposition", "attachment")
	}
	d.started = true
	return d.ResponseWriter.Write(data)
}
