package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// Cut is the view of one version, before the gate has judged it.
type Cut struct {
	*view.View

	source view.Source
	whole  *graph.Graph
	// version is whole, unless that is only an excerpt of it. Near are then the parts that the excerpt has all of.
	version *graph.Graph
	near    map[part21.ID]bool

	terms api.Terms
	rules []rule

	applied  view.Rules        // those of the terms, and one by id for each thing that the ledger remembers
	causes   map[string]string // by the flag of such a rule, the key of the entry that asked for it
	recalled []recalled
	newParts []part21.ID // those that --new-parts hide leaves out
}

// recalled is a part or an instance that the rules alone would have shown.
type recalled struct {
	id  part21.ID
	key string
}

// Cut applies some terms to a version. What the ledger knows for sure stays hidden, whatever the rules match now.
// Shared may be nil.
func (l *Ledger) Cut(ctx context.Context, source view.Source, terms api.Terms, shared *Shared) (*Cut, error) {
	c := &Cut{source: source, whole: source.Graph, version: source.Graph, terms: terms, rules: rulesOf(terms), causes: map[string]string{}}
	c.applied = terms.Rules
	for _, list := range []*[]string{&c.applied.Parts, &c.applied.HideParts, &c.applied.BlackBoxes} {
		*list = slices.Clone(*list)
	}
	c.applied.Hide = slices.Clone(terms.Hide)
	l.followIdentities(c)
	if terms.NewParts == api.HideNewParts {
		l.hideNewParts(c)
	}
	if err := c.apply(ctx, shared); err != nil {
		return nil, err
	}
	// Only what came through is named, since to hide an assembly above a --part would hide that part too.
	l.recall(c)
	if len(c.recalled) == 0 {
		return c, nil
	}
	return c, c.apply(ctx, shared)
}

// Shared holds the last few views, for other grants with the same rules.
type Shared struct{ recent []sharedView }

type sharedView struct {
	of    *graph.Graph
	flags []string
	view  *view.View
}

func (c *Cut) apply(ctx context.Context, shared *Shared) (err error) {
	const most = 2 // with and without what a ledger recalls
	shared = cmp.Or(shared, &Shared{})
	flags := slices.Sorted(slices.Values(c.applied.Flags()))
	for _, known := range shared.recent {
		if known.of == c.whole && slices.Equal(known.flags, flags) {
			c.View = known.view
			return nil
		}
	}
	if c.View, err = view.Follow(ctx, c.source, c.applied, c.whole, nil); err != nil {
		return err
	}
	shared.recent = append([]sharedView{{c.whole, flags, c.View}}, shared.recent[:min(len(shared.recent), most-1)]...)
	return nil
}

// StandsFor takes the view of an excerpt as that of its version, and reports whether it may be. Before is the view of the
// same excerpt of the version before. If a rule has lost a match, only the whole version tells whether it has others.
func (c *Cut) StandsFor(version *graph.Graph, near map[part21.ID]bool, before *Cut) bool {
	c.version, c.near = version, near
	return !slices.ContainsFunc(c.rules, func(r rule) bool {
		return r.kind != hideNewParts && len(c.matches(r)) == 0 && len(before.matches(r)) > 0
	})
}

// mayMatch reports whether a rule matches anything in the version, as far as this view can tell.
func (c *Cut) mayMatch(r rule, e *entry) bool {
	return len(c.matches(r)) > 0 || c.near != nil && e.Matches
}

func byID(id part21.ID) string { return part21.Ref(id).String() }

// followIdentities keeps a selected part selected, and a black box shut, under any number.
func (l *Ledger) followIdentities(c *Cut) {
	structure := product.Of(c.whole)
	for _, key := range l.keys() {
		e := l.Entries[key]
		for _, ids := range e.Selected {
			for _, id := range ids {
				if structure.Part(id) != nil && len(c.terms.Parts) > 0 {
					c.applied.Parts = append(c.applied.Parts, byID(id))
					c.causes[view.Rules{Parts: []string{byID(id)}}.Flags()[0]] = key
				}
			}
		}
		for id, part := range e.Parts {
			if part.Boxed && structure.Part(id) != nil {
				c.applied.BlackBoxes = append(c.applied.BlackBoxes, byID(id))
				c.causes[view.Rules{BlackBoxes: []string{byID(id)}}.Flags()[0]] = key
			}
		}
	}
}

func (l *Ledger) hideNewParts(c *Cut) {
	// A rule that names nothing makes the view a partial one from the first version on, with no header and no messages.
	c.applied.Hide = append(c.applied.Hide, c.whole.MaxID()+1)
	for _, part := range product.Of(c.whole).Parts {
		if l.isNew(part) {
			c.newParts = append(c.newParts, part.ID)
			c.hidePart(part.ID, string(hideNewParts))
		}
	}
}

// isNew reports whether no version that was served had a part. A body that an exporter wrapped is as old as its part.
func (l *Ledger) isNew(part *product.Part) bool {
	isBody := parts.IsGeneratedNumber(part.Number) && len(part.Parents) > 0
	return !l.Known[part.ID] && !isBody
}

func (c *Cut) hidePart(id part21.ID, key string) {
	c.applied.HideParts = append(c.applied.HideParts, byID(id))
	c.causes[view.Rules{HideParts: []string{byID(id)}}.Flags()[0]] = key
}

func (l *Ledger) recall(c *Cut) {
	for _, key := range l.keys() {
		e := l.Entries[key]
		for _, id := range slices.Sorted(maps.Keys(e.Parts)) {
			if c.shows(id, e.Parts[id]) {
				c.recalled = append(c.recalled, recalled{id, key})
				c.hidePart(id, key)
			}
		}
		for _, id := range slices.Sorted(maps.Keys(e.Instances)) {
			if has(c.Graph, id) {
				c.recalled = append(c.recalled, recalled{id, key})
				c.applied.Hide = append(c.applied.Hide, id)
				c.causes[view.Rules{Hide: []part21.ID{id}}.Flags()[0]] = key
			}
		}
	}
}

// shows reports whether the view has more of a hidden part than it may.
func (c *Cut) shows(id part21.ID, hidden *hiddenPart) bool {
	part := product.Of(c.Graph).Part(id)
	if part == nil || !hidden.Boxed {
		return part != nil
	}
	return len(part.Children) > 0 || !slices.Contains(c.Boxes, id)
}

// matches returns the parts or the instances that a rule names in this version.
func (c *Cut) matches(r rule) []part21.ID {
	if r.kind == hideNewParts {
		return c.newParts
	}
	return c.Memory[r.flag].IDs
}

// CheckSpelling returns the error of a rule that names nothing in this version, unless the earlier terms had it too.
func (c *Cut) CheckSpelling(ctx context.Context, earlier api.Terms) error {
	if len(product.Of(c.whole).Parts) == 0 {
		if _, err := view.New(ctx, c.source, view.Rules{Level: c.terms.Level}); err != nil {
			return err
		}
	}
	for _, r := range c.rules {
		if len(c.matches(r)) == 0 && !slices.Contains(earlier.Flags(), r.flag) {
			if _, err := view.New(ctx, c.source, r.alone); err != nil {
				return err
			}
		}
	}
	return nil
}

// Explain says why the partner sees the instance at an index of the version, or not.
func (c *Cut) Explain(index int32) view.Explanation {
	explanation := c.View.Explain(index)
	if key, ok := c.causes[explanation.Rule]; ok && !slices.Contains(c.terms.Flags(), explanation.Rule) {
		explanation.Rule = key
	}
	return explanation
}

// Notes tells the owner, once, of each thing that only the ledger keeps hidden, and of each rule that has stopped matching.
func (l *Ledger) Notes(c *Cut) (notes []string) {
	structure := product.Of(c.whole)
	for _, id := range c.newParts {
		notes = append(notes, fmt.Sprintf("the new part %s is left out", structure.Part(id).Label()))
	}
	for _, thing := range c.recalled {
		e := l.Entries[thing.key]
		if part := e.Parts[thing.id]; part != nil && !part.Told && thing.key != string(hideNewParts) {
			part.Told = true
			notes = append(notes, fmt.Sprintf("%s stays hidden, since %s hid it before", structure.Part(thing.id).Label(), thing.key))
		}
		if instance := e.Instances[thing.id]; instance != nil && !instance.Told {
			instance.Told = true
			notes = append(notes, fmt.Sprintf("%s stays hidden, since %s hid it before", byID(thing.id), thing.key))
		}
	}
	for _, r := range c.rules {
		mayRest := r.kind == hideNewParts || r.kind == hideType || r.kind == onlyPart && c.Graph.Len() > 0
		if e := l.Entries[r.key()]; e != nil && e.Matches && !c.mayMatch(r, e) && !mayRest {
			notes = append(notes, r.flag+" no longer matches anything; what it hid stays hidden")
		}
	}
	return notes
}
