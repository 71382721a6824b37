package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// fetch returns the whole of a version, for work that must run on this node, such as writing a file. A partner's
// version is not stored.
func (c *call) fetch(ctx context.Context, target Target) (s *snapshot, source Source, err error) {
	l, err := c.locateTarget(ctx, target)
	if err != nil {
		return nil, source, err
	}
	stale := false
	if l.isOwn() {
		var a *asker
		if a, err = c.askerFor(ctx, target.AsPartner); err == nil {
			s, err = a.snapshot(ctx, target.Ref)
		}
	} else {
		var got received
		if err = errUseCopy; !target.Copy {
			got, err = c.receive(ctx, l)
		}
		if s = got.snapshot; err != nil {
			var pulled *history
			if pulled, err = c.fallBackOnCopy(l, err); err == nil {
				stale = true
				s, err = pulled.load(ctx, l.selector)
			}
		}
	}
	if err != nil {
		return nil, source, err
	}
	source = s.sourceOf(s.version)
	source.Owner, source.Stale = c.ownerName(l), stale
	return s, source, nil
}

// received is a partner's version, rebuilt and checked.
type received struct {
	*snapshot
	deltaChunk // whose data is the whole delta
}

// receive gets a version from its owner, as a delta from the pulled copy if there is one.
func (c *call) receive(ctx context.Context, l located) (received, error) {
	h, base, request := c.heldBase(ctx, l)
	d, err := getDelta.ask(ctx, c, l.owner, request)
	if err != nil {
		return received{}, err
	}
	if !c.isSignedBy(ctx, l.owner.ID, l.model, d.version) {
		return received{}, fault.Invalid.Errorf("%s@%d is not signed by %s; nothing was changed", l.model, d.version.Number, l.owner.Name)
	}
	if !d.based {
		base = nil
	}
	g := base
	if d.size > 0 || base == nil || request.HaveHash != d.version.Graph {
		request.Ref = fmt.Sprintf("%s@%d", l.model, d.version.Number)
		if g, d.data, err = c.rebuild(ctx, l, request, d, base); err != nil {
			return received{}, err
		}
	}
	version := d.version
	version.Schemas, version.Instances, version.Products = g.Header().Schemas(), g.Len(), product.Count(g)
	h.extras = &d.extras
	return received{&snapshot{h, version, g}, d}, c.fetchSchema(ctx, l, version.Number, d.extras.Schema)
}

// heldBase returns the copy of a model, which may be empty, and the request for a delta from its newest version. A
// damaged version is no base, so pulling again heals it.
func (c *call) heldBase(ctx context.Context, l located) (*history, *graph.Graph, deltaRequest) {
	request := deltaRequest{Ref: ref{model: l.model, selector: l.selector}.String()}
	h, err := c.history(c.copyID(l.owner, l.model))
	if err != nil {
		return &history{node: c.node, Model: store.Model{ModelID: c.copyID(l.owner, l.model), Branches: map[string]int{}}}, nil, request
	}
	request.Have = slices.Max(slices.Collect(maps.Values(h.Branches)))
	base, err := h.loadNumber(ctx, request.Have)
	if err != nil {
		return h, nil, request
	}
	request.HaveHash = base.version.Graph
	return h, base.graph, request
}

const incomingFolder = "incoming"

// rebuild gets the rest of a delta and applies it. The chunks wait in a file, from which a later try goes on.
func (c *call) rebuild(ctx context.Context, l located, request deltaRequest, first deltaChunk, base *graph.Graph) (*graph.Graph, []byte, error) {
	delta := first.data
	if first.size > deltaChunkSize {
		path := filepath.Join(c.store.Dir(), incomingFolder, first.hash.String())
		var err error
		if delta, err = c.download(ctx, l, request, first, path); err != nil {
			return nil, nil, err
		}
		_ = os.Remove(path) // gc removes what is left
	}
	g, err := replication.Apply(base, delta, first.version.Graph)
	if err != nil {
		return nil, nil, fmt.Errorf("%s from %s is refused, and nothing was changed: %w", request.Ref, l.owner.Name, err)
	}
	return g, delta, nil
}

func (c *call) download(ctx context.Context, l located, request deltaRequest, first deltaChunk, path string) ([]byte, error) {
	delta, _ := os.ReadFile(path) // with none, it starts from the first chunk
	if delta = delta[:min(len(delta), first.size)/deltaChunkSize*deltaChunkSize]; len(delta) == 0 {
		delta = first.data
	}
	if err := errors.Join(c.store.RequireSpace(first.size), os.MkdirAll(filepath.Dir(path), 0o700)); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if _, err := file.Write(delta); err != nil {
		return nil, err
	}
	delta = slices.Grow(delta, min(max(first.size-len(delta), 0), 256<<20))
	chunks := (first.size + deltaChunkSize - 1) / deltaChunkSize
	err = broker.Fetch(ctx, len(delta)/deltaChunkSize, chunks, func(ctx context.Context, number int) ([]byte, error) {
		next := request
		next.Chunk = number
		d, err := getDelta.ask(ctx, c, l.owner, next)
		if err == nil && d.hash != first.hash {
			err = fault.Conflict.Errorf("the grant on %s changed during the transfer: try again", l.model)
		}
		return d.data, err
	}, func(chunk []byte) error {
		delta = append(delta, chunk...)
		c.progress(Notice{Task: "pulling", Done: int64(len(delta)), Total: int64(first.size)})
		_, err := file.Write(chunk)
		return err
	})
	return delta, err
}
