// Package match finds which instances of two exports of a design are the same, whatever their numbers.
//
// It pairs what a hash identifies, spreads from each pair to its neighbours, strongest evidence first, and settles
// what is still ambiguous by partition refinement.
package match

import (
	"math/bits"
	"slices"

	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Pair returns, for each index of next, the index of its counterpart in parent, or -1. Counterparts have one type,
// unless they were given.
func Pair(parent, next *graph.Graph, given Given) []int32 {
	var m matcher
	both(func() { m.old = newSide(parent) }, func() { m.new = newSide(next) })
	m.accept(given)
	defer m.new.unbar()
	both(func() { m.new.prepareToSpread(); m.old.prepareToSpread() }, func() { m.old.hashDeep(); m.new.hashDeep(); m.pairUnique(deepKey) })
	m.spread(levelDeep)
	if m.done() {
		return m.new.partner
	}
	both(m.old.hashNear, m.new.hashNear)
	for _, step := range []func(){
		func() { m.spread(levelNear); m.pairUnique(nearKey) },
		m.pairAnchors,
		m.refine,
		func() { m.pairLeftovers(deepKey) },
		func() { m.pairLeftovers(nearKey) },
	} {
		if !m.done() {
			step()
			m.spread(levelLast)
		}
	}
	return m.new.partner
}

// Given is what is known beforehand, by index.
type Given struct {
	Pairs     [][2]int32 // of parent and of next
	Gone, New []int32    // the instances of parent, and those of next, that must stay without a counterpart
}

func (m *matcher) accept(given Given) {
	for _, pair := range given.Pairs {
		m.pair(pair[0], pair[1])
	}
	m.old.bar(given.Gone)
	m.new.bar(given.New)
}

func both(a, b func()) {
	var other rescue.Team
	other.Go(a)
	b()
	other.Wait()
}

type matcher struct {
	old, new *side
	pairs    int
	waiting  [levelLast + 1][]int32 // paired indexes of old, by the level at which they spread next

	olds, news []keyed // scratch
}

// A key tells candidates apart.
type key func(s *side, index int32) uint64

func deepKey(s *side, index int32) uint64 { return s.deep[index] }
func nearKey(s *side, index int32) uint64 { return s.near[index] }
func ownKey(s *side, index int32) uint64  { return s.own[index] }
func kindKey(s *side, index int32) uint64 { return s.kind(index) }

func (m *matcher) done() bool { return m.pairs == min(m.old.Len(), m.new.Len()) }

func (m *matcher) pair(o, n int32) {
	if m.old.free(o) && m.new.free(n) {
		m.old.partner[o], m.new.partner[n] = n, o
		m.pairs++
		m.waiting[levelDeep] = append(m.waiting[levelDeep], o)
	}
}

// pairUnique pairs the free instances whose key is unique on both sides.
func (m *matcher) pairUnique(by key) {
	const many = -1
	type slot struct {
		key     uint64
		holders [2]int32 // index + 1
	}
	slots := hugepage.Make[slot](1 << bits.Len(uint(m.old.Len()-m.pairs)*3/2+1))
	find := func(key uint64) *slot {
		for at := key; ; at++ {
			if s := &slots[at&uint64(len(slots)-1)]; s.holders[0] == 0 || s.key == key {
				return s
			}
		}
	}
	for which, s := range []*side{m.old, m.new} {
		for index := range int32(s.Len()) {
			if !s.free(index) {
				continue
			}
			key := by(s, index)
			switch found := find(key); {
			case found.holders[which] != 0:
				found.holders[which] = many
			case which == 0 || found.holders[0] != 0:
				found.key, found.holders[which] = key, index+1
			}
		}
	}
	for o := range int32(m.old.Len()) {
		if m.old.free(o) {
			if found := find(by(m.old, o)); found.holders[0] > 0 && found.holders[1] > 0 {
				m.pair(o, found.holders[1]-1)
			}
		}
	}
}

// pairAnchors lets the names of an edition 3 ANCHOR section tell equal instances apart.
func (m *matcher) pairAnchors() {
	targets := map[string]int32{}
	for _, anchor := range m.old.Header().Anchors {
		if in, ok := m.old.Follow(anchor.Value); ok {
			targets[anchor.Name], _ = m.old.Index(in.ID)
		}
	}
	for _, anchor := range m.new.Header().Anchors {
		o, known := targets[anchor.Name]
		if in, ok := m.new.Follow(anchor.Value); ok && known {
			if n, _ := m.new.Index(in.ID); m.old.deep[o] == m.new.deep[n] {
				m.pair(o, n)
			}
		}
	}
}

// pairLeftovers pairs equal roots, and spreads from each before it chooses the next. It leaves alone what is equal
// by chance below something new, such as a direction: that would scatter a new part over old packs.
func (m *matcher) pairLeftovers(by key) {
	candidates := map[uint64][]int32{}
	for o := range int32(m.old.Len()) {
		if m.old.free(o) && len(m.old.Users(o)) == 0 {
			candidates[by(m.old, o)] = append(candidates[by(m.old, o)], o)
		}
	}
	for n := range int32(m.new.Len()) {
		if !m.new.free(n) || len(m.new.Users(n)) > 0 {
			continue
		}
		equal := candidates[by(m.new, n)]
		if at := slices.IndexFunc(equal, m.old.free); at >= 0 {
			m.pair(equal[at], n)
			m.spread(levelLast)
			candidates[by(m.new, n)] = equal[at+1:]
		} else {
			delete(candidates, by(m.new, n))
		}
	}
}
