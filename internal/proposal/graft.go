package proposal

import (
	"fmt"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// grafter carries changed instances of a view over into the whole, copy-on-write. Where hidden data shares a value with
// what was edited, the hidden data gets a copy of the old value. The id stays with the edit, so that no later view tells
// of the sharing.
type grafter struct {
	whole, seen, revised *graph.Graph
	changes              replication.Changes
	subjects             []bool // by index of the whole
	// affected holds the instances of the view that were changed or removed, and all that refer to those.
	affected map[part21.ID]bool
	lastID   part21.ID

	put     map[part21.ID]part21.Instance
	removed map[part21.ID]bool
	copies  map[part21.ID]part21.ID
	pending []part21.Instance // stay for the sake of hidden data, and still have the references of the whole

	overwritten []part21.ID // their hidden values were set
	retained    []part21.ID // subjects and hidden values that were removed
	unknown     []part21.ID // of the view, and not in the whole: an earlier proposal added them in vain
}

func newGrafter(whole, seen, revised *graph.Graph, lastID part21.ID) *grafter {
	g := &grafter{
		whole: whole, seen: seen, revised: revised, changes: replication.Compare(seen, revised), subjects: findSubjects(whole),
		affected: map[part21.ID]bool{}, lastID: lastID,
		put: map[part21.ID]part21.Instance{}, removed: map[part21.ID]bool{}, copies: map[part21.ID]part21.ID{},
	}
	stack := slices.Concat(g.changes.Changed, g.changes.Removed)
	for len(stack) > 0 {
		id := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if g.affected[id] {
			continue
		}
		g.affected[id] = true
		index, _ := seen.Index(id)
		for _, user := range seen.Users(index) {
			stack = append(stack, seen.At(user).ID)
		}
	}
	return g
}

func (g *grafter) graft() *graph.Graph {
	for _, id := range g.changes.Removed {
		g.removed[id] = true
	}
	for _, id := range g.changes.Added {
		g.put[id], _ = g.revised.Get(id)
	}
	for _, in := range g.seen.Instances() {
		if _, ok := g.whole.Index(in.ID); !ok {
			g.unknown = append(g.unknown, in.ID)
		}
	}
	for index, full := range g.whole.Instances() {
		was, shown := g.seen.Get(full.ID)
		now, stays := g.revised.Get(full.ID)
		switch {
		case !shown:
			g.keepHidden(int32(index))
		case was != full && stays:
			g.put[full.ID] = g.editAroundHidden(was, now, full)
		case was != full:
			g.removeAroundHidden(was, full)
		case stays && now != was:
			g.put[full.ID] = now
		}
	}
	for len(g.pending) > 0 {
		in := g.pending[len(g.pending)-1]
		g.pending = g.pending[:len(g.pending)-1]
		spared := in.MapRefs(g.asItWas)
		if before, _ := g.whole.Get(in.ID); spared != before {
			g.put[in.ID] = spared
		}
	}
	g.supplyUnknown()
	return g.whole.Edit(slices.Collect(maps.Values(g.put)), slices.Collect(maps.Keys(g.removed)))
}

// keepHidden keeps a hidden instance. A hidden layer lets go of the shown members that were removed.
func (g *grafter) keepHidden(index int32) {
	in := g.whole.At(index)
	if parts.IsGathering(g.whole, index) {
		in, _ = parts.WithoutMembers(in, func(v part21.Value) bool {
			id, isRef := v.Ref()
			return isRef && g.removed[id]
		})
	}
	g.pending = append(g.pending, in)
}

// asItWas returns what hidden data refers to in place of an id, and sees to it that it is there.
func (g *grafter) asItWas(id part21.ID) part21.ID {
	index, defined := g.whole.Index(id)
	if !defined || !g.affected[id] {
		return id
	}
	if copyID, done := g.copies[id]; done {
		return copyID
	}
	in := g.whole.At(index)
	_, stays := g.revised.Index(id)
	switch {
	case g.subjects[index] && stays:
		return id
	case stays:
		g.lastID++
		in.ID = g.lastID
	case g.subjects[index]:
		g.retained = append(g.retained, id)
	}
	delete(g.removed, in.ID)
	g.copies[id], g.pending = in.ID, append(g.pending, in)
	return in.ID
}

// editAroundHidden makes an edit in an instance of which the view had only some values.
func (g *grafter) editAroundHidden(was, now, full part21.Instance) part21.Instance {
	if now != was && (!sameLayout(was, now) || !sameLayout(was, full)) {
		g.overwritten, now = append(g.overwritten, was.ID), was
	}
	merged, overwritten := full, false
	for r, record := range now.Records() {
		for position, value := range record.Params.Slice() {
			if value == was.Params(r).At(position) {
				continue
			}
			next, ok := replication.MergeInstance(was, was.WithParam(r, position, value), merged)
			// To a merge a right guess is agreement, but it is as little the partner's to make as a wrong one.
			if ok && value != full.Params(r).At(position) {
				merged = next
			} else {
				overwritten = true
			}
		}
	}
	if overwritten {
		g.overwritten = append(g.overwritten, was.ID)
	}
	proposed := map[part21.ID]bool{}
	for id := range now.Refs() {
		proposed[id] = true
	}
	return merged.MapRefs(func(id part21.ID) part21.ID {
		if proposed[id] {
			return id
		}
		return g.asItWas(id)
	})
}

func sameLayout(a, b part21.Instance) bool {
	return a.Type() == b.Type() && slices.EqualFunc(a.Records(), b.Records(), func(x, y part21.Record) bool {
		return x.Params.Len() == y.Params.Len()
	})
}

// removeAroundHidden keeps an instance that has hidden values, but for the shown members of its lists.
func (g *grafter) removeAroundHidden(was, full part21.Instance) {
	shown := map[part21.Value]bool{}
	for id := range was.Refs() {
		shown[part21.Ref(id)] = true
	}
	left := full
	if slices.ContainsFunc(slices.Collect(full.Refs()), func(id part21.ID) bool { return !shown[part21.Ref(id)] }) {
		left, _ = parts.WithoutMembers(full, func(v part21.Value) bool { return shown[v] })
	}
	if index, _ := g.whole.Index(full.ID); !parts.IsGathering(g.whole, index) {
		g.retained = append(g.retained, full.ID)
	}
	delete(g.removed, full.ID)
	g.copies[full.ID], g.pending = full.ID, append(g.pending, left)
}

// supplyUnknown adds what the changes refer to, if only the partner's history has it.
func (g *grafter) supplyUnknown() {
	if len(g.unknown) == 0 {
		return
	}
	needed := make([]bool, g.revised.Len())
	for _, id := range slices.Concat(g.changes.Added, g.changes.Changed) {
		index, _ := g.revised.Index(id)
		g.revised.Reach(needed, index)
	}
	for _, id := range g.unknown {
		if index, stays := g.revised.Index(id); stays && needed[index] {
			g.put[id] = g.revised.At(index)
		}
	}
}

// isEntangled reports whether the graft of a model with parts leaves hidden data speaking of what is no longer there.
func (g *grafter) isEntangled() bool {
	if slices.ContainsFunc(g.unknown, func(id part21.ID) bool { return g.affected[id] }) {
		return true
	}
	for _, id := range g.retained {
		index, _ := g.whole.Index(id)
		was, _ := g.seen.Get(id)
		// A hidden check value may go on naming a body that was replaced.
		if !isBodyOrFace(g.whole, index) || was != g.whole.At(index) {
			return true
		}
	}
	return g.changesHiddenFeature()
}

// changesHiddenFeature reports whether a face changes that a hidden tolerance, dimension or datum applies to.
func (g *grafter) changesHiddenFeature() bool {
	isHidden := func(index int32) bool {
		_, shown := g.seen.Index(g.whole.At(index).ID)
		return !shown
	}
	isChangedFace := func(index int32) bool { return g.affected[g.whole.At(index).ID] && isBodyOrFace(g.whole, index) }
	for index := range int32(g.whole.Len()) {
		if isHidden(index) && slices.ContainsFunc(g.whole.Uses(index), isChangedFace) &&
			isA(g.whole, index, "item_identified_representation_usage") {
			return true
		}
	}
	structure := product.Of(g.whole)
	for _, part := range structure.Parts {
		for _, fact := range structure.Facts(part) {
			if isHidden(fact.Index) && slices.ContainsFunc(fact.On, func(id part21.ID) bool { return g.affected[id] }) {
				return true
			}
		}
	}
	return false
}

// notes says what of the proposal the graft withheld.
func (g *grafter) notes() (notes []string) {
	if len(g.overwritten) > 0 {
		notes = append(notes, fmt.Sprintf("the hidden values of %s, which the proposal sets", idsOf(g.overwritten)))
	}
	if len(g.retained) > 0 {
		notes = append(notes, fmt.Sprintf("%s, which the proposal removes and hidden data needs", idsOf(g.retained)))
	}
	return notes
}

func idsOf(ids []part21.ID) string {
	var names []string
	for _, id := range ids {
		names = append(names, part21.Ref(id).String())
	}
	return listOf(names)
}
