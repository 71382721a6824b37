package graph

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// maxSparsity is how many unused IDs for each instance a direct table is worth. Sparser graphs are searched.
const maxSparsity = 16

// Index returns the index of the instance with an ID.
func (g *Graph) Index(id part21.ID) (int32, bool) {
	index := g.indexIn(g.byID(), id)
	return index, index >= 0
}

func (g *Graph) indexIn(table []int32, id part21.ID) int32 {
	if table != nil {
		if offset := id - g.instances[0].ID; offset < part21.ID(len(table)) {
			return table[offset] - 1
		}
		return -1
	}
	index, ok := slices.BinarySearchFunc(g.instances, id, func(in part21.Instance, id part21.ID) int {
		return cmp.Compare(in.ID, id)
	})
	if !ok {
		return -1
	}
	return int32(index)
}

func (g *Graph) indexIDs() []int32 {
	if len(g.instances) == 0 {
		return nil
	}
	first := g.instances[0].ID
	span := g.MaxID() - first
	if span/maxSparsity > part21.ID(len(g.instances)) {
		return nil
	}
	table := hugepage.Make[int32](int(span + 1))
	for index, in := range g.instances {
		table[in.ID-first] = int32(index) + 1
	}
	return table
}

// Extent is the instances of exactly one type.
type Extent struct {
	Type    string  // as part21.Instance.Type returns it
	Indexes []int32 // ascending
}

// Extents returns the extent of each type in the graph, in order of first appearance.
func (g *Graph) Extents() []Extent { return g.types() }

// OfType returns, in ascending order, the indexes of the instances whose type matches. It asks once for each type.
func (g *Graph) OfType(matches func(typeName string) bool) []int32 {
	var found [][]int32
	for _, extent := range g.types() {
		if matches(extent.Type) {
			found = append(found, extent.Indexes)
		}
	}
	if len(found) == 1 {
		return slices.Clip(found[0])
	}
	all := slices.Concat(found...)
	slices.Sort(all)
	return all
}

func (g *Graph) indexTypes() []Extent {
	var extents []Extent
	places := map[string]int{}
	place, placeOf := -1, hugepage.Make[int32](len(g.instances))
	var sizes []int
	for index, in := range g.instances {
		if name := in.Type(); place < 0 || extents[place].Type != name {
			var known bool
			if place, known = places[name]; !known {
				place = len(extents)
				places[name] = place
				extents, sizes = append(extents, Extent{Type: name}), append(sizes, 0)
			}
		}
		placeOf[index] = int32(place)
		sizes[place]++
	}
	room := hugepage.Make[int32](len(g.instances))
	for place, size := range sizes {
		extents[place].Indexes, room = room[:0:size], room[size:]
	}
	for index, place := range placeOf {
		extents[place].Indexes = append(extents[place].Indexes, int32(index))
	}
	return extents
}

// Uses returns the indexes of what an instance refers to, in the order written, with repeats.
// References to instances that the graph lacks are left out.
func (g *Graph) Uses(index int32) []int32 { return g.uses().of(index) }

// IsClosed reports whether every instance refers only to instances of the graph.
func (g *Graph) IsClosed() bool { return !g.uses().open }

// Users returns the indexes of the instances that refer to an instance, ascending, each once.
func (g *Graph) Users(index int32) []int32 { return g.users().of(index) }

// Reach sets seen[i] for each root and all that it refers to, directly or not. It does not pass through an instance
// that is already seen.
func (g *Graph) Reach(seen []bool, roots ...int32) {
	uses := g.uses()
	for stack := slices.Clone(roots); len(stack) > 0; {
		index := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if !seen[index] {
			seen[index] = true
			stack = append(stack, uses.of(index)...)
		}
	}
}

// adjacency lists the neighbours of instance i at targets[starts[i]:starts[i+1]].
type adjacency struct {
	starts  []uint32
	targets []int32
	open    bool // some references lead to no instance
}

func (a adjacency) of(index int32) []int32 {
	return a.targets[a.starts[index]:a.starts[index+1]:a.starts[index+1]]
}

func (g *Graph) indexUses() adjacency {
	a := adjacency{starts: hugepage.Make[uint32](len(g.instances) + 1), targets: hugepage.Make[int32](len(g.instances) * 2)[:0]}
	// A batch's references are looked up together, so that their cache misses overlap.
	const batch = 256
	var ids []part21.ID
	var found []int32
	var ends [batch]int
	for first := 0; first < len(g.instances); first += batch {
		instances := g.instances[first:min(first+batch, len(g.instances))]
		ids, found = ids[:0], found[:0]
		for i, in := range instances {
			for id := range in.Refs() {
				ids = append(ids, id)
			}
			ends[i] = len(ids)
		}
		for table, i := g.byID(), 0; i < len(ids); i++ {
			found = append(found, g.indexIn(table, ids[i]))
		}
		for i, next := 0, 0; i < len(instances); i++ {
			for ; next < ends[i]; next++ {
				if a.open = a.open || found[next] < 0; found[next] >= 0 {
					a.targets = append(a.targets, found[next])
				}
			}
			a.starts[first+i+1] = uint32(len(a.targets))
		}
	}
	return a
}

func (a adjacency) reversed() adjacency {
	n := int32(len(a.starts) - 1)
	lastUser := hugepage.Make[int32](int(n))
	eachEdgeOnce := func(visit func(user, target int32)) {
		clear(lastUser)
		for user := range n {
			for _, target := range a.of(user) {
				if lastUser[target] != user+1 {
					lastUser[target] = user + 1
					visit(user, target)
				}
			}
		}
	}
	// Counted two places up, so that filling each list leaves its start one place up and its end in place.
	starts := hugepage.Make[uint32](int(n + 2))
	eachEdgeOnce(func(_, target int32) { starts[target+2]++ })
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	targets := hugepage.Make[int32](int(starts[n+1]))
	eachEdgeOnce(func(user, target int32) {
		targets[starts[target+1]] = user
		starts[target+1]++
	})
	return adjacency{starts: starts[:n+1], targets: targets}
}
