package product_test

import (
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// geometryOf returns what the parts' own representations lead to, found without the package's notion of ownership.
func geometryOf(g *graph.Graph, parts []*product.Part) []bool {
	reached := make([]bool, g.Len())
	for _, part := range parts {
		for _, representation := range product.Of(g).Representations(part) {
			for _, item := range g.Uses(representation) {
				if name := g.At(item).Type(); name != "MAPPED_ITEM" && name != "AXIS2_PLACEMENT_3D" && !g.At(item).IsComplex() {
					g.Reach(reached, item)
				}
			}
		}
	}
	return reached
}

func TestHidingAPartLeavesNothingOfItAndTheOthersWhole(t *testing.T) {
	if testing.Short() {
		t.Skip("sweeps the corpus")
	}
	for _, entry := range corpus.Entries(t, "files/cad", "files/caxif") {
		if entry.Occurrences == 0 {
			continue
		}
		g := corpus.Graph(t, entry.Name)
		s := product.Of(g)
		for _, part := range corpus.Sample(s.Parts, 4) {
			cut, _ := s.Cut(product.Cut{Hidden: []*product.Part{part}})
			kept := slices.DeleteFunc(slices.Clone(s.Parts), func(p *product.Part) bool { return product.Of(cut).Part(p.ID) == nil })
			others, own := geometryOf(g, kept), geometryOf(g, []*product.Part{part})
			if slices.Contains(kept, part) || len(kept) < len(product.Below(s.Roots()...))-len(product.Below(part)) ||
				corpus.Dangling(cut) > corpus.Dangling(g) {
				t.Errorf("%s without %s has %d parts and %d dangling references", entry.Name, part.Label(), len(kept), corpus.Dangling(cut))
			}
			for index, in := range g.Instances() {
				if shown, ok := cut.Get(in.ID); others[index] && shown != in || own[index] && !others[index] && ok && in.Type() == "CARTESIAN_POINT" {
					t.Errorf("%s without %s: #%d %s is shown: %v", entry.Name, part.Label(), in.ID, in.Type(), ok)
					break
				}
			}
			for _, o := range product.Of(cut).Parts {
				for i, p := range product.Of(cut).Placements(o) {
					if was := s.Part(o.ID); p.Child < 0 && !slices.ContainsFunc(s.Placements(was), func(p product.Placement) bool { return p.Child < 0 }) {
						t.Errorf("%s without %s: %s has lost its place", entry.Name, part.Label(), o.Children[i].Child.Label())
					}
				}
			}
		}
	}
}
