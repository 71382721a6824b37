package httpapi

import (
	"archive/zip"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// bodyFile is a request's body as the only file of a call. It is read as it arrives.
type bodyFile struct {
	io.ReadCloser
	name string
	size uint64 // 0 if the request does not say
}

func (b bodyFile) Open(name string) (fs.File, error) {
	if name != b.name {
		return op.NoFiles{}.Open(name)
	}
	return b, nil
}

func (b bodyFile) Stat() (fs.FileInfo, error) {
	return (&zip.FileHeader{Name: b.name, UncompressedSize64: b.size}).FileInfo(), nil
}

// receiveFiles takes the body as the file that the query names, or else the files of a form, the first by default.
func (srv *Server) receiveFiles(w http.ResponseWriter, r *http.Request, query url.Values, folder string) (fs.FS, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxUploadBytes)
	form, err := r.MultipartReader()
	if err != nil {
		return bodyFile{r.Body, cmp.Or(query.Get("file"), query.Get("files")), uint64(min(max(r.ContentLength, 0), maxUploadBytes))}, nil
	}
	if err := errors.Join(srv.node.Disk.RequireSpace(int(max(r.ContentLength, 0))), os.MkdirAll(folder, 0o700)); err != nil {
		return nil, err
	}
	for {
		part, err := form.NextPart()
		if errors.Is(err, io.EOF) {
			return os.DirFS(folder), nil
		}
		if err != nil || !isPlainName(part.FileName()) {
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

func isPlainName(name string) bool {
	const longest = 230 // file systems allow 255 bytes, and the name is longer while the file is written
	return filepath.IsLocal(name) && name != "." && len(name) <= longest
}
