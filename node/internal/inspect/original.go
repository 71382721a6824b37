package inspect

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

func (svc *Service) exportOriginal(ctx context.Context, call *op.Call, request api.ExportRequest, w io.Writer) (api.ExportResult, error) {
	first, err := federation.ReadOriginal.Read(ctx, svc.federation, call, api.OriginalRequest{Target: request.Target})
	if err != nil {
		return api.ExportResult{}, err
	}
	copyFile := func(file int, w io.Writer) (err error) {
		next, start := api.OriginalRequest{Target: request.AtVersion(first.Version), File: file}, first
		if file > 0 {
			if start, err = federation.ReadOriginal.Read(ctx, svc.federation, call, next); err != nil {
				return err
			}
		}
		return svc.copyOriginal(ctx, call, next, start, w)
	}
	result := api.ExportResult{Source: first.Source, Instances: first.Instances}
	if len(first.Files) > 1 && request.Format == "zip" {
		return result, read.WriteZip(w, first.Files, copyFile)
	}
	if len(first.Files) > 1 {
		call.Warnf("this is only %s, which refers to %d more files: export to a .zip to get them all",
			first.Files[0], len(first.Files)-1)
	}
	return result, copyFile(0, w)
}

// copyOriginal writes a file that starts with a chunk. It asks for several more at once, which keeps a long link busy.
func (svc *Service) copyOriginal(ctx context.Context, call *op.Call, file api.OriginalRequest, start api.OriginalChunk, w io.Writer) error {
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
			chunk, err := federation.ReadOriginal.Read(ctx, svc.federation, call, api.OriginalRequest{
				Target: file.Target, File: file.File, Chunk: number,
			})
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
