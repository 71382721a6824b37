package federation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// rebuild gets the rest of a delta and applies it. It returns the graph, and the whole delta.
func (svc *Service) rebuild(
	ctx context.Context, call *op.Call, l models.Located, request deltaRequest, first deltaChunk, base *graph.Graph,
) (*graph.Graph, []byte, error) {
	refused := func(err error) error {
		return fmt.Errorf("%s from %s is refused, and nothing was changed: %w", request.Ref, l.Owner.Name, err)
	}
	if first.size <= deltaChunkSize {
		g, err := replication.ApplyContext(ctx, base, bytes.NewReader(first.data), first.version.Graph)
		if err != nil {
			return nil, nil, refused(err)
		}
		return g, first.data, nil
	}

	// The delta is unpacked while it arrives, and waits in a file, from which a later try goes on.
	arrived, arriving := io.Pipe()
	d := &deltaDownload{svc: svc, call: call, from: l, request: request, first: first, unpacker: arriving, meter: memory.NewMeter(ctx)}
	path, release := storage.ClaimIncoming(svc.store.Dir(), first.hash.String())
	defer release()
	downloaded := make(chan error, 1)
	rescue.Go(func() {
		err := rescue.Do(func() error { return d.run(ctx, path) })
		downloaded <- err
		_ = arriving.CloseWithError(err) // it never fails
	})
	g, err := replication.ApplyContext(ctx, base, arrived, first.version.Graph)
	_ = arrived.Close() // it never fails
	if broken := <-downloaded; broken != nil && !errors.Is(broken, io.ErrClosedPipe) {
		return nil, nil, broken
	}
	_ = os.Remove(path) // gc removes what is left
	if err != nil {
		return nil, nil, refused(err)
	}
	return g, d.delta, nil
}

// deltaDownload is a delta of several chunks on its way from the owner.
type deltaDownload struct {
	svc      *Service
	call     *op.Call
	from     models.Located
	request  deltaRequest
	first    deltaChunk
	unpacker io.Writer
	meter    *memory.Meter // counts what has arrived, so that a slow owner ties up no more than it has sent

	file  *os.File
	delta []byte
}

func (d *deltaDownload) run(ctx context.Context, path string) (err error) {
	if err := d.svc.store.RequireSpace(d.first.size); err != nil {
		return err
	} else if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	held, _ := os.ReadFile(path) // with none, it starts from the beginning
	held = held[:min(len(held), d.first.size)]
	ownerSendsRanges := len(d.first.data) == 0
	if !ownerSendsRanges {
		held = held[:len(held)/deltaChunkSize*deltaChunkSize]
	}
	if len(held) == 0 {
		held = d.first.data
	}
	if d.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600); err != nil {
		return err
	}
	defer d.file.Close()
	d.delta = slices.Grow(d.delta, min(d.first.size, largestRange))
	if err := d.add(held); err != nil {
		return err
	}
	if ownerSendsRanges {
		return d.getRanges(rpc.FollowUp(ctx))
	}
	return d.getChunks(rpc.FollowUp(ctx))
}

func (d *deltaDownload) add(piece []byte) error {
	if len(d.delta)+len(piece) > d.first.size {
		return wire.ErrMalformed
	}
	if len(piece) == 0 {
		return nil
	}
	if err := d.meter.Add(2 * int64(len(piece))); err != nil { // with room to grow
		return err
	}
	d.delta = append(d.delta, piece...)
	d.call.Progress(api.Notice{Task: "pulling", Done: int64(len(d.delta)), Total: int64(d.first.size)})
	if _, err := d.file.Write(piece); err != nil {
		return err
	}
	_, err := d.unpacker.Write(piece)
	return err
}

// getRanges also goes on after the owner's restart, from the first byte that is missing.
func (d *deltaDownload) getRanges(ctx context.Context) error {
	for len(d.delta) < d.first.size {
		before := len(d.delta)
		err := getDeltaRange.stream(ctx, d.svc, d.call, d.from.Owner, rangeRequest{d.request, d.first.hash, before}, d.add)
		switch {
		case len(d.delta) > before && (err == nil || errors.Is(err, rpc.ErrBrokenOff)):
		case err == nil:
			return wire.ErrMalformed
		default:
			return err
		}
	}
	return nil
}

func (d *deltaDownload) getChunks(ctx context.Context) error {
	chunks := (d.first.size-1)/deltaChunkSize + 1
	return broker.Fetch(ctx, len(d.delta)/deltaChunkSize, chunks, func(ctx context.Context, number int) ([]byte, error) {
		next := d.request
		next.Chunk, next.Ranges = number, false
		chunk, err := getDelta.ask(ctx, d.svc, d.call, d.from.Owner, next)
		if err == nil && chunk.hash != d.first.hash {
			err = errDeltaChanged(d.from.Model)
		}
		return chunk.data, err
	}, d.add)
}

func errDeltaChanged(model string) error {
	return fault.Conflict.Errorf("the grant on %s changed during the transfer: try again", model)
}
