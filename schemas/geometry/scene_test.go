package geometry_test

import (
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/geometry"
)

func TestDrawnAssembliesLieWithinOpenCASCADEsBox(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Open CASCADE")
	}
	entries := slices.DeleteFunc(corpus.Entries(t, "files/cad", "files/caxif"), func(e corpus.Entry) bool { return e.Occurrences == 0 })
	for _, entry := range append(corpus.Sample(entries, 5), corpus.Entries(t, "files/caxif/as1-oc", "files/cad/hoops")...) {
		scene, err := geometry.Draw(corpus.Graph(t, entry.Name))
		if err != nil {
			t.Fatal(err)
		}
		box, drawn := scene.Bounds()
		want := corpus.OCCT(t, entry.Path).BBox
		for axis := range 3 {
			slack := 0.01 * (want[axis+3] - want[axis])
			inside := box.Min[axis] > want[axis]-slack/10 && box.Max[axis] < want[axis+3]+slack/10
			matches := math.Abs(box.Min[axis]-want[axis]) < slack && math.Abs(box.Max[axis]-want[axis+3]) < slack
			if !drawn || !inside || strings.Contains(entry.Name, "as1-oc") && !matches {
				t.Errorf("%s: got %v, want %v", entry.Name, box, want)
				break
			}
		}
		if skipped := scene.Skipped(); skipped != (geometry.Skipped{}) {
			t.Logf("%s: skipped %s", entry.Name, skipped)
		}
	}
}

const tetrahedron = `#1=PRODUCT('t','t','',());#2=PRODUCT_DEFINITION_FORMATION('','',#1);#3=PRODUCT_DEFINITION('','',#2,$);
#4=PRODUCT_DEFINITION_SHAPE('','',#3);#5=SHAPE_DEFINITION_REPRESENTATION(#4,#6);#6=TESSELLATED_SHAPE_REPRESENTATION('',(#7,#10),$);
#7=TESSELLATED_SOLID('',(#8),$);#8=TRIANGULATED_FACE('',#9,4,(),$,(),((1,3,2),(1,2,4),(2,3,4),(3,1,4)));
#9=COORDINATES_LIST('',4,((0.,0.,0.),(1.,0.,0.),(0.,2.,0.),(0.,0.,3.)));#10=EDGE_CURVE('',$,$,$,.T.);`

func TestATessellatedSolidIsDrawnAndAFaultyEdgeCounted(t *testing.T) {
	scene, err := geometry.Draw(corpus.Parse(t, tetrahedron))
	if err != nil {
		t.Fatal(err)
	}
	var svg strings.Builder
	var drawing struct {
		Title string `xml:"title"`
	}
	if err := errors.Join(scene.WriteSVG(&svg, "<b>"), xml.Unmarshal([]byte(svg.String()), &drawing)); err != nil || drawing.Title != "<b>" {
		t.Errorf("got the title %q and %v", drawing.Title, err)
	}
	if box, _ := scene.Bounds(); box.Max != [3]float64{1, 2, 3} || len(scene.Shapes[0].Meshes[0].Triangles) != 12 || scene.Skipped().Edges != 1 {
		t.Errorf("got %v and %v", box, scene.Skipped())
	}
}
