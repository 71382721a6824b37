package sharing

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/view"
)

// release tells a partner of a release, if its grant covers the version.
func (p *publication) release(ctx context.Context, s *models.Snapshot, name string) error {
	number, head := s.Version.Number, p.shown.Branches[store.Main]
	_, shown, err := store.Versions.Read(p.svc.store, p.shown.VersionKey(number))
	switch {
	case err != nil:
		return err
	case shown:
	case p.grant.Terms.ReleasedOnly && number > head && (number >= p.grant.From || head == 0):
		if served, err := p.offer(ctx, s); !served {
			return err
		}
		number = p.shown.Branches[store.Main]
	case !p.grant.Terms.ReleasedOnly && number == p.memory.Version:
		number = head // it changed only what is hidden
	default:
		return nil
	}
	p.shown.Releases[name] = number
	p.events = append(p.events, api.EventData{Kind: api.KindRelease, Model: s.Name, Version: number, Release: name})
	return nil
}

// viewMemory is what a grant's rules matched in the last version that was served under them.
type viewMemory struct {
	Version int         `json:"version"`
	Matched view.Memory `json:"matched,omitempty"`
}

var viewMemories = store.Table[viewMemory]("view-memories") // as grants

// publication is a change to what one partner may know of one model. A view is computed here, once, when its version
// or its grant is made, and stored as a version of the partner's own history. Requests only ever read that.
type publication struct {
	svc     *Service
	call    *op.Call
	grant   grant
	shown   store.Model
	memory  viewMemory
	replace bool // it starts the history again

	head     *graph.Graph // the view at the head of main, if it is at hand
	versions []store.Version
	events   []api.EventData
	notices  []api.EventData // for the owner
}

func (svc *Service) publications(call *op.Call, model string) (all []*publication, err error) {
	grants, err := svc.grantsOn(model)
	for _, g := range grants {
		p := &publication{svc: svc, call: call, grant: g}
		if p.shown, _, err = store.Models.Read(svc.store, svc.models.ViewID(g.Partner, model).Key()); err != nil {
			return nil, err
		}
		if p.memory, _, err = viewMemories.Read(svc.store, svc.grantKey(model, g.Partner)); err != nil {
			return nil, err
		}
		if p.shown.Releases == nil {
			p.shown.Releases = map[string]int{}
		}
		all = append(all, p)
	}
	return all, err
}

// PublishVersion stages each partner's view of a new version.
func (svc *Service) PublishVersion(ctx context.Context, call *op.Call, v *models.NewVersion) error {
	if v.Version.Branch != store.Main {
		return nil
	}
	all, err := svc.publications(call, v.Name)
	for _, p := range all {
		if p.grant.Terms.ReleasedOnly {
			continue
		}
		if _, err := p.offer(ctx, v.Snapshot); err != nil {
			return err
		}
		v.Stage(p.write)
	}
	return err
}

func (svc *Service) viewSource(s *models.Snapshot) (view.Source, error) {
	schema, err := s.Schema()
	return view.Source{Graph: s.Graph(), Schema: schema, Property: func(name string) (indexes []int32) {
		structure := product.Of(s.Graph())
		for _, part := range structure.Parts {
			for _, property := range structure.Properties(part) {
				if strings.EqualFold(property.Name, strings.ReplaceAll(name, " ", "_")) {
					indexes = append(indexes, property.Index)
				}
			}
		}
		for _, find := range svc.hooks.Properties {
			indexes = append(indexes, find(s.Graph(), name)...)
		}
		return indexes
	}}, err
}

// viewOf applies the grant to a version other than the one that it was written for.
func (p *publication) viewOf(ctx context.Context, s *models.Snapshot) (*view.View, error) {
	source, err := p.svc.viewSource(s)
	if err != nil || !p.grant.Terms.Partial() {
		return &view.View{Graph: s.Graph()}, err
	}
	earlier, _ := graph.New(s.Graph().Header(), nil)
	if last, err := s.LoadNumber(ctx, p.memory.Version); err == nil { // else it was removed, and all counts as new
		earlier = last.Graph()
	}
	v, err := view.Follow(ctx, source, p.grant.Terms.Rules, earlier, p.memory.Matched)
	if err != nil && ctx.Err() == nil {
		// A rule that no longer fits the model must neither stop the owner's work nor open the door.
		return &view.View{Unsafe: true, Notes: []string{err.Error()}}, nil
	}
	return v, err
}

// start publishes the versions that a new grant covers.
func (p *publication) start(ctx context.Context, current *models.Snapshot, v *view.View) error {
	p.memory = viewMemory{current.Version.Number, v.Memory}
	all, err := current.Versions()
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
		if version.Number == current.Version.Number {
			err = p.showWithReleases(current, v)
		} else {
			err = p.showEarlier(ctx, current.History, version.Number)
		}
		if err != nil {
			return err
		}
	}
	event := api.EventData{Kind: api.KindGrant, Model: current.Name, Version: p.shown.Branches[store.Main], Partner: p.grant.Partner.Name}
	if p.head == nil {
		p.call.Warnf("%s has no release, so %s sees nothing yet", current.Name, p.grant.Partner.Name)
	} else {
		events.Describe(&event, nil, p.head)
	}
	p.events = []api.EventData{event}
	return nil
}

func (p *publication) showEarlier(ctx context.Context, h *models.History, number int) error {
	s, err := h.LoadNumber(ctx, number)
	if err != nil {
		return err
	}
	v, err := p.viewOf(ctx, s)
	if err != nil {
		return err
	}
	if v.Unsafe {
		p.call.Warnf("%s@%d is held back from %s: %s", s.Name, number, p.grant.Partner.Name, strings.Join(v.Notes, "; "))
		return nil
	}
	return p.showWithReleases(s, v)
}

func (p *publication) showWithReleases(s *models.Snapshot, v *view.View) error {
	if err := p.show(s, v, store.Main); err != nil {
		return err
	}
	for name, number := range s.Releases {
		if number == s.Version.Number {
			p.shown.Releases[name] = p.shown.Branches[store.Main]
		}
	}
	return nil
}

// offer publishes a new version, and reports whether the partner's head now stands for it.
func (p *publication) offer(ctx context.Context, s *models.Snapshot) (served bool, err error) {
	v, err := p.viewOf(ctx, s)
	if err != nil {
		return false, err
	}
	notes, partner := strings.Join(v.Notes, "; "), p.grant.Partner.Name
	p.grant.HeldBack = ""
	if v.Unsafe {
		p.grant.HeldBack = notes
		notes = fmt.Sprintf("version %d is held back: %s. Check it, and grant again", s.Version.Number, notes)
	}
	if notes != "" {
		p.call.Warnf("the grant of %s to %s: %s", s.Name, partner, notes)
		p.notices = append(p.notices, api.EventData{
			Kind: api.KindGrantWarning, Model: s.Name, Version: s.Version.Number, Partner: partner, Message: notes,
		})
	}
	if v.Unsafe {
		return false, nil
	}
	p.memory = viewMemory{s.Version.Number, v.Memory}
	return true, p.show(s, v, store.Main)
}

// show adds a view to the partner's history, unless it is the same as the one before.
func (p *publication) show(s *models.Snapshot, v *view.View, branch string) (err error) {
	p.grant.Boxes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.grant.Boxes, v.Boxes))))
	version, before := s.Version, p.shown.Branches[branch]
	version.Parents = nil
	if before > 0 {
		version.Parents = []int{before}
	}
	version.Branch = branch
	if p.grant.Terms.Partial() {
		version.Partial, version.Originals = true, nil
		version.Instances, version.Products = v.Graph.Len(), product.Count(v.Graph)
		if branch == store.Main {
			version.Message, version.Author = "", ""
		}
	}
	if branch == store.Main {
		if p.head == nil && before > 0 {
			last, err := p.svc.models.HistoryOf(p.shown).LoadNumber(context.Background(), before)
			if err != nil {
				return err
			}
			p.head = last.Graph()
		}
		if p.head != nil && version.Partial && p.head.Digest() == v.Graph.Digest() {
			return nil
		}
		if !p.replace {
			event := api.EventData{Kind: api.KindVersion, Model: s.Name, Version: version.Number, Branch: branch, Message: version.Message}
			events.Describe(&event, p.head, v.Graph)
			p.events = append(p.events, event)
		}
		p.head = v.Graph
	}
	if v.Graph != s.Graph() {
		if version.Graph, err = p.svc.store.PutGraph(v.Graph); err != nil {
			return err
		}
	}
	p.svc.models.Sign(s.Name, &version)
	p.versions = append(p.versions, version)
	p.shown.Branches[branch], p.shown.LastVersion = version.Number, max(p.shown.LastVersion, version.Number)
	return nil
}

func (p *publication) write(tx *store.Tx) error {
	if err := p.writeHistory(tx); err != nil {
		return err
	}
	key := p.svc.grantKey(p.shown.Name, p.grant.Partner)
	if err := grantTable.Put(tx, key, p.grant); err != nil {
		return err
	}
	if err := viewMemories.Put(tx, key, p.memory); err != nil {
		return err
	}
	for _, event := range p.events {
		if err := p.svc.events.RecordFor(tx, p.grant.Partner, p.grant.Epoch, event); err != nil {
			return err
		}
	}
	for _, event := range p.notices {
		if err := p.svc.events.Record(tx, event); err != nil {
			return err
		}
	}
	return nil
}

func (p *publication) writeHistory(tx *store.Tx) error {
	if p.replace {
		if err := models.DeleteHistory(tx, p.shown.ModelID); err != nil {
			return err
		}
	}
	for _, version := range p.versions {
		if err := store.Versions.Put(tx, p.shown.VersionKey(version.Number), version); err != nil {
			return err
		}
	}
	return store.Models.Put(tx, p.shown.Key(), p.shown)
}

// PublishRelease tells of a release the partners whose grants cover it.
func (svc *Service) PublishRelease(ctx context.Context, call *op.Call, r *models.NewRelease) error {
	all, err := svc.publications(call, r.Name)
	if err != nil {
		return err
	}
	for _, p := range all {
		if err := p.release(ctx, r.Snapshot, r.Release); err != nil {
			return err
		}
		r.Stage(p.write)
	}
	return nil
}
