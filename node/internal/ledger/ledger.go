// Package ledger remembers what a grant has ever hidden from one partner, and keeps it hidden as the design moves on.
//
// It works in two independent steps. [Ledger.Cut] applies the rules, and leaves out what the ledger knows by its id.
// [Ledger.Doubts] is the gate: it reads only the finished view, and names all in it that may be something hidden.
package ledger

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// Ledger is stored as JSON.
type Ledger struct {
	Entries map[string]*entry `json:"entries"` // by the key of a rule
	// Known are the parts of all the versions that were served, whether shown or not. Any other part is new.
	Known map[part21.ID]bool `json:"known"`
	// LastID is the highest id in those versions.
	LastID part21.ID `json:"last_id"`
	// Strangers are the parts of another design that was imported under the model's name, or nil if none was.
	Strangers map[part21.ID]bool `json:"strangers,omitzero"`
}

// entry is what one rule has hidden.
type entry struct {
	Parts     map[part21.ID]*hiddenPart     `json:"parts"`
	Instances map[part21.ID]*hiddenInstance `json:"instances"`
	Solids    []*hiddenSolid                `json:"solids"`
	Values    values                        `json:"values"`
	// Suspects are the parts that the gate has doubted, with the reason. No edit clears them, only an approval.
	Suspects map[part21.ID]string `json:"suspects"`
	// Selected are the parts that each --part has shown.
	Selected map[string][]part21.ID `json:"selected"`
	// Matches is set if the rule matched anything in the version that was served last, or in one since.
	Matches bool `json:"matches,omitempty"`
}

type hiddenPart struct {
	Number string `json:"number"`
	Named  bool   `json:"named,omitempty"` // by the rule itself, and not only below such a part
	Boxed  bool   `json:"boxed,omitempty"` // its number, name and place are shown
	// Present is set if it is in the version that was served last, or in one since.
	Present bool `json:"present,omitempty"`
	// Told is set once the owner has heard that only the ledger keeps it hidden.
	Told bool `json:"told,omitempty"`
	// Faces are a sample of the keys of its faces, by which it is known after an edit.
	Faces []uint64 `json:"faces,omitempty"`
}

type hiddenInstance struct {
	Type    string `json:"type"`
	Present bool   `json:"present,omitempty"`
	Told    bool   `json:"told,omitempty"`
}

// New returns an empty ledger.
func New() *Ledger { return &Ledger{Entries: map[string]*entry{}, Known: map[part21.ID]bool{}} }

func newEntry() *entry {
	return &entry{
		Parts: map[part21.ID]*hiddenPart{}, Instances: map[part21.ID]*hiddenInstance{}, Values: values{},
		Suspects: map[part21.ID]string{}, Selected: map[string][]part21.ID{},
	}
}

// Clone returns a ledger that can be changed by itself.
func (l *Ledger) Clone() (*Ledger, error) {
	text, err := json.Marshal(l)
	if err != nil {
		return nil, err
	}
	clone := New()
	return clone, json.Unmarshal(text, clone)
}

// keys returns those of the entries, in a fixed order.
func (l *Ledger) keys() []string { return slices.Sorted(maps.Keys(l.Entries)) }

// DropOthers frees the entries of the rules that some terms lack.
func (l *Ledger) DropOthers(terms api.Terms) {
	rules := rulesOf(terms)
	maps.DeleteFunc(l.Entries, func(key string, _ *entry) bool {
		return !slices.ContainsFunc(rules, func(r rule) bool { return r.key() == key })
	})
	if e := l.Entries[string(onlyPart)]; e != nil {
		maps.DeleteFunc(e.Selected, func(flag string, _ []part21.ID) bool {
			return !slices.ContainsFunc(rules, func(r rule) bool { return r.flag == flag })
		})
	}
}

// Adopt starts an entry for each rule that has none. A new --part frees what it selects in the current version.
func (l *Ledger) Adopt(terms api.Terms, current *graph.Graph) {
	for _, r := range rulesOf(terms) {
		e := l.Entries[r.key()]
		if e == nil {
			e = newEntry()
			l.Entries[r.key()] = e
		}
		if _, known := e.Selected[r.flag]; r.kind == onlyPart && !known {
			e.Selected[r.flag] = nil
			for part := range product.Below(product.Of(current).Find(r.alone.Parts[0])...) {
				delete(e.Parts, part.ID)
			}
		}
	}
}

// Seed adds what the first release remembered of some terms, which may be from versions that are gone.
func (l *Ledger) Seed(terms api.Terms, memory view.Memory) {
	for _, r := range rulesOf(terms) {
		matched, e := memory[r.flag], l.Entries[r.key()]
		for _, id := range matched.IDs {
			switch {
			case e.Parts[id] != nil || e.Instances[id] != nil:
			case r.kind == hidePart || r.kind == blackBox:
				e.Parts[id] = &hiddenPart{Named: true, Boxed: r.kind == blackBox}
			case r.remembersInstances():
				e.Instances[id] = &hiddenInstance{}
			}
		}
		for _, number := range matched.Numbers {
			if r.kind == hidePart {
				e.Values.addText(number)
			}
		}
	}
}

// Know takes the parts of a version as no longer new.
func (l *Ledger) Know(g *graph.Graph) {
	for _, part := range product.Of(g).Parts {
		l.Known[part.ID] = true
	}
	l.LastID = max(l.LastID, g.MaxID())
}

// Served notes that a view has gone to the partner. The next one is judged against it.
func (l *Ledger) Served(c *Cut) {
	l.Know(c.version)
	for _, r := range c.rules {
		if e := l.Entries[r.key()]; e != nil {
			e.Matches = c.mayMatch(r, e)
		}
	}
	for _, e := range l.Entries {
		for id, part := range e.Parts {
			part.Present = product.Of(c.whole).Part(id) != nil
		}
		for id, instance := range e.Instances {
			instance.Present = has(c.version, id)
		}
	}
}

// Free takes all that a view shows as no secret, because the owner has seen it and agreed.
func (l *Ledger) Free(c *Cut) {
	l.Strangers = nil
	shown := newExposure(c.Graph)
	for _, e := range l.Entries {
		maps.DeleteFunc(e.Parts, func(id part21.ID, part *hiddenPart) bool { return c.shows(id, part) })
		maps.DeleteFunc(e.Instances, func(id part21.ID, _ *hiddenInstance) bool { return has(c.Graph, id) })
		maps.DeleteFunc(e.Suspects, func(id part21.ID, _ string) bool { return has(c.Graph, id) })
		e.Values.dropThoseIn(c.Graph)
		for _, solid := range e.Solids {
			solid.Margin = min(solid.Margin, shown.marginOf(solid))
		}
	}
	l.Served(c)
}

// Forget lets the rules alone decide about some parts and what is below them.
func (l *Ledger) Forget(parts []*product.Part) {
	for part := range product.Below(parts...) {
		l.Known[part.ID] = true
		for _, e := range l.Entries {
			delete(e.Parts, part.ID)
		}
	}
}

// NoteStrangers records that a version is another design. Its parts wait for approval, in whichever version they come.
func (l *Ledger) NoteStrangers(g *graph.Graph) {
	if l.Strangers == nil {
		l.Strangers = map[part21.ID]bool{}
	}
	for _, part := range product.Of(g).Parts {
		l.Strangers[part.ID] = true
	}
}

func has(g *graph.Graph, id part21.ID) bool {
	_, found := g.Index(id)
	return found
}
