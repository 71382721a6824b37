// Package graph holds an immutable set of STEP instances in memory, with its indexes and its packed form.
//
// Instances are in ascending order of ID. An instance's place in that order is its index, and algorithms keep their
// state in slices by index. The indexes by type and by reference are built on first use. A Graph is safe for
// concurrent use, and the slices that it returns must not be changed.
package graph

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Graph is a header and its instances.
type Graph struct {
	header    part21.Header
	instances []part21.Instance

	byID   func() []int32
	types  func() []Extent
	uses   func() adjacency
	users  func() adjacency
	digest digestCache
	memos  sync.Map
}

// New returns the graph of the instances, and takes the slice for its own. No two may have the same ID.
func New(header part21.Header, instances []part21.Instance) (*Graph, error) {
	if !slices.IsSortedFunc(instances, byID) {
		slices.SortFunc(instances, byID)
	}
	for i := 1; i < len(instances); i++ {
		if instances[i].ID == instances[i-1].ID {
			return nil, fmt.Errorf("#%d is defined twice", instances[i].ID)
		}
	}
	return sorted(header, instances), nil
}

// Revise is New for a successor of g. If only values differ, and no ID, type or reference, the two share their indexes.
func (g *Graph) Revise(header part21.Header, instances []part21.Instance) (*Graph, error) {
	sameLinks := func(a, b part21.Instance) bool {
		return a == b || a.ID == b.ID && a.Type() == b.Type() && slices.Equal(slices.Collect(a.Refs()), slices.Collect(b.Refs()))
	}
	if !slices.EqualFunc(g.instances, instances, sameLinks) {
		return New(header, instances)
	}
	// The values are shared, and not g's functions, which would keep g in memory.
	return &Graph{
		header: header, instances: instances,
		byID: constant(g.byID()), types: constant(g.types()), uses: constant(g.uses()), users: constant(g.users()),
	}, nil
}

func constant[T any](value T) func() T { return func() T { return value } }

func byID(a, b part21.Instance) int { return cmp.Compare(a.ID, b.ID) }

func sorted(header part21.Header, instances []part21.Instance) *Graph {
	g := &Graph{header: header, instances: instances}
	g.byID = sync.OnceValue(g.indexIDs)
	g.types = sync.OnceValue(g.indexTypes)
	g.uses = sync.OnceValue(g.indexUses)
	g.users = sync.OnceValue(func() adjacency { return g.uses().reversed() })
	return g
}

// Header returns what the graph's file holds besides its instances.
func (g *Graph) Header() part21.Header { return g.header }

// Len returns the number of instances.
func (g *Graph) Len() int { return len(g.instances) }

// Instances returns every instance, in ascending order of ID.
func (g *Graph) Instances() []part21.Instance { return g.instances }

// At returns the instance at an index.
func (g *Graph) At(index int32) part21.Instance { return g.instances[index] }

// MaxID returns the highest ID, or 0 for an empty graph.
func (g *Graph) MaxID() part21.ID {
	if len(g.instances) == 0 {
		return 0
	}
	return g.instances[len(g.instances)-1].ID
}

// Get returns the instance with an ID.
func (g *Graph) Get(id part21.ID) (part21.Instance, bool) {
	if index, ok := g.Index(id); ok {
		return g.instances[index], true
	}
	return part21.Instance{}, false
}

// Follow returns the instance that v refers to.
func (g *Graph) Follow(v part21.Value) (part21.Instance, bool) {
	if id, ok := v.Ref(); ok {
		return g.Get(id)
	}
	return part21.Instance{}, false
}

// WithHeader returns the same instances under another header.
func (g *Graph) WithHeader(header part21.Header) *Graph {
	return &Graph{header: header, instances: g.instances, byID: g.byID, types: g.types, uses: g.uses, users: g.users}
}

// Edit returns the graph without the instances in remove, and with those in put added or replaced.
// Of two in put with one ID, the later counts.
func (g *Graph) Edit(put []part21.Instance, remove []part21.ID) *Graph {
	put = slices.Clone(put)
	slices.SortStableFunc(put, byID)
	gone := make([]bool, len(g.instances))
	for _, id := range remove {
		if index, ok := g.Index(id); ok {
			gone[index] = true
		}
	}
	out := make([]part21.Instance, 0, len(g.instances)+len(put))
	add := func(in part21.Instance) {
		if last := len(out) - 1; last >= 0 && out[last].ID == in.ID {
			out = out[:last]
		}
		out = append(out, in)
	}
	for index, in := range g.instances {
		for len(put) > 0 && put[0].ID < in.ID {
			add(put[0])
			put = put[1:]
		}
		if !gone[index] {
			add(in)
		}
	}
	for _, in := range put {
		add(in)
	}
	return sorted(g.header, out)
}
