package parts

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// WithTwinsOf returns the later version of theirs, with our id for each part that both sides added: one of the same number
// and shape, as often in the same assemblies. Each side gave it an id of its own, so a merge would hold it twice.
func WithTwinsOf(ours, theirs *Comparison) *graph.Graph {
	added := map[string][]*product.Part{}
	for _, d := range ours.Deltas {
		if d.Before == nil && !d.Wrapped && theirs.Delta(d.After.ID) == nil {
			added[d.After.Number] = append(added[d.After.Number], d.After)
		}
	}
	ids := map[part21.ID]part21.ID{}
	for _, d := range theirs.Deltas {
		if d.Before != nil || d.Wrapped || ours.Delta(d.After.ID) != nil {
			continue
		}
		rivals := added[d.After.Number]
		i := slices.IndexFunc(rivals, func(own *product.Part) bool { return areTwins(ours.After, theirs.After, own, d.After) })
		if i >= 0 {
			ids[d.After.ID] = rivals[i].ID
			added[d.After.Number] = slices.Delete(rivals, i, i+1)
		}
	}
	if len(ids) == 0 {
		return theirs.After
	}
	renumber := func(id part21.ID) part21.ID {
		if own, isTwin := ids[id]; isTwin {
			return own
		}
		return id
	}
	instances := slices.Clone(theirs.After.Instances())
	for i, in := range instances {
		in.ID = renumber(in.ID)
		instances[i] = in.MapRefs(renumber)
	}
	g, err := graph.New(theirs.After.Header().MapRefs(renumber), instances)
	if err != nil {
		return theirs.After // they use that id for something else
	}
	return g
}

func areTwins(ours, theirs *graph.Graph, a, b *product.Part) bool {
	assemblies := func(part *product.Part) (numbers []string) {
		for _, o := range part.Parents {
			numbers = append(numbers, o.Parent.Number)
		}
		slices.Sort(numbers)
		return numbers
	}
	formA, formB := shapes.Of(ours).Form(a), shapes.Of(theirs).Form(b)
	return len(a.Children) == len(b.Children) && slices.Equal(assemblies(a), assemblies(b)) &&
		(formA.Hash == formB.Hash || shapes.Compare(formA, formB).Same)
}
