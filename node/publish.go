package node

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/view"
)

// viewMemory is what a grant's rules matched in the last version that was served under them.
type viewMemory struct {
	Version int         `json:"version"`
	Matched view.Memory `json:"matched,omitempty"`
}

var viewMemories = store.Table[viewMemory]("view-memories") // as grants

// publication is a change to what one partner may know of one model. A view is computed here, once, when its version
// or its grant is made, and stored as a version of the partner's own history. Requests only ever read that.
type publication struct {
	*call
	grant   grant
	shown   store.Model
	memory  viewMemory
	replace bool // it starts the history again

	head     *graph.Graph // the view at the head of main, if it is at hand
	versions []store.Version
	events   []EventData
	notices  []EventData // for the owner
}

func (c *call) publications(model string) (all []*publication, err error) {
	grants, err := c.grantsOn(model)
	for _, g := range grants {
		p := &publication{call: c, grant: g}
		if p.shown, _, err = store.Models.Read(c.store, c.viewID(g.Partner, model).Key()); err != nil {
			return nil, err
		}
		if p.memory, _, err = viewMemories.Read(c.store, c.grantKey(model, g.Partner)); err != nil {
			return nil, err
		}
		if p.shown.Releases == nil {
			p.shown.Releases = map[string]int{}
		}
		all = append(all, p)
	}
	return all, err
}

func (c *call) publishVersion(ctx context.Context, v *newVersion) error {
	if v.version.Branch != store.Main {
		return nil
	}
	all, err := c.publications(v.Name)
	for _, p := range all {
		if p.grant.Terms.ReleasedOnly {
			continue
		}
		if _, err := p.offer(ctx, v.snapshot); err != nil {
			return err
		}
		v.stage(p.write)
	}
	return err
}

func (s *snapshot) viewSource() (view.Source, error) {
	schema, err := s.schema()
	return view.Source{Graph: s.graph, Schema: schema, Property: func(name string) (indexes []int32) {
		structure := product.Of(s.graph)
		for _, part := range structure.Parts {
			for _, property := range structure.Properties(part) {
				if strings.EqualFold(property.Name, strings.ReplaceAll(name, " ", "_")) {
					indexes = append(indexes, property.Index)
				}
			}
		}
		for _, find := range s.node.wiring.properties {
			indexes = append(indexes, find(s.graph, name)...)
		}
		return indexes
	}}, err
}

// viewOf applies the grant to a version other than the one that it was written for.
func (p *publication) viewOf(ctx context.Context, s *snapshot) (*view.View, error) {
	source, err := s.viewSource()
	if err != nil || !p.grant.Terms.Partial() {
		return &view.View{Graph: s.graph}, err
	}
	earlier, _ := graph.New(s.graph.Header(), nil)
	if last, err := s.loadNumber(ctx, p.memory.Version); err == nil { // else it was removed, and all counts as new
		earlier = last.graph
	}
	v, err := view.Follow(ctx, source, p.grant.Terms.Rules, earlier, p.memory.Matched)
	if err != nil && ctx.Err() == nil {
		// A rule that no longer fits the model must neither stop the owner's work nor open the door.
		return &view.View{Unsafe: true, Notes: []string{err.Error()}}, nil
	}
	return v, err
}

// start publishes the versions that a new grant covers.
func (p *publication) start(ctx context.Context, current *snapshot, v *view.View) error {
	p.memory = viewMemory{current.version.Number, v.Memory}
	all, err := current.versions()
	if err != nil {
		return err
	}
	terms, released := p.grant.Terms, slices.Sorted(maps.Values(current.Releases))
	if terms.History {
		p.grant.From = 1
	} else if terms.ReleasedOnly && len(released) > 0 {
		p.grant.From = min(p.grant.From, released[len(released)-1])
	}
	for _, version := range all {
		covered := !terms.ReleasedOnly && version.Branch == store.Main || terms.ReleasedOnly && slices.Contains(released, version.Number)
		if !covered || version.Number < p.grant.From {
			continue
		}
		s, seen := current, v
		if version.Number != current.version.Number {
			if s, err = current.loadNumber(ctx, version.Number); err != nil {
				return err
			} else if seen, err = p.viewOf(ctx, s); err != nil {
				return err
			} else if seen.Unsafe {
				p.warnf("%s@%d is held back from %s: %s", s.Name, version.Number, p.grant.Partner.Name, strings.Join(seen.Notes, "; "))
				continue
			}
		}
		if err := p.show(s, seen, store.Main); err != nil {
			return err
		}
		for name, number := range current.Releases {
			if number == version.Number {
				p.shown.Releases[name] = p.shown.Branches[store.Main]
			}
		}
	}
	event := EventData{Kind: KindGrant, Model: current.Name, Version: p.shown.Branches[store.Main], Partner: p.grant.Partner.Name}
	if p.head == nil {
		p.warnf("%s has no release, so %s sees nothing yet", current.Name, p.grant.Partner.Name)
	} else {
		event.describeChanges(nil, p.head)
	}
	p.events = []EventData{event}
	return nil
}

// offer publishes a new version, and reports whether the partner's head now stands for it.
func (p *publication) offer(ctx context.Context, s *snapshot) (served bool, err error) {
	v, err := p.viewOf(ctx, s)
	if err != nil {
		return false, err
	}
	notes, partner := strings.Join(v.Notes, "; "), p.grant.Partner.Name
	if p.grant.HeldBack = ""; v.Unsafe {
		p.grant.HeldBack = notes
		notes = fmt.Sprintf("version %d is held back: %s. Check it, and grant again", s.version.Number, notes)
	}
	if notes != "" {
		p.warnf("the grant of %s to %s: %s", s.Name, partner, notes)
		p.notices = append(p.notices, EventData{Kind: KindGrantWarning, Model: s.Name, Version: s.version.Number, Partner: partner, Message: notes})
	}
	if v.Unsafe {
		return false, nil
	}
	p.memory = viewMemory{s.version.Number, v.Memory}
	return true, p.show(s, v, store.Main)
}

// show adds a view to the partner's history, unless it is the same as the one before.
func (p *publication) show(s *snapshot, v *view.View, branch string) (err error) {
	p.grant.Boxes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.grant.Boxes, v.Boxes))))
	version, before := s.version, p.shown.Branches[branch]
	if version.Parents = nil; before > 0 {
		version.Parents = []int{before}
	}
	if version.Branch = branch; p.grant.Terms.Partial() {
		version.Partial, version.Originals = true, nil
		version.Instances, version.Products = v.Graph.Len(), product.Count(v.Graph)
		if branch == store.Main {
			version.Message, version.Author = "", ""
		}
	}
	if branch == store.Main {
		if p.head == nil && before > 0 {
			last, err := (&history{Model: p.shown, node: p.node}).loadNumber(context.Background(), before)
			if err != nil {
				return err
			}
			p.head = last.graph
		}
		if p.head != nil && version.Partial && p.head.Digest() == v.Graph.Digest() {
			return nil
		}
		if !p.replace {
			event := EventData{Kind: KindVersion, Model: s.Name, Version: version.Number, Branch: branch, Message: version.Message}
			event.describeChanges(p.head, v.Graph)
			p.events = append(p.events, event)
		}
		p.head = v.Graph
	}
	if v.Graph != s.graph {
		if version.Graph, err = p.store.PutGraph(v.Graph); err != nil {
			return err
		}
	}
	p.sign(s.Name, &version)
	p.versions = append(p.versions, version)
	p.shown.Branches[branch], p.shown.LastVersion = version.Number, max(p.shown.LastVersion, version.Number)
	return nil
}

func (p *publication) write(tx *store.Tx) error {
	var errs []error
	if p.replace {
		errs = append(errs, deleteHistory(tx, p.shown.ModelID))
	}
	key := p.grantKey(p.shown.Name, p.grant.Partner)
	errs = append(errs, grantTable.Put(tx, key, p.grant), viewMemories.Put(tx, key, p.memory), store.Models.Put(tx, p.shown.Key(), p.shown))
	for _, version := range p.versions {
		errs = append(errs, store.Versions.Put(tx, p.shown.VersionKey(version.Number), version))
	}
	for _, event := range p.events {
		errs = append(errs, p.record(tx, &p.grant, event))
	}
	for _, event := range p.notices {
		errs = append(errs, p.record(tx, nil, event))
	}
	return firstError(errs...)
}
