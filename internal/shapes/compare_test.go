package shapes_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// bracket is a plate with rounded corners, two holes and a boss, beside a ring.
type bracket struct {
	length, width, height, corner float64
	holeX, holeY, holeRadius      float64
	bossHeight, tube              float64
	seams                         float64 // the angle at which circles start
	split                         bool    // a straight side is two faces
}

func randomBracket(random *rand.Rand) bracket {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	return bracket{
		length: between(60, 900), width: between(40, 90), height: between(1, 30), corner: between(1, 5),
		holeX: between(12, 18), holeY: between(12, 20), holeRadius: between(0.5, 4), bossHeight: between(1, 9), tube: between(1, 4),
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (b bracket) solids() []*brep.Solid {
	circle := func(centre plane.Point, radius float64) plane.Contour {
		return plane.Contour{plane.Arc(centre, centre.Add(plane.Polar(radius, b.seams)), brep.FullTurn)}
	}
	outline := must(plane.Rectangle(plane.Pt(0, 0), plane.Pt(b.length, b.width)).CutCorners(func(int) plane.Corner {
		return plane.Round(b.corner)
	}))
	if side := slices.IndexFunc(outline, func(s plane.Segment) bool { return !s.IsArc() }); b.split {
		s := outline[side]
		outline = slices.Replace(outline, side, side+1, plane.Straight(s.From, s.At(0.3)), plane.Straight(s.At(0.3), s.To))
	}
	plate := must(brep.Extrude(outline, b.height, circle(plane.Pt(b.holeX, b.holeY), b.holeRadius), circle(plane.Pt(30, 25), 2)))
	plate = must(plate.Boss(circle(plane.Pt(45, 20), 5), b.height, b.height+b.bossHeight))
	return []*brep.Solid{plate, must(brep.Torus(12, b.tube)).Moved(brep.At(-30, 0, 0).Turned(b.seams))}
}

func graphOf(unit brep.Unit, solids ...*brep.Solid) *graph.Graph {
	return (&brep.Part{Number: "P", Solids: solids}).Graph(unit)
}

func formOf(g *graph.Graph) *shapes.Form { return shapes.Of(g).Form(product.Of(g).Parts[0]) }

// loosely states an accuracy far looser than any that counts, and rounds the points to match.
func loosely(g *graph.Graph) *graph.Graph {
	var put []part21.Instance
	for _, in := range g.Instances() {
		put = append(put, in.MapLeaves(func(v part21.Value) part21.Value {
			x, isNumber := v.Float()
			switch {
			case isNumber && in.Type() == "UNCERTAINTY_MEASURE_WITH_UNIT":
				return part21.Real(0.01)
			case isNumber && in.Type() == "CARTESIAN_POINT":
				return part21.Real(plane.Rounded(x, 6))
			}
			return v
		}))
	}
	return g.Edit(put, nil)
}

// rewritten returns the bracket as some other export.
func (b bracket) rewritten(random *rand.Rand) *graph.Graph {
	b.seams, b.split = float64(random.IntN(3))*random.Float64()*3, random.IntN(2) == 0
	g := graphOf([]brep.Unit{brep.Millimetre, brep.Inch}[random.IntN(2)], b.solids()...)
	if random.IntN(2) == 0 {
		g = loosely(g)
	}
	return sample.Rewrite(g, random.Uint64())
}

func TestNoRewritingChangesAShape(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 60 {
		b := randomBracket(random)
		if d := shapes.Compare(formOf(b.rewritten(random)), formOf(b.rewritten(random))); !d.Same {
			t.Errorf("%+v: %+v", b, d)
		}
	}
}

func TestTwoThousandthsOfAMillimetreAreAlwaysAChange(t *testing.T) {
	const step = 0.002
	random := rand.New(rand.NewPCG(2, 0))
	for name, edit := range map[string]func(*bracket){
		"a hole moves, which keeps volume and area": func(b *bracket) {
			way := plane.Polar(step, 7*random.Float64())
			b.holeX, b.holeY = b.holeX+way.X, b.holeY+way.Y
		},
		"a hole grows":       func(b *bracket) { b.holeRadius += step },
		"an end moves":       func(b *bracket) { b.length -= step },
		"the plate thickens": func(b *bracket) { b.height += step },
		"the boss grows":     func(b *bracket) { b.bossHeight += step },
		"the corners change": func(b *bracket) { b.corner += step },
		"the ring thickens":  func(b *bracket) { b.tube += step },
	} {
		for range 10 {
			b := randomBracket(random)
			edited := b
			edit(&edited)
			if shapes.Compare(formOf(b.rewritten(random)), formOf(edited.rewritten(random))).Same {
				t.Errorf("%s in %+v, and it counts as the same", name, b)
			}
		}
	}
}

func TestTheStatedAccuracyDecidesBelowAThousandth(t *testing.T) {
	a, b := graphOf(brep.Millimetre, sample.Block(9, 9, 9)...), graphOf(brep.Millimetre, sample.Block(9, 9, 9.0005)...)
	if shapes.Compare(formOf(a), formOf(b)).Same {
		t.Error("in accurate files it is no change")
	}
	if !shapes.Compare(formOf(a), formOf(loosely(b))).Same {
		t.Error("in a loose file it is a change")
	}
}

func TestBodiesCountAndSoDoesTheSideThatIsSolid(t *testing.T) {
	cube := sample.Block(9, 9, 9)[0]
	once := graphOf(brep.Millimetre, cube)
	if shapes.Compare(formOf(once), formOf(graphOf(brep.Inch, cube, cube.Moved(brep.At(0, 0, 0))))).Same {
		t.Error("a second body in the same place is no change")
	}
	solid := once.At(once.OfType(func(name string) bool { return name == "MANIFOLD_SOLID_BREP" })[0])
	hollow := part21.NewInstance(solid.ID, "shell_based_surface_model", solid.Param(0), part21.List(solid.Param(1)))
	if shapes.Compare(formOf(once), formOf(once.Edit([]part21.Instance{hollow}, nil))).Same {
		t.Error("a solid's skin is the same as the solid")
	}
}

func itemsForm(t *testing.T, items ...string) *shapes.Form {
	return formOf(corpus.Parse(t, sample.Unnest(sample.TextPart{ID: 1, Number: "P", Items: items}.String())))
}

// cloth is a flat square as a spline of many pieces, with one control point lifted.
func cloth(size, row, column int, lift float64) string {
	var rows []string
	for i := range size {
		var points []string
		for j := range size {
			height := 0.0
			if i == row && j == column {
				height = lift
			}
			points = append(points, sample.Point(10*float64(i)/float64(size-1), 10*float64(j)/float64(size-1), height))
		}
		rows = append(rows, "("+strings.Join(points, ",")+")")
	}
	return "{QUASI_UNIFORM_SURFACE('',3,3,(" + strings.Join(rows, ",") + "),.UNSPECIFIED.,.F.,.F.,.F.)}"
}

func square(side float64) string {
	return "{RECTANGULAR_TRIMMED_SURFACE('',{PLANE(''," + sample.Axes(0, 0, 0) + ")},0.," + part21.Real(side).String() + ",0.,10.,.T.,.T.)}"
}

func TestTheKindOfSurfaceDoesNotMatterAndEachControlPointDoes(t *testing.T) {
	flat := itemsForm(t, cloth(20, 0, 0, 0))
	if d := shapes.Compare(itemsForm(t, square(10)), flat); !d.Same {
		t.Errorf("a plane differs from a flat spline: %+v", d)
	}
	for row := 1; row < 20; row += 3 {
		// The surface rises by less than half of what its control point does.
		if shapes.Compare(flat, itemsForm(t, cloth(20, row, 11, 0.005))).Same {
			t.Errorf("a bump in row %d is no change", row)
		}
	}
}

func TestTheFreeEdgeOfASheetIsHeldToTheTolerance(t *testing.T) {
	sheet := func(side float64) *shapes.Form {
		corners := sample.Point(0, 0, 0) + "," + sample.Point(side, 0, 0) + "," + sample.Point(side, 50, 0) + "," + sample.Point(0, 50, 0)
		return itemsForm(t, "{FACE('',({FACE_BOUND('',{POLY_LOOP('',("+corners+"))},.T.)}))}")
	}
	if shapes.Compare(sheet(50), sheet(50.002)).Same {
		t.Error("a wider polygon is the same")
	}
	if shapes.Compare(itemsForm(t, square(10)), itemsForm(t, square(10.002))).Same {
		t.Error("a wider trimmed surface is the same")
	}
}

func TestWhatCannotBeReadIsInDoubtUnlessItIsWrittenAlike(t *testing.T) {
	ball := func(radius string) *shapes.Form {
		return itemsForm(t, "{CSG_SOLID('',{SPHERE('',"+radius+","+sample.Point(0, 0, 0)+")})}")
	}
	if !shapes.Compare(ball("2."), ball("2.")).Same {
		t.Error("it differs from itself")
	}
	if d := shapes.Compare(ball("2."), ball("3.")); d.Same || !d.Doubt {
		t.Errorf("got %+v", d)
	}
}
