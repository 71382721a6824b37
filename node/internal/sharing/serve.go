package sharing

import (
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
)

func newEpoch() string { return security.NewID()[:10] }

// serve makes a view the head of the partner's history. One that is the same as the head is no version.
func (p *publication) serve(v versionCut) error {
	number := v.of.Version.Number
	p.memory.Ledger.Served(v.Cut)
	p.memory.Served, p.grant.HeldBack, p.grant.From = number, "", min(p.grant.From, number)
	schema, err := v.of.SchemaHash(v.of.Version)
	if err != nil {
		return err
	}
	p.memory.CutWith = &schema
	p.addBoxes(v.Boxes)
	before, err := p.served()
	if err != nil {
		return err
	}
	if before == nil || before.Digest() != v.Graph.Digest() || !p.grant.Terms.Partial() {
		if err := p.addHead(v, before); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.own.Releases)) {
		if p.own.Releases[name] == number && p.shown.Releases[name] != p.head() {
			p.announceRelease(name, p.head())
		}
	}
	return nil
}

func (p *publication) addBoxes(boxes []part21.ID) {
	p.grant.Boxes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.grant.Boxes, boxes))))
}

func (p *publication) addHead(v versionCut, before *graph.Graph) error {
	version, err := p.recordOf(v.of.Version, v.Graph)
	if err != nil {
		return err
	}
	earlier, _, err := p.viewNumbered(p.head())
	if err != nil {
		return err
	}
	version.Parents = parentsOf(earlier.Number)
	if earlier.Number == version.Number {
		// The partner's copy has other content under this number, and a new epoch makes it start again.
		version.Parents, p.grant.Epoch = earlier.Parents, newEpoch()
	}
	event := api.EventData{Kind: api.KindVersion, Model: p.own.Name, Version: version.Number, Branch: store.Main, Message: version.Message}
	events.Describe(&event, before, v.Graph)
	p.events = append(p.events, event)
	p.loaded = v.Graph
	p.putAtHead(version)
	return nil
}

func parentsOf(number int) []int {
	if number == 0 {
		return nil
	}
	return []int{number}
}

func (p *publication) putAtHead(version store.Version) {
	p.put = append(p.put, version)
	p.shown.Branches[version.Branch], p.shown.LastVersion = version.Number, max(p.shown.LastVersion, version.Number)
}

// stripped returns a version's record without what the partner may not know, and with no parents.
func (p *publication) stripped(version store.Version) store.Version {
	version.Parents = nil
	if p.grant.Terms.Partial() {
		version.Partial, version.Originals = true, nil
		if version.Branch == store.Main {
			version.Message, version.Author = "", ""
		}
	}
	return version
}

// recordOf stores the view of a version, and returns its signed record, which has no parents yet.
func (p *publication) recordOf(version store.Version, g *graph.Graph) (_ store.Version, err error) {
	version = p.stripped(version)
	if g.Digest() != version.Graph {
		version.Instances, version.Products, version.Originals = g.Len(), product.Count(g), nil
		if version.Graph, err = p.svc.store.PutGraph(g); err != nil {
			return version, err
		}
	}
	p.svc.models.Sign(p.own.Name, &version)
	return version, nil
}

// serveEarlier puts the views of some versions, newest first, before the oldest one that the partner has. Each obeys what
// is hidden in any of them, and passes the gate as if time ran backwards.
func (p *publication) serveEarlier(ctx context.Context, oldest store.Version, numbers []int) error {
	served, err := p.served()
	if err != nil {
		return err
	}
	for _, number := range numbers {
		if len(p.memory.Ledger.Entries) == 0 {
			break
		}
		if cut := p.cutStored(ctx, number); cut != nil {
			p.memory.Ledger.LearnAside(cut.Cut, served)
		}
	}
	gate, err := p.memory.Ledger.Clone()
	if err != nil {
		return err
	}
	for _, number := range numbers {
		cut := p.cutStored(ctx, number)
		if cut == nil {
			continue
		}
		if doubts := gate.Doubts(cut.Cut, served, false); len(doubts) > 0 {
			p.call.Warnf("%s@%d is left out of the history that %s sees: %s", p.own.Name, number, p.grant.Partner.Name, summarise(doubts))
			continue
		}
		gate.Served(cut.Cut)
		if oldest, err = p.putBefore(oldest, *cut); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// putBefore adds a view before the oldest, and returns the one that is the oldest then.
func (p *publication) putBefore(oldest store.Version, v versionCut) (store.Version, error) {
	version, err := p.recordOf(v.of.Version, v.Graph)
	if err != nil {
		return oldest, err
	}
	p.addBoxes(v.Boxes)
	switch {
	case !version.Partial || version.Graph != oldest.Graph:
		oldest.Parents = []int{version.Number}
		p.put = append(p.put, oldest, version)
	case p.replace:
		// The later version changed only what is hidden, so it is none for the partner.
		p.put = slices.DeleteFunc(p.put, func(v store.Version) bool { return v.Number == oldest.Number })
		p.redirect(p.put, oldest.Number, version.Number)
		p.put = append(p.put, version)
	default:
		version = oldest // the partner knows it by that number already
	}
	for name, number := range p.own.Releases {
		if number == v.of.Version.Number {
			p.shown.Releases[name] = version.Number
		}
	}
	return version, nil
}

// redirect makes the branches, the releases and the children of one version lead to another, or with 0 to none.
func (p *publication) redirect(versions []store.Version, from, to int) {
	for _, names := range []map[string]int{p.shown.Branches, p.shown.Releases} {
		for name, number := range names {
			if number == from && to == 0 {
				delete(names, name)
			} else if number == from {
				names[name] = to
			}
		}
	}
	for i := range versions {
		if slices.Contains(versions[i].Parents, from) {
			versions[i].Parents = parentsOf(to)
		}
	}
}
