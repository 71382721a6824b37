package sharing

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/excerpt"
	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// canPatch reports whether the partner's head is this release's view of a version's parent, under rules that look no
// further than the part that they are applied to.
func (p *publication) canPatch(v *models.NewVersion) bool {
	terms := p.grant.Terms
	if !terms.Partial() || len(terms.HideWhere) > 0 || p.svc.wholeViews || p.svc.gateAlone {
		return false
	}
	schema, err := v.SchemaHash(v.Version)
	isCutAlike := err == nil && p.memory.CutWith != nil && *p.memory.CutWith == schema
	return isCutAlike && p.grant.HeldBack == "" && p.head() > 0 && v.Parent() != nil && p.memory.Served == v.Parent().Version.Number
}

// offerExcerpt is offer for a small change to a large model: it cuts and judges only the excerpt, and patches the stored
// view. At the least doubt it changes nothing and reports false, and the whole version must be offered.
func (p *publication) offerExcerpt(ctx context.Context, v *models.NewVersion, x *excerpt.Excerpt) (served bool, err error) {
	l, err := p.memory.Ledger.Clone()
	if err != nil {
		return false, err
	}
	before, after := p.cutExcerpt(ctx, l, v, x)
	if after == nil {
		return false, ctx.Err()
	}
	l.Learn(after, before.Graph)
	if len(l.Doubts(after, before.Graph, p.grant.Terms.NewParts == api.HoldNewParts)) > 0 {
		return false, nil
	}
	head, _, err := p.viewNumbered(p.head())
	if err != nil || head.Instances == 0 {
		return false, err
	}
	stored, err := excerpt.Open(p.svc.store, head.Graph)
	var patch *excerpt.Patch
	if err == nil {
		patch, err = x.Patch(stored, before.Graph, after.Graph)
	}
	if patch == nil || err != nil {
		return false, nil //nolint:nilerr // a view that is damaged is made anew
	}

	p.svc.patched.Add(1)
	p.memory.Ledger, p.memory.Served = l, v.Version.Number
	p.tellOwner(v.Snapshot, summarise(l.Notes(after)))
	l.Served(after)
	p.addBoxes(after.Boxes)
	if patch.IsEmpty() {
		return true, nil
	}
	version := p.stripped(v.Version)
	version.Parents, version.Instances, version.Products = []int{head.Number}, head.Instances+patch.Growth, product.Count(after.Graph)
	if version.Graph, err = stored.Apply(patch); err != nil {
		return false, err
	}
	p.svc.models.Sign(v.Name, &version)
	p.putAtHead(version)
	event := api.EventData{Kind: api.KindVersion, Model: v.Name, Version: version.Number, Branch: store.Main}
	events.Describe(&event, before.Graph, after.Graph)
	p.events = append(p.events, event)
	return true, nil
}

// cutExcerpt returns the views of an excerpt's two sides, or nil if they cannot stand for those of the versions.
func (p *publication) cutExcerpt(
	ctx context.Context, l *ledger.Ledger, v *models.NewVersion, x *excerpt.Excerpt,
) (before, after *ledger.Cut) {
	cut := func(g *graph.Graph) *ledger.Cut {
		source, err := p.svc.viewSource(v.SnapshotOf(v.Version, g))
		if err != nil {
			return nil
		}
		c, err := l.Cut(ctx, source, p.grant.Terms, nil)
		if err != nil {
			return nil
		}
		parts.FindOwners(c.Graph)
		return c
	}
	var other rescue.Team
	other.Go(func() { before = cut(x.Before) })
	after = cut(x.After)
	other.Wait()
	if before == nil || after == nil || !after.StandsFor(v.Graph(), x.Near, before) {
		return nil, nil
	}
	return before, after
}
