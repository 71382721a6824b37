package replication

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// mend deals with references to what the other side removed. Shared content comes back, a list loses the member, and
// anything else is a conflict. Content that only the losing side used goes.
func (m *merger) mend(g *graph.Graph) *graph.Graph {
	for abandoned := map[part21.ID]bool{}; ; {
		var put []part21.Instance
		var remove []part21.ID
		for _, in := range g.Instances() {
			for id := range in.Refs() {
				if _, ok := g.Index(id); ok {
					continue
				}
				lost, from := m.lastSeen(id)
				index, _ := cmp.Or(from, g).Index(id)
				if from == nil {
					continue // it dangled before
				} else if !abandoned[id] && product.Of(from).IsContent(index) && !m.settled(m.unitOf(id)) {
					put = append(put, lost)
				} else if left, ok := withoutMember(in, id); ok {
					put = append(put, left)
				} else if unit := m.unitOf(id); m.settled(unit) || abandoned[id] {
					remove, abandoned[in.ID] = append(remove, in.ID), true
				} else {
					m.dispute(unit, "one side removed what the other now uses")
				}
				break
			}
		}
		if len(put)+len(remove) == 0 {
			return m.withoutOrphans(g)
		}
		g = g.Edit(put, remove)
	}
}

func (m *merger) settled(unit part21.ID) bool {
	_, ok := m.winners[unit]
	return ok
}

func (m *merger) lastSeen(id part21.ID) (part21.Instance, *graph.Graph) {
	for _, g := range []*graph.Graph{m.sides[Ours], m.sides[Theirs], m.base} {
		if in, ok := g.Get(id); ok {
			return in, g
		}
	}
	return part21.Instance{}, nil
}

func withoutMember(in part21.Instance, id part21.ID) (part21.Instance, bool) {
	for r, record := range in.Records() {
		for position, v := range record.Params.Slice() {
			if members := v.Slice(); len(members) > 1 && slices.Contains(members, part21.Ref(id)) {
				return in.WithParam(r, position, part21.List(slices.DeleteFunc(members, func(v part21.Value) bool {
					return v == part21.Ref(id)
				})...)), true
			}
		}
	}
	return in, false
}

func (m *merger) withoutOrphans(g *graph.Graph) *graph.Graph {
	used := make([]bool, g.Len())
	for index, in := range g.Instances() {
		isContent := true
		for _, side := range m.sides {
			if at, ok := side.Index(in.ID); ok && !product.Of(side).IsContent(at) {
				isContent = false
			}
		}
		if !isContent {
			g.Reach(used, int32(index))
		}
	}
	var remove []part21.ID
	for index, in := range g.Instances() {
		if !used[index] {
			remove = append(remove, in.ID)
		}
	}
	return g.Edit(nil, remove)
}
