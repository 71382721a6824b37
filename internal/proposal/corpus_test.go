package proposal_test

import (
	"os"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// enlarged scales the points of one part's shape.
func enlarged(g *graph.Graph, number string) *graph.Graph {
	var points []part21.Instance
	for _, index := range g.OfType(func(name string) bool { return name == "CARTESIAN_POINT" }) {
		if part, aspect := product.Of(g).Owner(index); part != nil && part.Number == number && aspect == product.Shape {
			points = append(points, g.At(index).MapLeaves(func(v part21.Value) part21.Value {
				if x, ok := v.Float(); ok {
					return part21.Real(1.1 * x)
				}
				return v
			}))
		}
	}
	return with(g, points...)
}

func TestRealAssembliesComeBackFromOpenCASCADE(t *testing.T) {
	testkit.Slow(t)
	for _, test := range []struct {
		file, edited string
		rules        view.Rules
	}{
		{"cad/onshape-transformer.stp", "Pin", view.Rules{HideParts: []string{"Body"}}},
		{"cad/inventor-enclosure.stp", "1411B - Bottom", view.Rules{Parts: []string{"1411B - Bottom"}}},
		{"cad/solidworks-box-sides.stp", "box_top", view.Rules{Level: product.LevelShape}},
		{"caxif/as1-tu-203.stp", "plate", view.Rules{BlackBoxes: []string{"nut"}}},
		{"caxif/dm1-pe-214.stp", "NUT", view.Rules{HideParts: []string{"L-BRACKET"}}},
	} {
		t.Run(test.file, func(t *testing.T) {
			c := checkOut(t, corpus.Graph(t, "files/"+test.file), test.rules)
			text, err := os.ReadFile(corpus.SavedByOCCT(t, corpus.Save(t, c.seen)))
			testkit.Check(t, err)
			saved := corpus.Parse(t, string(text))
			wantEqual(t, "unedited, it changes nothing", replication.Compare(c.whole, c.checkIn(saved).Graph).Empty(), true)

			o := c.checkIn(enlarged(saved, test.edited))
			merged, conflicts := replication.Merge(c.whole, c.whole, o.Graph, nil, o.SpentID)
			if merged == nil {
				t.Fatalf("the merge has the conflicts %v", conflicts)
			}
			wantEqual(t, "the changes", diff(c.whole, merged), test.edited+" shape")
			wantEqual(t, "solids", corpus.OCCT(t, corpus.Save(t, merged)).Solids, corpus.OCCT(t, corpus.Save(t, c.whole)).Solids)
		})
	}
}
