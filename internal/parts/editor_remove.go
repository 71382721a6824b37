package parts

import (
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// remove takes out what is unwanted, what cannot do without that, and what only those used.
func (e *editor) remove() {
	var gone []int32
	take := func(index int32) {
		if !e.removed[index] {
			e.removed[index], gone = true, append(gone, index)
		}
	}
	for _, index := range e.unwanted {
		take(index)
	}
	// It goes in waves, so that a list of many members is rewritten a few times and not once for each.
	for done := 0; done < len(gone); {
		var users []int32
		for ; done < len(gone); done++ {
			users = append(users, e.host.graph.Users(gone[done])...)
		}
		slices.Sort(users)
		for _, user := range slices.Compact(users) {
			if !e.removed[user] && !e.doWithoutRemoved(user) {
				take(user)
			}
		}
	}
	for i := 0; i < len(gone); i++ {
		for _, used := range e.host.graph.Uses(gone[i]) {
			if e.isUnused(used) {
				take(used)
			}
		}
	}
}

// keepPinned undoes the removal of what is pinned. Only a place that is written anew goes.
func (e *editor) keepPinned() {
	if len(e.pinned) == 0 {
		return
	}
	rewritten := map[int32]bool{}
	for o := range e.displaced {
		for _, index := range e.host.byOccurrence[o] {
			rewritten[index] = e.removed[index]
		}
	}
	var stack []int32
	isPinned := map[int32]bool{}
	for _, index := range e.pinned {
		isPinned[index] = true
		// A point or a direction comes back with its user, or not at all.
		if !rewritten[index] && !e.host.structure.IsContent(index) {
			stack = append(stack, index)
		}
	}
	visited := map[int32]bool{}
	for len(stack) > 0 {
		index := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if visited[index] || rewritten[index] {
			continue
		}
		visited[index], e.removed[index] = true, false
		if !e.host.isRecord(index) {
			isGathering := IsGathering(e.host.graph, index)
			e.edited[index], _ = WithoutMembers(e.host.graph.At(index), func(v part21.Value) bool {
				id, _ := v.Ref()
				member, ok := e.host.graph.Index(id)
				return ok && (rewritten[member] || isGathering && e.removed[member] && !isPinned[member])
			})
		}
		for id := range e.hostAt(index).Refs() {
			if used, ok := e.host.graph.Index(id); ok {
				stack = append(stack, used)
			}
		}
	}
}

// doWithoutRemoved takes what was removed out of an instance's lists, and reports whether it can stay.
func (e *editor) doWithoutRemoved(index int32) bool {
	left, whole := WithoutMembers(e.hostAt(index), func(v part21.Value) bool {
		id, _ := v.Ref()
		member, ok := e.host.graph.Index(id)
		return ok && e.removed[member]
	})
	e.edited[index] = left
	// An assembly that has lost all its places may be about to get new ones.
	return whole || e.host.is(index, "shape_representation") && e.host.aspectOf(index) == product.Shape
}

func (e *editor) isUnused(index int32) bool {
	return !e.removed[index] && !e.host.isRecord(index) &&
		!slices.ContainsFunc(e.host.graph.Users(index), func(user int32) bool { return !e.removed[user] })
}

// WithoutMembers takes some references out of an instance's lists, and reports whether it is whole without them.
func WithoutMembers(in part21.Instance, goes func(part21.Value) bool) (_ part21.Instance, whole bool) {
	whole = true
	for r, record := range in.Records() {
		for position, v := range record.Params.Slice() {
			if v.Kind() != part21.KindList || !slices.ContainsFunc(v.Slice(), goes) {
				continue
			}
			left := slices.DeleteFunc(v.Slice(), goes)
			in, whole = in.WithParam(r, position, part21.List(left...)), whole && len(left) > 0
		}
	}
	for id := range in.Refs() {
		whole = whole && !goes(part21.Ref(id))
	}
	return in, whole
}
