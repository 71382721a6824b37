package match

import (
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const (
	none   = -1
	barred = -2 // it has no partner, and may get none
)

// cycleRounds is how many references deep a hash looks from an instance that reaches a cycle.
const cycleRounds = 6

// side is one of the two graphs, with hashes that do not depend on how it is numbered.
type side struct {
	*graph.Graph
	partner []int32 // the index on the other side, or none

	order  []int32 // each instance after those that it uses, as far as cycles allow
	cyclic []bool  // reaches a cycle

	own  []uint64 // type and values, without references
	deep []uint64 // own, and deep of all that it uses
	near []uint64 // like deep, with reals rounded and digits dropped from strings
}

func newSide(g *graph.Graph) *side {
	s := &side{Graph: g, partner: hugepage.Make[int32](g.Len()), own: hugepage.Make[uint64](g.Len()), deep: hugepage.Make[uint64](g.Len())}
	both(s.sortLeavesFirst, func() {
		var scratch []byte
		for index, in := range g.Instances() {
			scratch = in.AppendMapped(scratch[:0], func(part21.ID) part21.ID { return 0 })
			s.own[index], s.partner[index] = xxhash.Sum64(scratch), none
		}
	})
	return s
}

func (s *side) hashDeep() {
	copy(s.deep, s.own)
	s.deepen(s.deep, s.order)
}

func (s *side) free(index int32) bool { return s.partner[index] == none }

func (s *side) kind(index int32) uint64 { return xxhash.Sum64String(s.At(index).Type()) }

func (s *side) sortLeavesFirst() {
	const unseen, open, closed = 0, 1, 2
	type frame struct {
		index int32
		rest  []int32
	}
	state := make([]uint8, s.Len())
	s.order, s.cyclic = make([]int32, 0, s.Len()), make([]bool, s.Len())
	// A few passes in order of index close most instances, at far less than the cost of jumping from one to the next.
	for range 3 {
		for index := range int32(s.Len()) {
			if state[index] == unseen && !slices.ContainsFunc(s.Uses(index), func(used int32) bool { return state[used] == unseen }) {
				state[index], s.order = closed, append(s.order, index)
			}
		}
	}
	var stack []frame
	for root := range int32(s.Len()) {
		if state[root] == unseen {
			state[root], stack = open, append(stack, frame{root, s.Uses(root)})
		}
		for len(stack) > 0 {
			top := &stack[len(stack)-1]
			if len(top.rest) == 0 {
				state[top.index], s.order = closed, append(s.order, top.index)
				stack = stack[:len(stack)-1]
				continue
			}
			used := top.rest[0]
			if state[used] == unseen {
				state[used], stack = open, append(stack, frame{used, s.Uses(used)})
				continue
			}
			if top.rest = top.rest[1:]; state[used] == open || s.cyclic[used] {
				s.cyclic[top.index] = true
			}
		}
	}
}

// deepen folds into each hash the hashes of what the instance uses.
func (s *side) deepen(hashes []uint64, order []int32) {
	folded := func(index int32) uint64 {
		h := hashes[index]
		for _, used := range s.Uses(index) {
			h = hashmix.Mix(h, hashes[used])
		}
		return h
	}
	var cyclic []int32
	for _, index := range order {
		if s.cyclic[index] {
			cyclic = append(cyclic, index)
		} else {
			hashes[index] = folded(index)
		}
	}
	// These advance in step, since any order among them would depend on the numbering.
	slices.Sort(cyclic) // reads memory in order
	next := make([]uint64, len(cyclic))
	for range cycleRounds {
		for i, index := range cyclic {
			next[i] = folded(index)
		}
		for i, index := range cyclic {
			hashes[index] = next[i]
		}
	}
}

// hashNear covers only the free instances and what they use, since no other is compared.
func (s *side) hashNear() {
	hashes, wanted := hugepage.Make[uint64](s.Len()), make([]bool, s.Len())
	for index := range int32(s.Len()) {
		if s.free(index) && !wanted[index] {
			s.Reach(wanted, index)
		}
	}
	for index, in := range s.Instances() {
		if !wanted[index] {
			continue
		}
		h := s.kind(int32(index))
		for leaf := range in.Leaves() {
			h = hashmix.Mix(h, nearHash(leaf))
		}
		hashes[index] = h
	}
	s.near = hashes
	s.deepen(hashes, slices.DeleteFunc(slices.Clone(s.order), func(index int32) bool { return !wanted[index] }))
}

func nearHash(leaf part21.Value) uint64 {
	h := uint64(leaf.Kind())
	if f, ok := leaf.Float(); ok {
		// The odd offset keeps round numbers, which are the common ones, away from the edges of a step.
		return hashmix.Mix(h, math.Float64bits(math.Floor(f*1e4+0.4371)))
	}
	for _, c := range []byte(leaf.Text()) {
		if c < '0' || c > '9' {
			h = h*131 + uint64(c)
		}
	}
	return h
}

func (s *side) bar(indexes []int32) {
	for _, index := range indexes {
		if s.free(index) {
			s.partner[index] = barred
		}
	}
}

func (s *side) unbar() {
	for index, partner := range s.partner {
		s.partner[index] = max(partner, none)
	}
}
