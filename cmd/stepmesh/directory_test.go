package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

// points writes the file of a model that does not compress, and shares nothing with other revisions. It returns the file's name.
func (co *company) points(model string, revision, count int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "#1=PRODUCT('%s','revision %d','',());", model, revision)
	for i := range uint32(count) {
		fmt.Fprintf(&text, "#%d=CARTESIAN_POINT('%s',(%d.,%d.));", i+2, model, i*2654435761, (i+uint32(revision))*i*40503)
	}
	return co.write(model+".stp", corpus.Wrap(text.String()))
}

// directory is a copy of a node's files, by their paths with slashes.
type directory map[string]sparseFile

// sparseFile is some data, and then zeros. The logs of a killed node are hundreds of megabytes of those.
type sparseFile struct {
	data []byte
	size int64
}

func readDirectory(t testing.TB, dir string) directory {
	files := directory{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[path] = readSparse(t, filepath.Join(dir, path))
		}
		return err
	}))
	return files
}

// readSparse stops at the first megabyte of zeros.
func readSparse(t testing.TB, path string) sparseFile {
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	info, err := file.Stat()
	check(t, err)
	var data []byte
	for chunk := make([]byte, 1<<20); ; {
		n, err := file.Read(chunk)
		if !errors.Is(err, io.EOF) {
			check(t, err)
		}
		if bytes.Count(chunk[:n], []byte{0}) == n {
			return sparseFile{bytes.TrimRight(data, "\x00"), info.Size()}
		}
		data = append(data, chunk[:n]...)
	}
}

func (d directory) write(t testing.TB, dir string) {
	for name, file := range d {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, file.data, 0o600))
		check(t, os.Truncate(path, file.size))
	}
}
