package node

import (
	"archive/zip"
	"context"
	"io"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
)

type originalRequest struct {
	Target
	File  int `json:"file"`
	Chunk int `json:"chunk"`
}

func (r originalRequest) isLaterPage() bool { return r.File+r.Chunk > 0 }

// originalChunk is a piece of one of the files that a version was imported from.
type originalChunk struct {
	Source
	Files     []string `json:"files"`
	Instances int      `json:"instances"`
	Data      []byte   `json:"data"`
	Last      bool     `json:"last"`
	Chunks    int      `json:"chunks,omitempty"` // of this file; older owners do not say
}

var readOriginal = defineReading("original", (*snapshot).originalChunk)

func (s *snapshot) originalChunk(_ context.Context, request originalRequest) (chunk originalChunk, err error) {
	if s.version.Partial || request.File < 0 || request.File >= len(s.version.Originals) {
		return chunk, fault.NotFound.Errorf("the imported file of %s@%d is not available: export without --original",
			s.Name, s.version.Number)
	}
	for _, original := range s.version.Originals {
		chunk.Files = append(chunk.Files, original.Name)
	}
	hashes, err := s.node.store.StreamChunks(s.version.Originals[request.File].Stream)
	if err == nil && request.Chunk >= 0 && request.Chunk < len(hashes) {
		chunk.Data, err = s.node.store.Blob(hashes[request.Chunk])
	}
	if err != nil {
		return chunk, s.explainDamage(s.version.Number, err)
	}
	chunk.Instances, chunk.Last, chunk.Chunks = s.version.Instances, request.Chunk >= len(hashes)-1, len(hashes)
	return chunk, nil
}

func (c *call) exportOriginal(ctx context.Context, request ExportRequest, w io.Writer) (ExportResult, error) {
	first, err := readOriginal.read(c, ctx, originalRequest{Target: request.Target})
	if err != nil {
		return ExportResult{}, err
	}
	copyFile := func(file int, w io.Writer) (err error) {
		next, start := originalRequest{Target: request.AtVersion(first.Version), File: file}, first
		if file > 0 {
			if start, err = readOriginal.read(c, ctx, next); err != nil {
				return err
			}
		}
		return c.copyOriginal(ctx, next, start, w)
	}
	result := ExportResult{Source: first.Source, Instances: first.Instances}
	if len(first.Files) > 1 && request.Format == "zip" {
		return result, writeZip(w, first.Files, copyFile)
	}
	if len(first.Files) > 1 {
		c.warnf("this is only %s, which refers to %d more files: export to a .zip to get them all",
			first.Files[0], len(first.Files)-1)
	}
	return result, copyFile(0, w)
}

// copyOriginal writes a file that starts with a chunk. It asks for several more at once, which keeps a long link busy.
func (c *call) copyOriginal(ctx context.Context, file originalRequest, start originalChunk, w io.Writer) error {
	write := func(data []byte) error {
		_, err := w.Write(data)
		return err
	}
	if err := write(start.Data); err != nil {
		return err
	}
	var last atomic.Bool
	last.Store(start.Last)
	for next := 1; !last.Load(); {
		end := max(start.Chunks, next+1)
		err := broker.Fetch(ctx, next, end, func(ctx context.Context, number int) ([]byte, error) {
			chunk, err := readOriginal.read(c, ctx, originalRequest{file.Target, file.File, number})
			last.CompareAndSwap(false, chunk.Last)
			return chunk.Data, err
		}, write)
		if err != nil {
			return err
		}
		next = end
	}
	return nil
}

func writeZip(w io.Writer, names []string, fill func(index int, member io.Writer) error) error {
	archive := zip.NewWriter(w)
	for i, name := range names {
		if !fs.ValidPath(name) {
			return fault.Invalid.Errorf("the file name %q would reach outside its archive", name)
		}
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
		if err == nil {
			err = fill(i, member)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
