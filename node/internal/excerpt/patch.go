package excerpt

import (
	"slices"

	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Patch is what a revision changes in one view.
type Patch struct {
	Put     []part21.Instance
	Removed []part21.ID
	Growth  int // in instances
}

// IsEmpty reports whether the view stays as it is.
func (p *Patch) IsEmpty() bool { return len(p.Put)+len(p.Removed) == 0 }

// Patch returns what turns the stored view of the earlier version into that of the later, given the views of the two
// excerpts. It is nil in any doubt: the view of the earlier excerpt must agree with the stored one wherever that matters,
// and nothing may come or go that the rest of the model has a say in.
func (x *Excerpt) Patch(stored *Stored, before, after *graph.Graph) (*Patch, error) {
	differing := replication.Compare(before, after)
	for _, id := range slices.Concat(x.ofNearParts(), x.changed(), differing.Added, differing.Changed, differing.Removed) {
		served, shown, err := stored.Get(id)
		if err != nil {
			return nil, err
		}
		in, kept := before.Get(id)
		if kept != shown || kept && x.completed(in, served) != served {
			return nil, nil
		}
	}
	for _, id := range slices.Concat(differing.Added, differing.Removed) {
		if !x.decidesAlone(id) {
			return nil, nil
		}
	}
	patch := &Patch{Removed: differing.Removed, Growth: len(differing.Added) - len(differing.Removed)}
	for _, id := range slices.Concat(differing.Added, differing.Changed) {
		in, _ := after.Get(id)
		served, _, err := stored.Get(id)
		if err != nil {
			return nil, err
		}
		patch.Put = append(patch.Put, x.completed(in, served))
	}
	return patch, nil
}

func (x *Excerpt) ofNearParts() (ids []part21.ID) {
	whole := x.versions[0]
	for _, in := range x.Before.Instances() {
		index, _ := whole.Index(in.ID)
		if part, _ := product.Of(whole).Owner(index); part != nil && x.Near[part.ID] {
			ids = append(ids, in.ID)
		}
	}
	return ids
}

// completed takes out of an instance's lists what the excerpt lacks and the stored view does not list.
func (x *Excerpt) completed(in, served part21.Instance) part21.Instance {
	var listed map[part21.ID]bool
	isHidden := func(member part21.Value) bool {
		id, isReference := member.Ref()
		if !isReference || !x.lacks(id) {
			return false
		}
		if listed == nil {
			listed = referencesIn(served)
		}
		return !listed[id]
	}
	for r, record := range in.Records() {
		for position, v := range record.Params.Slice() {
			if v.Kind() == part21.KindList && slices.ContainsFunc(v.Slice(), isHidden) {
				in = in.WithParam(r, position, part21.List(slices.DeleteFunc(v.Slice(), isHidden)...))
			}
		}
	}
	return in
}

// decidesAlone reports whether the excerpt has all that could bring an instance into a view, or that it could bring.
func (x *Excerpt) decidesAlone(id part21.ID) bool {
	whole := x.versions[1]
	index, exists := whole.Index(id)
	if !exists {
		return true
	}
	part := holderOf(product.Of(whole), index)
	if part != nil && !x.Near[part.ID] {
		return false
	}
	return !slices.ContainsFunc(slices.Concat(whole.Users(index), whole.Uses(index)), func(neighbour int32) bool {
		return x.lacks(whole.At(neighbour).ID)
	})
}
