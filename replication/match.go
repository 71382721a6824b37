package replication

import (
	"runtime"
	"slices"

	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Match returns next renumbered so that each instance has the ID of its counterpart in parent. An instance with no
// counterpart gets an ID above lastID, which is the highest that the model ever used, on any branch.
//
// Parts are matched first, so a product's ID is its lasting identity, and a new part never takes a removed one's.
// The result is always the same graph as next. A poor match only makes more instances count as changed.
func Match(parent, next *graph.Graph, lastID part21.ID) *graph.Graph {
	r := renumbering{
		parent: parent, next: next,
		counterpart: pairByParts(parent, next),
		ids:         hugepage.Make[part21.ID](next.Len()),
		numbered:    make([]bool, next.Len()),
		last:        max(lastID, parent.MaxID()),
	}
	r.keepPairedIDs()
	r.numberOutsiders()
	r.numberNewInstances()
	return r.apply()
}

// An outsider is an ID that a graph mentions and does not define: a dangling or an external reference.
type renumbering struct {
	parent, next *graph.Graph
	counterpart  []int32 // for each index of next, the index in parent or -1

	ids      []part21.ID // for each index of next
	numbered []bool
	order    []int32 // indexes of next, by ascending new ID
	last     part21.ID

	reserved  map[part21.ID]bool      // the outsiders of parent
	outsiders map[part21.ID]part21.ID // of next
	inherited map[int32]bool          // instances whose dangling references are their counterpart's
}

func (r *renumbering) keepPairedIDs() {
	byParent := slices.Repeat([]int32{-1}, r.parent.Len())
	for index, was := range r.counterpart {
		if was >= 0 {
			byParent[was] = int32(index)
			r.ids[index], r.numbered[index] = r.parent.At(was).ID, true
		}
	}
	r.order = slices.DeleteFunc(byParent, func(index int32) bool { return index < 0 })
}

func (r *renumbering) fresh() part21.ID {
	for r.last++; r.reserved[r.last]; {
		r.last++
	}
	return r.last
}

// numberOutsiders keeps each outsider outside. An external reference is known by its URI. A dangling one means
// nothing, so it takes the number that stood in its place before.
func (r *renumbering) numberOutsiders() {
	r.reserved, r.outsiders, r.inherited = map[part21.ID]bool{}, map[part21.ID]part21.ID{}, map[int32]bool{}
	eachOutsider(r.parent, func(_ int32, id part21.ID) { r.reserved[id] = true })
	known := map[string][]part21.ID{}
	for _, reference := range r.parent.Header().References {
		if id, ok := reference.Name.Ref(); ok && r.reserved[id] {
			known[reference.URI] = append(known[reference.URI], id)
		}
	}
	for _, reference := range r.next.Header().References {
		if id, ok := reference.Name.Ref(); ok && len(known[reference.URI]) > 0 {
			r.outsiders[id], known[reference.URI] = known[reference.URI][0], known[reference.URI][1:]
		}
	}
	wasExternal, isExternal := externals(r.parent), externals(r.next)
	eachOutsider(r.next, func(user int32, id part21.ID) {
		if _, decided := r.inherited[user]; !decided && user >= 0 {
			r.inherited[user] = r.danglesAsBefore(user, wasExternal, isExternal)
		}
		if _, done := r.outsiders[id]; done || r.inherited[user] {
			return
		}
		if user < 0 && r.reserved[id] && !wasExternal[id] && !isExternal[id] {
			r.outsiders[id] = id
		} else {
			r.outsiders[id] = r.fresh()
		}
	})
}

// danglesAsBefore reports whether an instance's outsiders all dangle, in places where its counterpart's did too.
func (r *renumbering) danglesAsBefore(index int32, wasExternal, isExternal map[part21.ID]bool) bool {
	if r.counterpart[index] < 0 {
		return false
	}
	was := slices.Collect(r.parent.At(r.counterpart[index]).Refs())
	for place, id := range slices.Collect(r.next.At(index).Refs()) {
		if _, defined := r.next.Index(id); defined {
			continue
		}
		if isExternal[id] || place >= len(was) || !r.reserved[was[place]] || wasExternal[was[place]] {
			return false
		}
	}
	return true
}

func externals(g *graph.Graph) map[part21.ID]bool {
	ids := map[part21.ID]bool{}
	for _, reference := range g.Header().References {
		if id, ok := reference.Name.Ref(); ok {
			ids[id] = true
		}
	}
	return ids
}

// eachOutsider visits each mention of an outsider. The user is -1 for the header.
func eachOutsider(g *graph.Graph, visit func(user int32, id part21.ID)) {
	mention := func(user int32, id part21.ID) {
		if _, defined := g.Index(id); !defined {
			visit(user, id)
		}
	}
	g.Header().MapRefs(func(id part21.ID) part21.ID { mention(-1, id); return id })
	if g.IsClosed() {
		return
	}
	for index, in := range g.Instances() {
		refs := 0
		for range in.Refs() {
			refs++
		}
		if refs > len(g.Uses(int32(index))) {
			for id := range in.Refs() {
				mention(int32(index), id)
			}
		}
	}
}

// numberNewInstances numbers depth first, users before what they use. A part's instances then share packs, and a
// delta, which walks the same way, need not spell a reference to a new instance.
func (r *renumbering) numberNewInstances() {
	if len(r.order) == r.next.Len() {
		return
	}
	var stack []int32
	descend := func(from ...int32) {
		push := func(indexes []int32) {
			for _, index := range slices.Backward(indexes) {
				if !r.numbered[index] {
					stack = append(stack, index)
				}
			}
		}
		for push(from); len(stack) > 0; {
			index := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; !r.numbered[index] {
				r.ids[index], r.numbered[index] = r.fresh(), true
				r.order = append(r.order, index)
				push(r.next.Uses(index))
			}
		}
	}
	for _, kept := range r.order {
		descend(r.next.Uses(kept)...)
	}
	for index := range int32(r.next.Len()) {
		if len(r.next.Users(index)) == 0 {
			descend(index)
		}
	}
	for index := range int32(r.next.Len()) { // cycles that nothing uses
		descend(index)
	}
}

func (r *renumbering) newID(id part21.ID) part21.ID {
	if index, ok := r.next.Index(id); ok {
		return r.ids[index]
	}
	return r.outsiders[id]
}

func (r *renumbering) apply() *graph.Graph {
	instances := hugepage.Make[part21.Instance](len(r.order))
	var halves rescue.Team
	for _, half := range [][2]int{{0, len(instances) / 2}, {len(instances) / 2, len(instances)}} {
		halves.Go(func() {
			var scratch []byte
			// Each short loop lets the processor overlap its cache misses, of which a shuffled file is full.
			const batch = 64
			var lengths [batch]int
			for first := half[0]; first < half[1]; first += batch {
				order := r.order[first:min(first+batch, half[1])]
				for i, index := range order {
					instances[first+i], lengths[i] = r.next.At(index), len(r.next.Uses(index))
				}
				for i, index := range order {
					lengths[i] += int(instances[first+i].Encoded()[0]) + int(r.ids[index]) + int(r.counterpart[index])
				}
				for i, index := range order {
					instances[first+i] = r.renumbered(index, &scratch)
				}
			}
			runtime.KeepAlive(lengths)
		})
	}
	halves.Wait()
	g, err := r.parent.Revise(r.next.Header().MapRefs(r.newID), instances)
	if err != nil {
		panic(err) // each ID was given once
	}
	return g
}

// renumbered returns the parent's own instance where nothing changed, so that the two versions share memory.
func (r *renumbering) renumbered(index int32, scratch *[]byte) part21.Instance {
	in := r.next.At(index)
	in.ID = r.ids[index]
	if r.counterpart[index] < 0 {
		return in.MapRefs(r.newID)
	}
	was := r.parent.At(r.counterpart[index])
	if r.inherited[index] {
		before, place := slices.Collect(was.Refs()), -1
		return in.MapRefs(func(id part21.ID) part21.ID {
			place++
			if target, ok := r.next.Index(id); ok {
				return r.ids[target]
			}
			return before[place]
		})
	}
	if *scratch = in.AppendMapped((*scratch)[:0], r.newID); string(*scratch) == was.Encoded() {
		return was
	}
	return in.MapRefs(r.newID)
}
