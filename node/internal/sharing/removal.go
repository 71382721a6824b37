package sharing

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// ForgetVersion stages the removal of a version's views, and leaves each partner with a view of what main is then.
func (svc *Service) ForgetVersion(ctx context.Context, call *op.Call, r *models.Removal) error {
	grants, err := grantTable.ReadAll(svc.store, store.Key{r.Name})
	if err != nil {
		return err
	}
	all, err := svc.publications(ctx, call, r.History, grants)
	if err != nil {
		return err
	}
	return oneAtATime(all, func(p *publication) error {
		r.Stage(p.writeUnlessRevoked)
		if err := p.catchUp(ctx); err != nil {
			return err
		}
		if err := p.dropView(r.Version.Number); err != nil {
			return err
		}
		return p.followMainBack(ctx, r)
	})
}

func (p *publication) dropView(number int) error {
	gone, found, err := p.viewNumbered(number)
	if !found {
		return err
	}
	all, err := store.Versions.ReadAll(p.svc.store, p.shown.Key())
	if err != nil {
		return err
	}
	p.put = slices.DeleteFunc(all, func(v store.Version) bool { return !slices.Contains(v.Parents, number) })
	p.removed = number
	p.events = append(p.events, api.EventData{Kind: api.KindRemove, Model: p.own.Name, Version: number})

	heir, found, err := p.own.Numbered(p.heirOf(number))
	if err != nil {
		return err
	}
	if !found {
		p.redirect(p.put, number, slices.Max(append(gone.Parents, 0)))
		return nil
	}
	p.redirect(p.put, number, heir.Number)
	gone.Number, gone.Time = heir.Number, heir.Time
	p.svc.models.Sign(p.own.Name, &gone)
	p.put = append(p.put, gone)
	p.shown.LastVersion = max(p.shown.LastVersion, heir.Number)
	return nil
}

// heirOf returns the first later version that a view also stands for, since only hidden things had changed. It is 0 if
// the partner needs none.
func (p *publication) heirOf(number int) int {
	var heirs []int
	if number == p.head() && p.memory.Served > number {
		heirs = append(heirs, p.memory.Served)
	}
	for name, released := range p.shown.Releases {
		if released == number {
			heirs = append(heirs, p.own.Releases[name])
		}
	}
	if len(heirs) == 0 {
		return 0
	}
	return slices.Min(heirs)
}

// followMainBack offers the version that main falls back to when its newest is removed.
func (p *publication) followMainBack(ctx context.Context, r *models.Removal) error {
	if p.memory.Served == r.Version.Number {
		p.memory.Served, p.memory.CutWith = p.head(), nil
	}
	if r.Version.Number != r.Branches[store.Main] || p.grant.Terms.ReleasedOnly {
		return nil
	}
	p.own, p.grant.HeldBack = r.After(), ""
	if p.due() == p.memory.Served || p.grant.expired() {
		return nil
	}
	s, err := p.own.LoadNumber(ctx, p.due())
	if err != nil {
		p.grant.HeldBack = err.Error() // damage must not stop its own removal
		return ctx.Err()
	}
	_, err = p.offer(ctx, s)
	return err
}
