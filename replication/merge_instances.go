package replication

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// mergeInstances merges attribute by attribute. That keeps the most, but it takes a rewriting for a change.
func mergeInstances(base, ours, theirs *graph.Graph, choices map[string]Side, lastID part21.ID) (*graph.Graph, map[part21.ID]Conflict) {
	m := &merger{base: base, choices: choices, conflicts: map[part21.ID]Conflict{}, winners: map[part21.ID]Side{}}
	for side, g := range []*graph.Graph{ours, theirs} {
		m.sides[side] = separate(base, g, &lastID)
		m.changes[side] = Compare(base, m.sides[side])
		m.aspects[side] = touchedAspects(base, m.sides[side], m.changes[side])
	}
	m.findPartConflicts()
	var merged *graph.Graph
	for settled := -1; settled != len(m.winners); { // settling a part changes what becomes of its other instances
		settled = len(m.winners)
		merged = m.mend(m.combine())
	}
	if len(m.conflicts) > 0 {
		return nil, m.conflicts
	}
	if ours.Header().Encoded() == base.Header().Encoded() {
		return merged.WithHeader(theirs.Header()), nil
	}
	return merged.WithHeader(ours.Header()), nil
}

type merger struct {
	base    *graph.Graph
	sides   [2]*graph.Graph
	changes [2]Changes
	aspects [2]map[touched]bool
	choices map[string]Side

	// By the id of a part, or of an instance that has none.
	conflicts map[part21.ID]Conflict
	winners   map[part21.ID]Side
}

func ownerIn(g *graph.Graph, id part21.ID) *product.Part {
	if index, ok := g.Index(id); ok {
		part, _ := product.Of(g).Owner(index)
		return part
	}
	return nil
}

// separate gives a new id to each instance that matching carried from one part to another, so that a part can be taken
// from either side without harm to the others.
func separate(base, g *graph.Graph, lastID *part21.ID) *graph.Graph {
	fresh := map[part21.ID]part21.ID{}
	for _, in := range g.Instances() {
		if was := ownerIn(base, in.ID); was != nil {
			if now := ownerIn(g, in.ID); now != nil && now.ID != was.ID {
				*lastID++
				fresh[in.ID] = *lastID
			}
		}
	}
	if len(fresh) == 0 {
		return g
	}
	renumber := func(id part21.ID) part21.ID { return cmp.Or(fresh[id], id) }
	instances := make([]part21.Instance, g.Len())
	for i, in := range g.Instances() {
		in.ID = renumber(in.ID)
		instances[i] = in.MapRefs(renumber)
	}
	separated, _ := graph.New(g.Header().MapRefs(renumber), instances) // the ids stay distinct
	return separated
}

// unitOf returns the part that an instance is settled with, or else the instance itself.
func (m *merger) unitOf(id part21.ID) part21.ID {
	if part := cmp.Or(ownerIn(m.base, id), ownerIn(m.sides[Ours], id), ownerIn(m.sides[Theirs], id)); part != nil {
		return part.ID
	}
	return id
}

func (m *merger) dispute(unit part21.ID, reason string) {
	names := namesOf(unit, m.base, m.sides[Theirs], m.sides[Ours])
	if side, ok := choiceFor(names, m.choices); ok {
		m.winners[unit] = side
		return
	}
	if _, known := m.conflicts[unit]; !known {
		m.conflicts[unit] = Conflict{names[len(names)-1], reason}
	}
}

func (m *merger) findPartConflicts() {
	for _, part := range product.Of(m.base).Parts {
		ours, theirs := product.Of(m.sides[Ours]).Part(part.ID), product.Of(m.sides[Theirs]).Part(part.ID)
		changed := func(side Side, aspects ...product.Aspect) bool {
			return slices.ContainsFunc(aspects, func(aspect product.Aspect) bool { return m.aspects[side][touched{part.ID, aspect}] })
		}
		all := []product.Aspect{product.Identity, product.Shape, product.Place, product.Properties}
		switch {
		case ours == nil && theirs == nil:
		case ours == nil && changed(Theirs, all...) || theirs == nil && changed(Ours, all...):
			m.dispute(part.ID, parts.ConflictRemoved)
		case changed(Ours, product.Shape) && changed(Theirs, product.Shape):
			a, b := product.Of(m.sides[Ours]).Extract(ours), product.Of(m.sides[Theirs]).Extract(theirs)
			if Compare(a, Match(a, b, 0)).Empty() && !changed(Theirs, product.Place) {
				m.winners[part.ID] = Ours // both made the same change
			} else {
				m.dispute(part.ID, parts.ConflictShape)
			}
		case changed(Ours, product.Place) && changed(Theirs, product.Place) && !m.samePlaces(part.ID):
			m.dispute(part.ID, parts.ConflictPlace)
		}
	}
}

// samePlaces reports whether at most one side changed each occurrence of a part, so that no place becomes a blend.
func (m *merger) samePlaces(part part21.ID) bool {
	moved := [2]map[part21.ID]bool{{}, {}}
	for side, changes := range m.changes {
		for _, id := range slices.Concat(changes.Changed, changes.Removed) {
			index, _ := m.base.Index(id)
			ours, _ := m.sides[Ours].Get(id)
			theirs, _ := m.sides[Theirs].Get(id)
			if o := product.Of(m.base).OccurrenceOf(index); o != nil && o.Child.ID == part && ours != theirs {
				if moved[side][o.ID] = true; moved[1-side][o.ID] {
					return false
				}
			}
		}
	}
	return true
}

func (m *merger) combine() *graph.Graph {
	var ids, remove []part21.ID
	var put []part21.Instance
	for _, changes := range m.changes {
		ids = slices.Concat(ids, changes.Added, changes.Changed, changes.Removed)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		was, _ := m.base.Get(id)
		ours, _ := m.sides[Ours].Get(id)
		theirs, _ := m.sides[Theirs].Get(id)
		in, clean := MergeInstance(was, ours, theirs)
		unit := m.unitOf(id)
		if _, settled := m.winners[unit]; !settled && !clean {
			m.dispute(unit, "both sides changed "+part21.Ref(id).String())
		}
		// An assembly that one side wins still gains and loses places for the children that the other side changed.
		if winner, settled := m.winners[unit]; settled && (!clean || !onlyPlacesChanged(m.base, m.sides[1-winner], id)) {
			in = [...]part21.Instance{ours, theirs}[winner]
		}
		if in.Type() == "" {
			remove = append(remove, id)
		} else {
			put = append(put, in)
		}
	}
	return m.base.Edit(put, remove)
}
