package parts

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/shapes"
)

func (id *Identifier) classOf(hash uint64) uint64 { return cmp.Or(id.classes[hash], hash) }

// mostTries bounds the forms that one is compared with, among those of like measures.
const mostTries = 8

// findRewrittenShapes finds the forms that are one shape although their hashes differ, and reports whether there are any.
// It tries those of one number first, since that spares measuring them.
func (id *Identifier) findRewrittenShapes() bool {
	before, after := id.unexplained(0), id.unexplained(1)
	byNumber := map[string][]*candidate{}
	for _, c := range before {
		byNumber[c.Number] = append(byNumber[c.Number], c)
	}
	id.classify(after, func(c *candidate) []*candidate {
		if len(byNumber[c.Number]) > 1 {
			return nil
		}
		return byNumber[c.Number]
	})
	before, after = id.unexplained(0), id.unexplained(1)
	if len(before) > 0 && len(after) > 0 {
		id.classify(after, likeAmong(before, after, shapes.LikePrints))
	}
	return len(id.classes) > 0
}

// unexplained returns the candidates of a side whose forms the other side lacks.
func (id *Identifier) unexplained(side int) (found []*candidate) {
	opposite := map[uint64]int{}
	for _, c := range id.sides[1-side] {
		opposite[id.classOf(c.form.Hash)]++
	}
	for _, c := range id.sides[side] {
		class := id.classOf(c.form.Hash)
		if opposite[class] > 0 {
			opposite[class]--
		} else if class != 0 {
			found = append(found, c)
		}
	}
	return found
}

// classify gives each later candidate the class of the first of its rivals that has its shape. Earlier ones that turn
// out to have it too join that class.
func (id *Identifier) classify(after []*candidate, rivals func(*candidate) []*candidate) {
	same := make([][]*candidate, len(after))
	inParallel(len(after), func(i int) {
		for _, rival := range rivals(after[i]) {
			if shapes.Compare(rival.form, after[i].form).Same {
				same[i] = append(same[i], rival)
			}
		}
	})
	for i, c := range after {
		for _, twin := range same[i] {
			class := id.classOf(same[i][0].form.Hash)
			id.classes[c.form.Hash], id.classes[twin.form.Hash] = class, class
		}
	}
}

// likeAmong returns the function that finds the earlier candidates whose measures are like a later one's, the nearest first.
func likeAmong(before, after []*candidate, share float64) func(*candidate) []*candidate {
	all := slices.Concat(before, after)
	measures := make([]shapes.Measures, len(all))
	inParallel(len(all), func(i int) { measures[i] = all[i].form.Measure() })
	of := map[*candidate]shapes.Measures{}
	for i, c := range all {
		of[c] = measures[i]
	}
	byArea := func(c *candidate, area float64) int { return cmp.Compare(of[c].Area, area) }
	before = slices.SortedStableFunc(slices.Values(before), func(a, b *candidate) int { return byArea(a, of[b].Area) })
	return func(c *candidate) []*candidate {
		own := of[c]
		first, _ := slices.BinarySearchFunc(before, own.Area*(1-share), byArea)
		end, _ := slices.BinarySearchFunc(before, own.Area*(1+share), byArea)
		like := slices.DeleteFunc(slices.Clone(before[first:end]), func(was *candidate) bool { return !own.IsLike(of[was], share) })
		slices.SortStableFunc(like, func(a, b *candidate) int { return cmp.Compare(apart(of[a], own), apart(of[b], own)) })
		return like[:min(len(like), mostTries)]
	}
}

// apart returns how far two boxes are from being one.
func apart(a, b shapes.Measures) (sum float64) {
	for axis := range 3 {
		sum += math.Abs(a.Box.Min[axis]-b.Box.Min[axis]) + math.Abs(a.Box.Max[axis]-b.Box.Max[axis])
	}
	return sum
}

// pairByMeasures pairs the parts that have one shape in another frame, or all but one shape.
func (id *Identifier) pairByMeasures() {
	before, after := id.unexplained(0), id.unexplained(1)
	if len(before) == 0 || len(after) == 0 {
		return
	}
	like := likeAmong(before, after, shapes.LikePrints/10)
	for _, c := range after {
		if rivals := like(c); len(rivals) == 1 && rivals[0].wrapper == c.wrapper {
			id.pair(rivals[0], c)
		}
	}
	id.dropPaired()
}

func pieces(c *candidate) []uint64 { return c.form.Keys() }

// children returns the names of those that have a match.
func children(c *candidate) (names []uint64) {
	for _, child := range c.holds {
		if child.other.match != nil {
			names = append(names, child.other.name)
		}
	}
	return names
}

// pairByOverlap pairs two candidates that have at least half of their members in common, the closest first.
// It reports whether it found any.
func (id *Identifier) pairByOverlap(members func(*candidate) []uint64) bool {
	const mostHolders = 16 // a member that more have tells nothing
	holders, sizes := map[uint64][]*candidate{}, map[*candidate]int{}
	distinct := func(c *candidate) []uint64 {
		own := slices.Compact(slices.Sorted(slices.Values(members(c))))
		sizes[c] = len(own)
		return own
	}
	for _, c := range id.sides[0] {
		for _, member := range distinct(c) {
			holders[member] = append(holders[member], c)
		}
	}
	var found []overlap
	for _, c := range id.sides[1] {
		shared := map[*candidate]int{}
		for _, member := range distinct(c) {
			for _, was := range holders[member][:min(len(holders[member]), mostHolders)] {
				shared[was]++
			}
		}
		for was, count := range shared {
			found = append(found, overlap{was, c, float64(count) / float64(max(sizes[was], sizes[c]))})
		}
	}
	before := id.matches
	id.pairBest(found)
	return id.matches > before
}

type overlap struct {
	before, after *candidate
	share         float64
}

func (id *Identifier) pairBest(found []overlap) {
	// An equal number outweighs a small difference, as between two variants of one part that were both edited.
	weight := func(o overlap) float64 {
		if o.before.Number == o.after.Number && o.share > 0 {
			return o.share + 0.3
		}
		return o.share
	}
	slices.SortFunc(found, func(a, b overlap) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), cmp.Compare(a.before.ID, b.before.ID), cmp.Compare(a.after.ID, b.after.ID))
	})
	for _, o := range found {
		if weight(o) >= 0.5 && o.before.wrapper == o.after.wrapper {
			id.pair(o.before, o.after)
		}
	}
	id.dropPaired()
}

// inParallel does some jobs on all the cores.
func inParallel(jobs int, do func(job int)) {
	var next atomic.Int64
	var workers rescue.Team
	for range min(jobs, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for job := int(next.Add(1) - 1); job < jobs; job = int(next.Add(1) - 1) {
				do(job)
			}
		})
	}
	workers.Wait()
}
