package node

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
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
	return received{&snapshot{h, version, g}, d}, c.fetchSchema(rpc.FollowUp(ctx), l, version.Number, d.extras.Schema)
}

// heldBase returns the copy of a model, which may be empty, and the request for a delta from its newest version. A
// damaged version is no base, so pulling again heals it.
func (c *call) heldBase(ctx context.Context, l located) (*history, *graph.Graph, deltaRequest) {
	request := deltaRequest{Ref: ref{model: l.model, selector: l.selector}.String(), Ranges: true}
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
