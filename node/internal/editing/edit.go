package editing

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// change says where a change that was made from one version goes.
type change struct {
	ref     string
	base    int // 0 for a new model
	branch  string
	message string
}

// edit commits a change to an own model, or proposes one to a partner's. The change keeps the ids of its base.
func (svc *Service) edit(
	ctx context.Context, call *op.Call, e change, apply func(base *models.Snapshot) (*graph.Graph, error),
) (api.Committed, error) {
	l, err := svc.models.Locate(ctx, e.ref)
	if err != nil {
		return api.Committed{}, err
	}
	base := &models.Snapshot{}
	if e.base > 0 || !l.IsOwn() {
		if base, _, err = svc.federation.Fetch(ctx, call, api.Target{Ref: e.ref}.AtVersion(e.base)); err != nil {
			return api.Committed{}, err
		}
	}
	edited, err := apply(base)
	if err != nil {
		return api.Committed{}, err
	}
	if !l.IsOwn() {
		return svc.federation.Propose(ctx, call, l, base, edited, e.message)
	}
	return svc.models.Commit(ctx, call, models.Change{
		Model: l.Model, Branch: e.branch, From: e.base, Message: e.message,
		Build: models.OnTopOf(e.base, func(_ *models.Snapshot, lastID part21.ID) (*graph.Graph, error) {
			return models.WithFreshIDs(cmp.Or(base.Graph(), new(graph.Builder).Graph(part21.Header{})), edited, lastID), nil
		}),
	})
}

// EditInstance changes attributes of an instance.
func (svc *Service) EditInstance(ctx context.Context, call *op.Call, request api.EditRequest) (api.Committed, error) {
	r, err := api.ParseRef(request.Ref)
	if err != nil {
		return api.Committed{}, err
	}
	if request.Base < 1 {
		return api.Committed{}, fault.Usage.Errorf("say which version was read")
	}
	if api.IsNumber(r.Selector) {
		r.Selector = ""
	}
	values := map[string]part21.Value{}
	for name, text := range request.Texts {
		values[name] = part21.String(text)
	}
	for name, text := range request.Values {
		if values[name], err = part21.ParseValue(text); err != nil {
			return api.Committed{}, fault.Invalid.Errorf("%s: %w", name, err)
		}
	}
	apply := func(base *models.Snapshot) (*graph.Graph, error) {
		schema, err := base.Schema()
		if err != nil {
			return nil, err
		}
		if schema == nil {
			return nil, models.ErrNoSchema(base)
		}
		return editedGraph(ctx, schema, base.Graph(), request.ID, values)
	}
	return svc.edit(ctx, call, change{request.Ref, request.Base, r.Selector, request.Message}, apply)
}

func editedGraph(
	ctx context.Context, schema *express.Schema, g *graph.Graph, id part21.ID, values map[string]part21.Value,
) (*graph.Graph, error) {
	model := sdai.InMemory(ctx, schema, g)
	instance, err := model.Instance(id)
	if err != nil {
		return nil, fault.Invalid.Wrap(err)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for target := range values[name].Refs() {
			if _, err := model.Instance(target); err != nil {
				return nil, fault.Invalid.Wrap(err)
			}
		}
		if err := instance.Set(name, values[name]); err != nil {
			return nil, fault.Invalid.Wrap(err)
		}
	}
	return model.Graph(), nil
}

// WritePacks commits or proposes a binary delta.
func (svc *Service) WritePacks(ctx context.Context, call *op.Call, request api.PackedChange) (api.Committed, error) {
	apply := func(base *models.Snapshot) (*graph.Graph, error) {
		return replication.ApplyContext(ctx, base.Graph(), bytes.NewReader(request.Delta), request.Digest)
	}
	return svc.edit(ctx, call, change{request.Ref, request.Base, request.Branch, request.Message}, apply)
}
