package view

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Restore applies to a whole version the changes that a partner made to its view of it, and keeps all that was hidden.
// The edited graph has the ids of the view, and its new instances have ids that the model never used.
func Restore(whole, seen, edited *graph.Graph) (*graph.Graph, error) {
	changes := replication.Compare(seen, edited)
	var put []part21.Instance
	for _, id := range slices.Concat(changes.Added, changes.Changed) {
		in, _ := edited.Get(id)
		if was, existed := seen.Get(id); existed {
			full, _ := whole.Get(id)
			merged, ok := replication.MergeInstance(was, in, full)
			if !ok || guessesHidden(was, in, full) {
				return nil, fault.Denied.Errorf("the check-in changes a value of #%d that the grant does not cover", id)
			}
			in = merged
		}
		put = append(put, in)
	}
	// What a hidden instance needs stays, even if the partner removed it.
	all := whole.Edit(put, nil)
	needed := make([]bool, all.Len())
	for index, in := range all.Instances() {
		if _, removed := slices.BinarySearch(changes.Removed, in.ID); !removed {
			all.Reach(needed, int32(index))
		}
	}
	return all.Edit(nil, slices.DeleteFunc(changes.Removed, func(id part21.ID) bool {
		index, _ := all.Index(id)
		return needed[index]
	})), nil
}

// guessesHidden reports whether an edit gives a hidden attribute its true value. A merge takes that for agreement, but
// it must be refused like any other value, or the answer would tell a right guess from a wrong one.
func guessesHidden(seen, edited, whole part21.Instance) bool {
	if edited.Type() != whole.Type() || seen.Type() != whole.Type() {
		return edited == whole
	}
	for r, record := range whole.Records() {
		for position, value := range record.Params.Slice() {
			if value != seen.Params(r).At(position) && value == edited.Params(r).At(position) {
				return true
			}
		}
	}
	return false
}
