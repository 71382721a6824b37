package replication

import (
	"slices"

	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// MergeInstance combines two changes to one instance, attribute by attribute. The zero Instance is one that is not
// there. It reports false if both changed one value.
func MergeInstance(was, a, b part21.Instance) (part21.Instance, bool) {
	switch {
	case a == b || b == was:
		return a, true
	case a == was:
		return b, true
	case a.Type() != was.Type() || b.Type() != was.Type():
		return a, false
	}
	merged := a
	for r, record := range b.Records() {
		if record.Params.Len() != a.Params(r).Len() {
			return a, false
		}
		for position, theirs := range record.Params.Slice() {
			v, ok := mergeValue(was.Params(r).At(position), a.Params(r).At(position), theirs, aggregateAt(was, r, position))
			if !ok {
				return a, false
			}
			merged = merged.WithParam(r, position, v)
		}
	}
	return merged, true
}

// aggregate says how much the order of an attribute's members means.
type aggregate int

const (
	unknownAggregate aggregate = iota
	unordered
	ordered
)

func aggregateAt(in part21.Instance, record, position int) aggregate {
	records := dictionary.Builtin().Layout(in.Type()).Records
	if record >= len(records) || position >= len(records[record].Fields) {
		return unknownAggregate
	}
	if kind := records[record].Fields[position].Type.Base().Kind; kind == express.TypeSet || kind == express.TypeBag {
		return unordered
	}
	return ordered
}

// mergeValue merges lists of distinct references. In a set, old members keep their order and new ones follow by id.
func mergeValue(was, a, b part21.Value, kind aggregate) (part21.Value, bool) {
	switch {
	case a == b || b == was:
		return a, true
	case a == was:
		return b, true
	}
	var lists [3][]part21.ID
	var sets [3]map[part21.ID]bool
	for i, v := range []part21.Value{was, a, b} {
		lists[i], sets[i] = slices.Collect(v.Refs()), map[part21.ID]bool{}
		for _, id := range lists[i] {
			sets[i][id] = true
		}
		if part21.ListOf(lists[i], part21.Ref) != v || len(sets[i]) != len(lists[i]) {
			return a, false
		}
	}
	if kind != unordered {
		merged, ok := mergeInOrder(lists, sets, kind)
		return part21.ListOf(merged, part21.Ref), ok
	}
	kept := slices.DeleteFunc(lists[0], func(id part21.ID) bool { return !sets[1][id] || !sets[2][id] })
	added := slices.DeleteFunc(slices.Concat(lists[1], lists[2]), func(id part21.ID) bool { return sets[0][id] })
	slices.Sort(added)
	return part21.ListOf(append(kept, slices.Compact(added)...), part21.Ref), true
}

// mergeInOrder puts each side's new members where that side put them. It fails if a side changed the order, or if both
// put members into one gap of a list that is known to be ordered.
func mergeInOrder(lists [3][]part21.ID, sets [3]map[part21.ID]bool, kind aggregate) (merged []part21.ID, ok bool) {
	isKept := func(id part21.ID) bool { return sets[0][id] && sets[1][id] && sets[2][id] }
	kept := slices.DeleteFunc(slices.Clone(lists[0]), func(id part21.ID) bool { return !isKept(id) })
	var gaps [2][][]part21.ID // the new members before each kept one, and after the last
	for side, list := range lists[1:] {
		gaps[side] = make([][]part21.ID, len(kept)+1)
		passed := 0
		for _, id := range list {
			switch {
			case isKept(id) && id != kept[passed]:
				return nil, false
			case isKept(id):
				passed++
			case !sets[0][id]:
				gaps[side][passed] = append(gaps[side][passed], id)
			}
		}
	}
	for i, ours := range gaps[0] {
		theirs := gaps[1][i]
		if slices.Equal(ours, theirs) {
			theirs = nil
		}
		isAlsoOurs := func(id part21.ID) bool { return sets[1][id] }
		if kind == ordered && len(ours) > 0 && len(theirs) > 0 || slices.ContainsFunc(theirs, isAlsoOurs) {
			return nil, false
		}
		merged = append(append(append(merged, ours...), theirs...), kept[i:min(i+1, len(kept))]...)
	}
	return merged, true
}
