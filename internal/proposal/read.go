package proposal

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Read returns a view as a proposal leaves it, and notes on what stays as it was although the proposal differs.
//
// An edit of instances is taken as it is. Of a file that was written anew, only the changes to parts are taken. A partial
// view keeps its bare header.
func Read(seen, sent *graph.Graph, partial bool) (revised *graph.Graph, kept []string, err error) {
	revised = sent
	if len(product.Of(seen).Parts) > 0 && !isSingleEdit(seen, sent) {
		revised = withTrueIdentities(seen, sent)
		if asked := parts.CompareAll(seen, revised); parts.IsOtherSystem(seen, revised) || hasRewrittenPart(asked) {
			revised = asked.Adopt()
			kept = describeKept(asked, revised)
		}
	}
	if partial {
		revised = revised.WithHeader(parts.WithWiderSchema(seen.Header(), revised.Header()))
	}
	// An external reference dangles once the header that declared it is gone.
	return revised, kept, refuseNew(seen, revised, valueFlaws)
}

// IsInLaterProtocol reports whether a changed version names a later protocol than it did.
func IsInLaterProtocol(before, after *graph.Graph) bool {
	return !slices.Equal(parts.WithWiderSchema(before.Header(), after.Header()).Schemas(), before.Header().Schemas())
}

// isSingleEdit reports whether at most the plain values of one instance differ.
func isSingleEdit(seen, sent *graph.Graph) bool {
	changes := replication.Compare(seen, sent)
	if len(changes.Added)+len(changes.Removed) > 0 || len(changes.Changed) > 1 || parts.IsOtherSystem(seen, sent) {
		return false
	}
	return !slices.ContainsFunc(changes.Changed, func(id part21.ID) bool { return !sameRefs(seen, sent, id) })
}

func sameRefs(a, b *graph.Graph, id part21.ID) bool {
	was, _ := a.Get(id)
	now, _ := b.Get(id)
	return was.Type() == now.Type() && slices.Equal(slices.Collect(was.Refs()), slices.Collect(now.Refs()))
}

// withTrueIdentities matches a proposal again, unless its parts have the ids that the evidence gives them. The ids are
// the partner's word, and what is hidden hangs on them.
func withTrueIdentities(seen, sent *graph.Graph) *graph.Graph {
	claimed := func(part *product.Part) *product.Part { return product.Of(seen).Part(part.ID) }
	earlier := parts.NewIdentifier(seen, sent).Identify(claimed)
	for _, part := range product.Of(sent).Parts {
		if earlier[part] != claimed(part) {
			return replication.Match(seen, sent, 0)
		}
	}
	return sent
}

// hasRewrittenPart reports whether some part has the shape that it had, with most of its points written otherwise. No
// edit of instances does that.
func hasRewrittenPart(c *parts.Comparison) bool {
	const fewestPoints = 4 // fewer are axes, and no shape
	points, differing := map[part21.ID]int{}, map[part21.ID]int{}
	for _, index := range c.Before.OfType(func(name string) bool { return name == "CARTESIAN_POINT" }) {
		part, aspect := product.Of(c.Before).Owner(index)
		if part == nil || aspect != product.Shape {
			continue
		}
		points[part.ID]++
		was := c.Before.At(index)
		if now, _ := c.After.Get(was.ID); now.Type() != was.Type() || now.Param(1) != was.Param(1) {
			differing[part.ID]++
		}
	}
	return slices.ContainsFunc(c.Deltas, func(d *parts.Delta) bool {
		id := d.Part().ID
		return d.After != nil && d.Shape == nil && differing[id] >= fewestPoints && 2*differing[id] > points[id]
	})
}
