package models

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var (
	errConflicts = errors.New("the merge has conflicts")
	errDryRun    = errors.New("the merge is only shown")
)

// Merge merges a branch.
func (svc *Service) Merge(ctx context.Context, call *op.Call, request api.MergeRequest) (result api.MergeResult, err error) {
	into, err := svc.OwnRef(request.Model)
	if err != nil {
		return result, err
	}
	theirs, err := svc.OwnSnapshot(ctx, into.Model+"@"+request.Branch)
	if err != nil {
		return result, err
	}
	target := cmp.Or(into.Selector, store.Main)
	if theirs.Branches[target] == 0 {
		return result, fault.NotFound.Errorf("%s has no branch %q to merge into", into.Model, target)
	}
	choices := map[string]replication.Side{}
	for side, parts := range [][]string{request.Ours, request.Theirs} {
		for _, part := range parts {
			if other, chosen := choices[part]; chosen && int(other) != side {
				return result, fault.Usage.Errorf("%s is given to both --ours and --theirs", part)
			}
			choices[part] = replication.Side(side)
		}
	}
	ch := Change{
		Model: into.Model, Branch: target, Message: cmp.Or(request.Message, "Merge "+request.Branch), merged: new(theirs.Version.Number),
	}
	ch.Build = func(ours *Snapshot, lastID part21.ID) (g *graph.Graph, err error) {
		base, err := ours.commonAncestor(ctx, theirs.Version.Number)
		if err != nil {
			return nil, err
		}
		if base.Version.Number == theirs.Version.Number {
			*ch.merged = 0
			return ours.Graph(), nil
		}
		if g, result.Conflicts = replication.Merge(base.Graph(), ours.Graph(), theirs.Graph(), choices, lastID); g == nil {
			return nil, errConflicts
		}
		return g, nil
	}
	ch.inspect = func(v *NewVersion) (err error) {
		if result.Partners, err = svc.preview(ctx, call, v.Snapshot); err != nil || !request.DryRun {
			return err
		}
		v.Version.Products = product.Count(v.Graph())
		return errDryRun
	}
	result.DryRun = request.DryRun
	committed, err := svc.Commit(ctx, call, ch)
	if errors.Is(err, errConflicts) {
		return result, nil
	}
	result.Committed = &committed
	if errors.Is(err, errDryRun) {
		return result, nil
	}
	return result, err
}

func (svc *Service) preview(ctx context.Context, call *op.Call, s *Snapshot) (all []api.News, err error) {
	for _, hook := range svc.Hooks.OnPreview {
		news, err := hook(ctx, call, s)
		if err != nil {
			return nil, err
		}
		all = append(all, news...)
	}
	return all, nil
}

func (s *Snapshot) commonAncestor(ctx context.Context, other int) (*Snapshot, error) {
	ours, err := s.ancestry(s.Version.Number)
	if err != nil {
		return nil, err
	}
	theirs, err := s.ancestry(other)
	if err != nil {
		return nil, err
	}
	for _, version := range ours {
		if slices.ContainsFunc(theirs, func(v store.Version) bool { return v.Number == version.Number }) {
			return s.LoadNumber(ctx, version.Number)
		}
	}
	return nil, fault.Conflict.Errorf("the version that both descend from has been removed, so they cannot be merged")
}
