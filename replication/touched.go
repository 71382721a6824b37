package replication

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type touched struct {
	part   part21.ID
	aspect product.Aspect
}

func touchedAspects(a, b *graph.Graph, changes Changes) map[touched]bool {
	// Finding the owners is the slow step, so the two sides take a core each.
	var other rescue.Team
	other.Go(func() { parts.FindOwners(a) })
	parts.FindOwners(b)
	other.Wait()

	aspects := map[touched]bool{}
	for side, g := range []*graph.Graph{a, b} {
		s, seen := product.Of(g), map[int32]bool{}
		var stack []int32
		for _, id := range slices.Concat([][]part21.ID{changes.Removed, changes.Added}[side], changes.Changed) {
			index, _ := g.Index(id)
			// Shared content that comes or goes does so with a change to its users.
			if part, _ := s.Owner(index); (part != nil || has(changes.Changed, id)) && !onlyPlacesChanged(a, b, id) {
				stack = append(stack, index)
			}
		}
		for len(stack) > 0 {
			index := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; seen[index] {
				continue
			}
			seen[index] = true
			if part, aspect := s.Owner(index); part != nil {
				aspects[touched{part.ID, aspect}] = true
			} else if s.IsContent(index) {
				stack = append(stack, g.Users(index)...)
			}
		}
	}
	return aspects
}

// onlyPlacesChanged reports whether an assembly's representation differs just in the places that it has for children.
func onlyPlacesChanged(a, b *graph.Graph, id part21.ID) bool {
	ownItems := func(g *graph.Graph) (in part21.Instance) {
		if in, _ = g.Get(id); in.IsComplex() || in.Param(1).Kind() != part21.KindList {
			return in
		}
		return in.WithParam(0, 1, part21.List(slices.DeleteFunc(in.Param(1).Slice(), func(item part21.Value) bool {
			target, _ := item.Ref()
			index, ok := g.Index(target)
			if !ok {
				return false
			}
			_, aspect := product.Of(g).Owner(index)
			return aspect == product.Place
		})...))
	}
	return ownItems(a) == ownItems(b)
}

// compareParts says how the parts of two versions with stable ids differ.
func compareParts(a, b *graph.Graph, changes Changes) *parts.Comparison {
	owners := map[part21.ID]bool{}
	for t := range touchedAspects(a, b, changes) {
		owners[t.part] = true
	}
	return parts.Compare(a, b, owners)
}
