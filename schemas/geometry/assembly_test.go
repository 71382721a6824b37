package geometry_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "15") // the command line may name another
	m.Run()
}

func TestSolidsKeepTheirAreaAndVolumeAtAnySizePlaceAndUnit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rapid.Float64Range(0.5, 500).Draw(t, "radius")
		h := r * rapid.Float64Range(1.2, 8).Draw(t, "height in radii")
		var solid *brep.Solid
		var err error
		var area, volume float64
		switch rapid.SampledFrom([]string{"block", "cylinder", "cone", "sphere", "torus"}).Draw(t, "kind") {
		case "block":
			solid, err = brep.Block(r, r, h)
			area, volume = 2*r*r+4*r*h, r*r*h
		case "cylinder":
			solid, err = brep.Cylinder(r, h)
			area, volume = 2*pi*r*(r+h), pi*r*r*h
		case "cone":
			solid, err = brep.Cone(r, 0, h)
			area, volume = pi*r*(r+math.Hypot(r, h)), pi*r*r*h/3
		case "sphere":
			solid, err = brep.Sphere(r)
			area, volume = 4*pi*r*r, 4*pi*r*r*r/3
		case "torus":
			solid, err = brep.Torus(h, r)
			area, volume = 4*pi*pi*h*r, 2*pi*pi*h*r*r
		}
		if err != nil {
			t.Fatal(err)
		}
		sin, cos := math.Sincos(rapid.Float64Range(0, pi).Draw(t, "tilt"))
		at := brep.Frame{Origin: brep.Vec{X: h, Y: -r, Z: 3}, Z: brep.Vec{Y: sin, Z: cos}, X: brep.Vec{X: 1}}
		at = at.Turned(rapid.Float64Range(0, 2*pi).Draw(t, "turn"))
		part := brep.Part{Solids: []*brep.Solid{solid.Moved(at)}}
		got := measure(draw(t, part.Graph(rapid.SampledFrom([]brep.Unit{brep.Millimetre, brep.Inch}).Draw(t, "unit"))))
		wantNear(t, "area", got.area, area, chordArea)
		wantNear(t, "volume", got.volume, volume, chordVolume)
		wantEqual(t, "skipped", got.skipped, geometry.Skipped{})
	})
}

func TestAVoidIsTakenFromItsSolid(t *testing.T) {
	outer := entity("CLOSED_SHELL", list(face(sphere)))
	inner := entity("CLOSED_SHELL", list(face(entity("SPHERICAL_SURFACE", origin, 4.0))))
	voids := list(entity("ORIENTED_CLOSED_SHELL", "*", inner, false))
	for name, item := range map[string]string{
		"simple":  entity("BREP_WITH_VOIDS", outer, voids),
		"complex": "{(BREP_WITH_VOIDS(" + voids + ")FACETED_BREP()MANIFOLD_SOLID_BREP(" + outer + ")REPRESENTATION_ITEM(''))}",
	} {
		wantNear(t, name, measureItems(t, item).volume, 4*pi*(125-64)/3, chordVolume)
	}
}

func TestAnEdgeThatTwoFacesShareIsDrawnOnce(t *testing.T) {
	part := brep.Part{Solids: sample.Block(1, 2, 3)}
	wantNear(t, "length", measure(draw(t, part.Graph(brep.Millimetre))).length, 24, exact)
}

func TestASmallPartFarFromItsOriginStaysExact(t *testing.T) {
	got := measureItems(t, polyline(point(1e9, 0, 0), point(1e9+0.25, 0, 0)))
	wantNear(t, "length", got.length, 0.25, exact)
}

func TestOnlyItemsWithAnExtentCountAsSkipped(t *testing.T) {
	harmless := []string{point(1, 2, 3), floor, entity("LINE", point(0, 0, 0), vector(1, 0, 0))}
	got := measureItems(t, append(harmless, entity("CSG_SOLID", "$"), entity("BLOCK", origin, 1.0, 1.0, 1.0), "#999")...)
	wantEqual(t, "skipped", got.skipped, geometry.Skipped{Other: 3})
}

func TestLengthsComeOutInMillimetres(t *testing.T) {
	for unit, want := range map[string]float64{sample.Millimetre: 2, sample.Inch: 50.8, sample.Metre: 2000} {
		part := sample.TextPart{ID: 1, Units: []string{unit}, Items: []string{square(2)}}
		wantBox(t, measure(drawText(t, part.String())).box, box(0, 0, 0, want, want, 0), exact)
	}
}

func TestAnglesAreReadInTheUnitOfTheirRepresentation(t *testing.T) {
	inDegrees := func(item string) measures {
		part := sample.TextPart{ID: 1, Units: []string{sample.Millimetre, sample.Degree}, Items: []string{item}}
		return measure(drawText(t, part.String()))
	}
	wantNear(t, "arc", inDegrees(trimmed(circle(0, 2), 0, 90, true)).length, pi, chordLength)
	wantNear(t, "line", inDegrees(trimmed(entity("LINE", point(0, 0, 0), vector(1, 0, 0)), 0, 90, true)).length, 90, exact)
	for _, c := range []struct {
		name, item string
		area       float64
	}{
		{"plane", patch(floor, 0, 90, 0, 2), 180},
		{"cylinder", patch(cylinder, 0, 90, 0, 8), 20 * pi},
		{"cone", face(entity("CONICAL_SURFACE", origin, 3.0, 30.0), bound(against(rim(0, 3)))), 18 * pi},
		{"sphere", patch(sphere, 0, 90, 0, 90), 12.5 * pi},
		{
			"revolved line", patch(entity("SURFACE_OF_REVOLUTION", entity("LINE", point(5, 0, 0), vector(0, 0, 1)), zAxis), 0, 90, 0, 8),
			20 * pi,
		},
		{"revolved circle", patch(entity("SURFACE_OF_REVOLUTION", entity("CIRCLE", upright(10), 2.0), zAxis), 0, 90, 0, 180), 10 * pi * pi},
		{"extruded circle", patch(entity("SURFACE_OF_LINEAR_EXTRUSION", circle(0, 5), vector(0, 0, 1)), 0, 90, 0, 8), 20 * pi},
		{"offset cylinder", patch(entity("OFFSET_SURFACE", cylinder, 1.0, false), 0, 90, 0, 8), 24 * pi},
	} {
		wantNear(t, c.name, inDegrees(c.item).area, c.area, chordArea)
	}
}

func TestEachPartIsDrawnOnceAndPlacedThroughItsAssemblies(t *testing.T) {
	cart := sample.NewCart()
	for _, unit := range []brep.Unit{brep.Millimetre, brep.Inch} {
		scene := draw(t, cart.Root.Graph(unit))
		wantEqual(t, "shapes", len(scene.Shapes), 5)
		var parents []int
		for _, placed := range scene.Placed {
			parents = append(parents, placed.Parent)
		}
		wantEqual(t, "parents", fmt.Sprint(parents), "[-1 0 0 0 2 2 2 3 3 3]")
		wantNear(t, "volume", measure(scene).volume, 100*40*5+2*(4*40*4)+4*(12*3*12), exact)
		bounds, _ := scene.Bounds()
		wantBox(t, bounds, box(0, -3, 0, 100, 43, 25), exact)
	}
}

func TestTurnsApplyFromTheInnermostAssemblyOutwards(t *testing.T) {
	block := &brep.Part{Solids: sample.Block(1, 2, 3)}
	inner := &brep.Part{Components: []brep.Component{{Part: block, At: brep.At(10, 0, 0)}}}
	outer := &brep.Part{Components: []brep.Component{{Part: inner, At: brep.At(0, 0, 5).Turned(pi / 2)}}}
	wantBox(t, measure(draw(t, outer.Graph(brep.Millimetre))).box, box(-2, 10, 5, 0, 11, 8), exact)
}

func TestEveryWayOfStatingAPlaceGivesTheSamePlace(t *testing.T) {
	// The child is in inches, and is held by #31, which is one inch along its x. The parent is in metres.
	child := sample.TextPart{ID: 10, Units: []string{sample.Inch}, Items: []string{"#31", square(1)}}
	parent := sample.TextPart{ID: 1, Units: []string{sample.Metre}, Items: []string{"#30"}}
	both := "#30=AXIS2_PLACEMENT_3D(''," + point(0.1, 0, 0) + ",$," + direction(0, 1, 0) + ");" +
		"#31=AXIS2_PLACEMENT_3D(''," + point(1, 0, 0) + ",$,$);" + child.String()
	related := func(first, second sample.TextPart, items string) string {
		return parent.String() + parent.Uses(20, child) +
			sample.Relation(20, first.Representation(), second.Representation(), "{ITEM_DEFINED_TRANSFORMATION('','',"+items+")}")
	}
	mapping := parent
	mapping.Items = []string{entity("MAPPED_ITEM", "{REPRESENTATION_MAP(#31,"+child.Representation()+")}", "#30")}
	for name, text := range map[string]string{
		"child first":                related(child, parent, "#31,#30"),
		"parent first":               related(parent, child, "#30,#31"),
		"only the shapes turned":     related(parent, child, "#31,#30"),
		"only the axes turned round": related(child, parent, "#30,#31"),
		"mapped item":                mapping.String() + mapping.Uses(20, child),
	} {
		t.Run(name, func(t *testing.T) {
			got := measure(drawText(t, both+text))
			wantBox(t, got.box, box(74.6, -25.4, 0, 100, 0, 0), exact)
			wantNear(t, "area", got.area, 25.4*25.4, exact)
		})
	}
}

func TestAMappedItemIsMovedScaledAndMirrored(t *testing.T) {
	inches := "{(GLOBAL_UNIT_ASSIGNED_CONTEXT((" + sample.Inch + "))REPRESENTATION_CONTEXT('',''))}"
	operator := func(y, scale float64) string {
		return entity("CARTESIAN_TRANSFORMATION_OPERATOR_3D", "'',$", direction(1, 0, 0), direction(0, y, 0), point(0, 0, 7), scale, "$")
	}
	for _, c := range []struct {
		name, space, from, to string
		up                    float64
		box                   geometry.Box
	}{
		{"moved", "$", sample.Axes(1, 0, 0), sample.Axes(0, 0, 7), 4, box(-1, 0, 7, 1, 2, 7)},
		{"in inches", inches, sample.Axes(1, 0, 0), sample.Axes(0, 0, 7), 50.8 * 50.8, box(-25.4, 0, 7, 25.4, 50.8, 7)},
		{"scaled", "$", origin, operator(1, 3), 36, box(0, 0, 7, 6, 6, 7)},
		{"mirrored", "$", origin, operator(-1, 1), 4, box(0, -2, 7, 2, 0, 7)},
	} {
		t.Run(c.name, func(t *testing.T) {
			source := "{REPRESENTATION_MAP(" + c.from + "," + entity("SHAPE_REPRESENTATION", list(square(2)), c.space) + ")}"
			got := measureItems(t, entity("MAPPED_ITEM", source, c.to))
			wantBox(t, got.box, c.box, exact)
			wantNear(t, "area seen from above", got.facing.Z, c.up, exact)
		})
	}
}

func TestAMappedItemKeepsItsSizeInAPartWithAnotherUnit(t *testing.T) {
	inMillimetres := "{REPRESENTATION_MAP(" + origin + "," + entity("SHAPE_REPRESENTATION", list(square(2)), "$") + ")}"
	item := entity("MAPPED_ITEM", inMillimetres, sample.Axes(1, 0, 0))
	part := sample.TextPart{ID: 1, Units: []string{sample.Inch}, Items: []string{item}}
	wantBox(t, measure(drawText(t, part.String())).box, box(25.4, 0, 0, 27.4, 2, 0), exact)
}

func TestAShapeThatMapsItselfEnds(t *testing.T) {
	got := measureItems(t, entity("MAPPED_ITEM", "{REPRESENTATION_MAP("+origin+",#4)}", origin))
	if got.skipped.Other == 0 {
		t.Error("nothing was counted as skipped")
	}
}

func TestAnAssemblyThatHoldsItselfIsPlacedOnce(t *testing.T) {
	a, b := sample.TextPart{ID: 1}, sample.TextPart{ID: 10}
	scene := drawText(t, a.String()+b.String()+a.Uses(20, b)+b.Uses(21, a))
	wantEqual(t, "placed", len(scene.Placed), 2)
}

func TestAnAssemblyOfMillionsIsRefused(t *testing.T) {
	part := &brep.Part{}
	for range 2 {
		part = &brep.Part{Components: slices.Repeat([]brep.Component{{Part: part, At: brep.At(0, 0, 0)}}, 1001)}
	}
	_, err := geometry.Draw(part.Graph(brep.Millimetre))
	wantEqual(t, "kind of error", fault.KindOf(err), fault.Limit)
}

func surfaceStyle(colour string) string {
	fill := "{SURFACE_STYLE_FILL_AREA(" + entity("FILL_AREA_STYLE", list(entity("FILL_AREA_STYLE_COLOUR", colour))) + ")}"
	return "({PRESENTATION_STYLE_ASSIGNMENT(({SURFACE_STYLE_USAGE(.BOTH.," + entity("SURFACE_SIDE_STYLE", list(fill)) + ")}))})"
}

func TestFacesTakeTheNearestColour(t *testing.T) {
	// The shell #20 holds the faces #21 and #22, whose areas are 1 and 4.
	shell := onePart("#20") + "#20=OPEN_SHELL('',(#21,#22));" +
		"#21=ORIENTED_FACE('',*," + square(1) + ",.T.);#22=ORIENTED_FACE('',*," + square(2) + ",.T.);"
	red, orange := "{DRAUGHTING_PRE_DEFINED_COLOUR('Red')}", entity("COLOUR_RGB", 1.5, 0.5, -1.0)
	styled := func(item, colour string) string {
		return "#40=STYLED_ITEM(''," + surfaceStyle(colour) + "," + item + ");"
	}
	for _, c := range []struct {
		name, styles string
		want         map[string]float64
	}{
		{"none", "", map[string]float64{"": 5}},
		{"by name", styled("#20", red), map[string]float64{"#ff0000": 5}},
		{"levels out of range", styled("#20", orange), map[string]float64{"#ff8000": 5}},
		{"of the representation", styled("#4", red), map[string]float64{"#ff0000": 5}},
		{"of one face", styled("#21", red), map[string]float64{"#ff0000": 1, "": 4}},
		{
			"face over shell", styled("#20", red) + "#41=STYLED_ITEM(''," + surfaceStyle(orange) + ",#22);",
			map[string]float64{"#ff0000": 1, "#ff8000": 4},
		},
		{
			"overridden", "#39=OVER_RIDING_STYLED_ITEM(''," + surfaceStyle(orange) + ",#20,#40);" + styled("#20", red),
			map[string]float64{"#ff8000": 5},
		},
		{
			"of lines only", "#40=STYLED_ITEM('',({PRESENTATION_STYLE_ASSIGNMENT((" + entity("CURVE_STYLE", "$,$", red) + "))}),#20);",
			map[string]float64{"": 5},
		},
		{"a style in a circle", "#40=STYLED_ITEM('',(#41),#20);#41=PRESENTATION_STYLE_ASSIGNMENT((#41));", map[string]float64{"": 5}},
	} {
		if got := measure(drawText(t, shell+c.styles)).byColour; !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

// inked returns the length of a drawing's lines, where the longer side of what is drawn is 1.
func inked(t *testing.T, scene *geometry.Scene) (length float64) {
	t.Helper()
	var svg strings.Builder
	if err := scene.WriteSVG(&svg, ""); err != nil {
		t.Fatal(err)
	}
	_, path, _ := strings.Cut(svg.String(), `<path d="`)
	path, _, _ = strings.Cut(path, `"`)
	for stroke := range strings.SplitSeq(strings.TrimPrefix(path, "M"), "M") {
		var last brep.Vec
		for i, coordinates := range strings.Split(stroke, "L") {
			var p brep.Vec
			if _, err := fmt.Sscan(coordinates, &p.X, &p.Y); err != nil {
				t.Fatal(err)
			}
			if i > 0 {
				length += p.Sub(last).Len()
			}
			last = p
		}
	}
	return length / 2000
}

func TestADrawingShowsOnlyWhatIsInFront(t *testing.T) {
	// A cube looks like a hexagon two edges high, with three more edges inside it.
	cube := brep.Part{Solids: sample.Block(10, 10, 10)}
	wantNear(t, "a cube's nine edges", inked(t, draw(t, cube.Graph(brep.Millimetre))), 4.5, chordLength)
	cube.Solids = append(cube.Solids, sample.Block(2, 2, 2)[0].Moved(brep.At(1, 2, 3)))
	wantNear(t, "with another inside", inked(t, draw(t, cube.Graph(brep.Millimetre))), 4.5, chordLength)
}

func TestADrawingShowsTheSilhouetteOfACurvedFace(t *testing.T) {
	// With an edge somewhere, the borders of the mesh are not drawn. This one is hidden.
	scene := drawText(t, onePart(sphere, polyline(point(0, 0, 0), point(1, 0, 0))))
	wantNear(t, "outline", inked(t, scene), pi, 0.1)
}

func TestADrawingSaysWhatItLacks(t *testing.T) {
	var svg strings.Builder
	if err := drawText(t, onePart(square(1), circle(0, 0))).WriteSVG(&svg, ""); err != nil {
		t.Fatal(err)
	}
	if want := "<desc>Not drawn: 1 edges, 0 faces and 0 other items.</desc>"; !strings.Contains(svg.String(), want) {
		t.Errorf("%s lacks %s", &svg, want)
	}
}

func TestAModelWithNoGeometryHasNoBoundsAndNoDrawing(t *testing.T) {
	scene := draw(t, corpus.Parse(t, "#1=PRODUCT('P','','',());"))
	_, bounded := scene.Bounds()
	wantEqual(t, "bounded", bounded, false)
	wantEqual(t, "kind of error", fault.KindOf(scene.WriteSVG(&strings.Builder{}, "")), fault.Invalid)
}
