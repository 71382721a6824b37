package match

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/hashmix"
)

// The levels of evidence by which the neighbours of a pair are paired, strongest first.
const (
	levelDeep = iota
	levelNear
	levelOwn
	levelKind
	levelLast // members of an aggregate that have only their type in common
)

var keyOfLevel = [...]key{deepKey, nearKey, ownKey, kindKey, kindKey}

// smallArity is how many references an instance may have for a key to look at each of them.
const smallArity = 6

func (s *side) prepareToSpread() {
	if s.Len() > 0 {
		s.Users(0) // builds the index
	}
}

// spread pairs the neighbours of pairs until nothing is left to try up to a level. A weaker level gets its turn only
// when all stronger ones are exhausted. Each pair is looked at once for each level, which keeps the work linear.
func (m *matcher) spread(upTo int) {
	for level := 0; level <= upTo && !m.done(); {
		if len(m.waiting[level]) == 0 {
			level++
			continue
		}
		o := m.waiting[level][0]
		m.waiting[level] = m.waiting[level][1:]
		n := m.old.partner[o]
		moreBelow, moreAbove := m.spreadDown(o, n, level), m.spreadUp(o, n, level)
		if (moreBelow || moreAbove) && level < levelLast {
			m.waiting[level+1] = append(m.waiting[level+1], o)
		}
		level = 0
	}
}

func (m *matcher) bothHaveFree(olds, news []int32) bool {
	return slices.ContainsFunc(olds, m.old.free) && slices.ContainsFunc(news, m.new.free)
}

// spreadDown pairs what a pair uses, and reports whether a weaker level may find more.
func (m *matcher) spreadDown(o, n int32, level int) bool {
	olds, news := m.old.Uses(o), m.new.Uses(n)
	if !m.bothHaveFree(olds, news) {
		return false
	}
	by := keyOfLevel[level]
	if len(olds) == len(news) {
		for i, used := range olds {
			if by(m.old, used) == by(m.new, news[i]) {
				m.pair(used, news[i])
			}
		}
	}
	if level != levelKind && m.bothHaveFree(olds, news) {
		// Own values say little of an instance that is mostly references, so they count only where they are unique.
		m.pairGroups(olds, news, by, level == levelOwn)
	}
	return m.bothHaveFree(olds, news)
}

// spreadUp pairs the users of a pair that can be told apart.
func (m *matcher) spreadUp(o, n int32, level int) bool {
	olds, news := m.old.Users(o), m.new.Users(n)
	if !m.bothHaveFree(olds, news) {
		return false
	}
	m.pairGroups(olds, news, func(s *side, user int32) uint64 {
		h := keyOfLevel[level](s, user)
		switch uses := s.Uses(user); {
		case len(uses) > smallArity || level == levelLast:
		case level == levelKind:
			h = hashmix.Mix(h, uint64(slices.IndexFunc(uses, func(used int32) bool { return m.pairName(s, used) == o })))
		default:
			for _, used := range uses {
				h = hashmix.Mix(h, uint64(m.pairName(s, used)))
			}
		}
		return h
	}, true)
	return true
}

// pairName names the pair that an instance is in by its index in old, or is none.
func (m *matcher) pairName(s *side, index int32) int32 {
	if s == m.old && !s.free(index) {
		return index
	}
	return s.partner[index]
}

type keyed struct {
	key   uint64
	index int32
}

func (s *side) sortedByKey(dst []keyed, indexes []int32, by key) []keyed {
	for _, index := range indexes {
		if s.free(index) {
			dst = append(dst, keyed{by(s, index), index})
		}
	}
	slices.SortStableFunc(dst, func(a, b keyed) int { return cmp.Compare(a.key, b.key) })
	return dst
}

// pairGroups pairs free instances of equal key: in their order, or only where the key is unique on both sides.
func (m *matcher) pairGroups(oldIndexes, newIndexes []int32, by key, unique bool) {
	m.olds, m.news = m.old.sortedByKey(m.olds[:0], oldIndexes, by), m.new.sortedByKey(m.news[:0], newIndexes, by)
	for olds, news := m.olds, m.news; len(olds) > 0 && len(news) > 0; {
		key := min(olds[0].key, news[0].key)
		a, b := leading(olds, key), leading(news, key)
		if !unique || a == 1 && b == 1 {
			for i := range min(a, b) {
				m.pair(olds[i].index, news[i].index)
			}
		}
		olds, news = olds[a:], news[b:]
	}
}

func leading(sorted []keyed, key uint64) int {
	n := 0
	for n < len(sorted) && sorted[n].key == key {
		n++
	}
	return n
}
