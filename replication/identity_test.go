package replication_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func block(number string, size, x float64) brep.Component {
	return brep.Component{Part: &brep.Part{Number: number, Name: number, Solids: sample.Block(size, 2, 3)}, At: brep.At(x, 0, 0)}
}

func group(number string, children ...brep.Component) brep.Component {
	return brep.Component{Part: &brep.Part{Number: number, Name: number, Components: children}, At: brep.At(0, 0, 0)}
}

func plate(number string, hole, x float64) brep.Component {
	solid, _ := brep.Extrude(plane.RegularPolygon(8, 20), 3, plane.Circle(plane.Point{}, hole)) // these sizes are valid
	return brep.Component{Part: &brep.Part{Number: number, Name: number, Solids: []*brep.Solid{solid}}, At: brep.At(x, 0, 0)}
}

// origins spells where each part of a new version came from, such as "A<B C<new".
func origins(before, after *graph.Graph) string {
	var all []string
	for _, part := range product.Of(after).Parts {
		was := "new"
		if earlier := product.Of(before).Part(part.ID); earlier != nil {
			was = earlier.Number
		}
		if was != part.Number {
			all = append(all, part.Number+"<"+was)
		}
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestAPartIsKnownByItsShapeAndPlaceBeforeItsNumber(t *testing.T) {
	type children = []brep.Component
	for name, c := range map[string]struct {
		before, after children
		want          string
		anyExport     bool
	}{
		"numbers swap": {
			children{block("A", 5, 0), block("B", 7, 20)}, children{block("B", 5, 0), block("A", 7, 20)}, "A<B B<A", true,
		},
		"the second becomes the first": {children{block("P1", 5, 0), block("P2", 7, 0)}, children{block("P1", 7, 0)}, "P1<P2", true},
		"renamed and moved":            {children{block("A", 5, 0)}, children{block("B", 5, 9)}, "B<A", true},
		"resized": {
			children{block("A", 5, 0), block("B", 7, 20)}, children{block("A", 7, 0), block("B", 7, 20)}, "", true,
		},
		"replaced in its place": {children{block("A", 5, 0)}, children{plate("B", 4, 0)}, "B<new", true},
		"twins swap places": {
			children{block("A", 5, 0), block("B", 5, 20)}, children{block("A", 5, 20), block("B", 5, 0)}, "", true,
		},
		"twins are renamed": {
			children{block("A", 5, 0), block("B", 5, 20)}, children{block("D", 5, 20), block("C", 5, 0)}, "C<A D<B", true,
		},
		"saved as a new version": {children{block("A v3", 5, 0)}, children{plate("A v4", 4, 0)}, "A v4<A v3", true},
		"renumbered and edited":  {children{block("P1", 5, 0), plate("P2", 4, 0)}, children{plate("P1", 5, 0)}, "P1<P2", false},
		"an assembly dissolves": {
			children{group("G", block("A", 5, 0), block("B", 7, 20)), block("C", 9, 40)},
			children{block("A", 5, 0), block("B", 7, 20), block("C", 9, 40)}, "", true,
		},
		"an assembly is renamed and grows": {
			children{group("G", block("A", 5, 0), block("B", 7, 20))},
			children{group("H", block("A", 5, 0), block("B", 7, 20), block("C", 9, 40))}, "C<new H<G", true,
		},
		"a body is wrapped": {children{block("A", 5, 0)}, children{group("A", block("SOLID", 5, 0))}, "SOLID<new", true},
	} {
		t.Run(name, func(t *testing.T) {
			before := group("TOP", c.before...).Part.Graph(brep.Millimetre)
			after := group("TOP", c.after...).Part
			wantEqual(t, "origins", origins(before, replication.Match(before, sample.Shuffle(after.Graph(brep.Millimetre), 3), 0)), c.want)
			if c.anyExport {
				wantEqual(t, "origins in inches",
					origins(before, replication.Match(before, sample.Rewrite(after.Graph(brep.Inch), 3), 0)), c.want)
			}
		})
	}
}

func TestAPersistentIDOutweighsAllElse(t *testing.T) {
	model := func(first, second string) *graph.Graph {
		return corpus.Parse(t, sample.Unnest(fmt.Sprint(sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"},
			"#30=V5_UUID_ATTRIBUTE('", first, "',((#1)));#31=V5_UUID_ATTRIBUTE('", second, "',((#10)));")))
	}
	before := model("0a", "0b")
	wantEqual(t, "origins", origins(before, replication.Match(before, model("0B", "0A"), 0)), "A<B B<A")
}

func TestAWrappedBodyIsABodyOfItsAssembly(t *testing.T) {
	plain := group("TOP", block("A", 5, 0)).Part.Graph(brep.Millimetre)
	wrapped := func(size float64) *graph.Graph {
		return replication.Match(plain, group("TOP", group("A", block("SOLID", size, 0))).Part.Graph(brep.Inch), 0)
	}
	wantEqual(t, "wrapping", diff(plain, wrapped(5)), "")
	wantEqual(t, "unwrapping", diff(wrapped(5), plain), "")
	wantEqual(t, "a change",
		diff(plain, wrapped(6)), "A shape volume 30 → 36 mm³; size 5 × 2 × 3 → 6 × 2 × 3 mm; faces: 1 added, 1 removed")
}
