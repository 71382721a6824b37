package replication

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/replication/internal/match"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// pairByParts pairs instances freely, and if that would give a part another's identity, again around the true pairs.
func pairByParts(parent, next *graph.Graph) []int32 {
	var identifier *parts.Identifier
	var reading rescue.Team
	reading.Go(func() { identifier = parts.NewIdentifier(parent, next) })
	counterpart := match.Pair(parent, next, match.Given{})
	reading.Wait()

	paired := func(part *product.Part) *product.Part {
		if index, _ := next.Index(part.ID); counterpart[index] >= 0 {
			return product.Of(parent).Part(parent.At(counterpart[index]).ID)
		}
		return nil
	}
	earlier := identifier.Identify(paired)
	if !slices.ContainsFunc(product.Of(next).Parts, func(part *product.Part) bool { return paired(part) != earlier[part] }) {
		return counterpart
	}
	return match.Pair(parent, next, givenByParts(parent, next, earlier))
}

func givenByParts(parent, next *graph.Graph, earlier map[*product.Part]*product.Part) (given match.Given) {
	// Those that are paired are not barred, so it is simplest to bar them all.
	for _, part := range product.Of(parent).Parts {
		given.Gone = append(given.Gone, slices.Concat(lineage(parent, part)...)...)
	}
	for _, part := range product.Of(next).Parts {
		now := lineage(next, part)
		given.New = append(given.New, slices.Concat(now...)...)
		if earlier[part] == nil {
			continue
		}
		for level, was := range lineage(parent, earlier[part]) {
			for i := range min(len(was), len(now[level])) {
				given.Pairs = append(given.Pairs, [2]int32{was[i], now[level][i]})
			}
		}
	}
	return given
}

// lineage returns the indexes of a part's product, of its formations and of its definitions.
func lineage(g *graph.Graph, part *product.Part) [][]int32 {
	index, formations, definitions := product.Of(g).Records(part)
	return [][]int32{{index}, formations, definitions}
}
