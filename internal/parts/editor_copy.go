package parts

import (
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func (e *editor) copyWanted() {
	for _, now := range e.guest.structure.Parts {
		if was := e.host.structure.Part(now.ID); was != nil {
			e.shareRecords(was, now)
		}
	}
	copied := map[int32]bool{}
	var lists []int32
	for _, index := range e.wanted {
		e.copyOf(index)
		copied[index] = true
		lists = append(lists, e.guest.graph.Users(index)...)
	}
	// A file has one list of all its colours, and of the parts in a category. The new members get a list of their own.
	slices.Sort(lists)
	for _, index := range slices.Compact(lists) {
		if _, done := e.copies[index]; done || !IsGathering(e.guest.graph, index) {
			continue
		}
		list, whole := WithoutMembers(e.guest.graph.At(index), func(v part21.Value) bool {
			id, _ := v.Ref()
			member, ok := e.guest.graph.Index(id)
			return ok && !copied[member] && !e.guest.isShared(member)
		})
		if whole {
			list.ID = e.freshID()
			e.add(list)
		}
	}
}

// shareRecords makes what the guest says about a part refer to the host's records of it.
func (e *editor) shareRecords(was, now *product.Part) {
	own := e.host.records(was)
	for level, indexes := range e.guest.records(now) {
		for i, index := range indexes {
			if len(own[level]) > 0 {
				e.copies[index] = e.host.graph.At(own[level][min(i, len(own[level])-1)]).ID
			}
		}
	}
}

func (e *editor) freshID() part21.ID {
	e.lastID++
	return e.lastID
}

// copyOf returns the id in the result of one of the guest's instances, and copies it if need be.
func (e *editor) copyOf(index int32) part21.ID {
	if id, done := e.copies[index]; done {
		return id
	}
	in := e.guest.graph.At(index)
	if e.isAlike(index) {
		return in.ID
	}
	if at, taken := e.host.graph.Index(in.ID); taken && !e.removed[at] {
		in.ID = e.freshID()
	}
	e.copies[index] = in.ID
	if e.guest.is(index, "representation") {
		in, _ = WithoutMembers(in, func(v part21.Value) bool {
			id, _ := v.Ref()
			item, ok := e.guest.graph.Index(id)
			return ok && e.guest.structure.OccurrenceOf(item) != nil
		})
	}
	e.add(in)
	return in.ID
}

// add puts an instance that has the guest's references into the result.
func (e *editor) add(in part21.Instance) {
	in = in.MapRefs(func(id part21.ID) part21.ID {
		if used, ok := e.guest.graph.Index(id); ok {
			return e.copyOf(used)
		}
		return e.freshID() // it dangles, and must not come to mean something
	})
	e.put = append(e.put, in)
}

// isAlike reports whether the host keeps an instance of the guest just as it is, with all that it uses.
func (e *editor) isAlike(index int32) bool {
	if alike, known := e.alike[index]; known {
		return alike
	}
	e.alike[index] = false
	in := e.guest.graph.At(index)
	at, ok := e.host.graph.Index(in.ID)
	alike := ok && !e.removed[at] && e.hostAt(at) == in && !e.guest.isRecord(index) &&
		!slices.ContainsFunc(e.guest.graph.Uses(index), func(used int32) bool { return !e.isAlike(used) })
	e.alike[index] = alike
	return alike
}
