package geometry_test

import (
	"math"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry"
)

const pi = math.Pi

// The knots and weights that make a circle of nine control points, on a square.
const (
	circleKnots   = "(3,2,2,2,3),(0.,1.,2.,3.,4.)"
	diagonalShare = math.Sqrt2 / 2
)

var circleCorners = [][3]float64{
	{1, 0, 1}, {1, 1, diagonalShare}, {0, 1, 1}, {-1, 1, diagonalShare}, {-1, 0, 1},
	{-1, -1, diagonalShare}, {0, -1, 1}, {1, -1, diagonalShare}, {1, 0, 1},
}

func splineCircle(radius float64) string {
	var points []string
	var weights []float64
	for _, c := range circleCorners {
		points = append(points, point(radius*c[0], radius*c[1], 0))
		weights = append(weights, c[2])
	}
	return "{(BOUNDED_CURVE()B_SPLINE_CURVE(2," + list(points...) + ",.UNSPECIFIED.,.F.,.F.)" +
		"B_SPLINE_CURVE_WITH_KNOTS(" + circleKnots + ",.UNSPECIFIED.)CURVE()GEOMETRIC_REPRESENTATION_ITEM()" +
		"RATIONAL_B_SPLINE_CURVE(" + sample.Reals(weights...) + ")REPRESENTATION_ITEM(''))}"
}

func spline(name string, degree int, points string, rest ...any) string {
	return entity(name, append([]any{degree, points, ".UNSPECIFIED.", false, false}, rest...)...)
}

// arch is the control points of the parabola y = 1 - x², from x = -1 to 1.
var arch = list(point(-1, 0, 0), point(0, 2, 0), point(1, 0, 0))

var archLength = math.Sqrt(5) + math.Asinh(2)/2

type curveCase struct {
	name, item string
	length     float64
	box        geometry.Box
}

func checkCurves(t *testing.T, cases []curveCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got := measureItems(t, c.item)
			wantNear(t, "length", got.length, c.length, chordLength)
			wantBox(t, got.box, c.box, chordLength)
			wantEqual(t, "skipped", got.skipped, geometry.Skipped{})
		})
	}
}

func TestLinesAndConicsHaveTheirLengthAndExtent(t *testing.T) {
	line := entity("LINE", point(1, 1, 1), vector(3, 4, 0))
	flatAxes := entity("AXIS2_PLACEMENT_2D", point(1, 2), direction(0, 1))
	checkCurves(t, []curveCase{
		{"polyline", polyline(point(0, 0, 0), point(3, 4, 0), point(3, 4, 12)), 17, box(0, 0, 0, 3, 4, 12)},
		{"line, in steps of its vector", trimmed(line, 1, 3, true), 10, box(4, 5, 1, 10, 13, 1)},
		{"circle", circle(2, 5), 10 * pi, box(-5, -5, 2, 5, 5, 2)},
		{"upright circle", entity("CIRCLE", upright(7), 2.0), 4 * pi, box(5, 0, -2, 9, 0, 2)},
		{"arc on flat axes", trimmed(entity("CIRCLE", flatAxes, 1.0), 0, pi, true), pi, box(0, 1, 0, 1, 3, 0)},
		{"quarter", trimmed(circle(0, 2), 0, pi/2, true), pi, box(0, 0, 0, 2, 2, 0)},
		{"the other three quarters", trimmed(circle(0, 2), 0, pi/2, false), 3 * pi, box(-2, -2, 0, 2, 2, 0)},
		{"arc over the joint", trimmed(circle(0, 2), 3*pi/2, pi/2, true), 2 * pi, box(0, -2, 0, 2, 2, 0)},
		// Ramanujan's formula.
		{"ellipse", entity("ELLIPSE", origin, 5.0, 3.0), pi * (24 - math.Sqrt(18*14)), box(-5, -3, 0, 5, 3, 0)},
		{"parabola", trimmed(entity("PARABOLA", origin, 0.25), -2, 2, true), archLength, box(0, -1, 0, 1, 1, 0)},
	})
}

func TestAnEdgeRunsBetweenItsVertices(t *testing.T) {
	east, north, south := point(2, 0, 0), point(0, 2, 0), point(0, -2, 0)
	// The ellipse's arc is a whole quarter, and the hyperbola's length is by Simpson's rule.
	ellipse, hyperbola := entity("ELLIPSE", origin, 5.0, 3.0), entity("HYPERBOLA", origin, 4.0, 4.0)
	checkCurves(t, []curveCase{
		{"line", edge(east, point(5, 4, 0), entity("LINE", point(-1, -4, 0), vector(6, 8, 0)), true), 5, box(2, 0, 0, 5, 4, 0)},
		{"circle", edge(east, north, circle(0, 2), true), pi, box(0, 0, 0, 2, 2, 0)},
		{"against a circle", edge(east, north, circle(0, 2), false), 3 * pi, box(-2, -2, 0, 2, 2, 0)},
		{"all round a circle", edge(north, north, circle(0, 2), true), 4 * pi, box(-2, -2, 0, 2, 2, 0)},
		{"against a reversed arc", edge(east, north, trimmed(circle(0, 2), pi, 0, false), false), pi, box(0, 0, 0, 2, 2, 0)},
		{"seam", edge(east, north, entity("SEAM_CURVE", circle(0, 2), "()", ".CURVE_3D."), true), pi, box(0, 0, 0, 2, 2, 0)},
		{"ellipse", edge(point(5, 0, 0), point(0, 3, 0), ellipse, true), pi * (24 - math.Sqrt(18*14)) / 4, box(0, 0, 0, 5, 3, 0)},
		{"hyperbola", edge(point(4, 0, 0), point(5, 3, 0), hyperbola, true), 3.1993, box(4, 0, 0, 5, 3, 0)},
		{"parabola", edge(point(0, 0, 0), point(1, 1, 0), entity("PARABOLA", origin, 0.25), true), archLength / 2, box(0, 0, 0, 1, 1, 0)},
		{"spline", edge(point(0, 1, 0), point(1, 0, 0), spline("BEZIER_CURVE", 2, arch), true), archLength / 2, box(0, 0, 0, 1, 1, 0)},
		{"over a closed spline's joint", edge(south, north, splineCircle(2), true), 2 * pi, box(0, -2, 0, 2, 2, 0)},
		{"against a closed spline", edge(south, north, splineCircle(2), false), 2 * pi, box(-2, -2, 0, 0, 2, 0)},
	})
}

func TestSplinesFollowTheirKnotsAndWeights(t *testing.T) {
	twoArches := list(point(-1, 0, 0), point(0, 2, 0), point(1, 0, 0), point(2, -2, 0), point(3, 0, 0))
	// The same two arches: a simple inner knot lies halfway between two control points.
	smooth := list(point(-1, 0, 0), point(0, 2, 0), point(2, -2, 0), point(3, 0, 0))
	// A uniform quadratic starts and ends halfway along its first and last legs.
	loose := list(point(-2, -2, 0), point(0, 2, 0), point(2, -2, 0))
	corner := list(point(2, 0, 0), point(2, 2, 0), point(0, 2, 0))
	checkCurves(t, []curveCase{
		{"knots", spline("B_SPLINE_CURVE_WITH_KNOTS", 2, arch, "(3,3),(2.,7.),.UNSPECIFIED."), archLength, box(-1, 0, 0, 1, 1, 0)},
		{"Bézier pieces", spline("BEZIER_CURVE", 2, twoArches), 2 * archLength, box(-1, -1, 0, 3, 1, 0)},
		{"quasi-uniform", spline("QUASI_UNIFORM_CURVE", 2, smooth), 2 * archLength, box(-1, -1, 0, 3, 1, 0)},
		{"uniform", spline("UNIFORM_CURVE", 2, loose), archLength, box(-1, 0, 0, 1, 1, 0)},
		{"rational circle", splineCircle(3), 6 * pi, box(-3, -3, 0, 3, 3, 0)},
		{
			"rational Bézier",
			"{(BEZIER_CURVE()B_SPLINE_CURVE(2," + corner + ",.UNSPECIFIED.,.F.,.F.)RATIONAL_B_SPLINE_CURVE((1.,1.,2.)))}",
			pi, box(0, 0, 0, 2, 2, 0),
		},
	})
}

func TestCurvesAreBuiltFromOtherCurves(t *testing.T) {
	piece := func(curve string, forward string) string {
		return "{COMPOSITE_CURVE_SEGMENT(.CONTINUOUS.," + forward + "," + curve + ")}"
	}
	// A piece that ran the wrong way would add a jump to the length.
	hook := list(piece(trimmed(circle(0, 2), 0, pi, true), ".T."), piece(polyline(point(-2, -5, 0), point(-2, 0, 0)), ".F."))
	helix := entity("DEFINITIONAL_REPRESENTATION", list(polyline(point(0, 0), point(2*pi, 8*pi))), "$")
	byPoints := entity("TRIMMED_CURVE", circle(0, 2), list("PARAMETER_VALUE(0.)", point(2, 0, 0)),
		list("PARAMETER_VALUE(90.)", point(0, 2, 0)), true, ".PARAMETER.")
	checkCurves(t, []curveCase{
		{"composite", entity("COMPOSITE_CURVE", hook, false), 2*pi + 5, box(-2, -5, 0, 2, 2, 0)},
		{"helix on a cylinder", entity("PCURVE", entity("CYLINDRICAL_SURFACE", origin, 3.0), helix), 10 * pi, box(-3, -3, 0, 3, 3, 8*pi)},
		{"points outrank parameters", byPoints, pi, box(0, 0, 0, 2, 2, 0)},
		{"set", entity("GEOMETRIC_CURVE_SET", list(circle(0, 1), circle(4, 2))), 6 * pi, box(-2, -2, 0, 2, 2, 4)},
	})
}

func TestAFaultyCurveIsCountedAndTheRestDrawn(t *testing.T) {
	withKnots := func(degree int, knots string) string {
		return spline("B_SPLINE_CURVE_WITH_KNOTS", degree, arch, knots, ".UNSPECIFIED.")
	}
	for name, item := range map[string]string{
		"no radius":           circle(0, 0),
		"no axes":             entity("CIRCLE", "$", 1.0),
		"negative axis":       entity("ELLIPSE", origin, 1.0, -1.0),
		"no ends":             entity("PARABOLA", origin, 1.0),
		"no direction":        trimmed(entity("LINE", point(0, 0, 0), vector(0, 0, 0)), 0, 1, true),
		"no trim":             entity("TRIMMED_CURVE", circle(0, 1), "()", "()", true, ".PARAMETER."),
		"one point":           polyline(point(0, 0, 0)),
		"four coordinates":    polyline(point(0, 0, 0), point(1, 2, 3, 4)),
		"out of range":        circle(0, 1e30),
		"too few knots":       withKnots(2, "(3,2),(0.,1.)"),
		"too many knots":      withKnots(2, "(3,1000000000000),(0.,1.)"),
		"falling knots":       withKnots(2, "(3,3),(1.,0.)"),
		"too few points":      withKnots(3, "(4,3),(0.,1.)"),
		"a negative weight":   spline("RATIONAL_B_SPLINE_CURVE", 2, arch, "(1.,-0.1,1.)"),
		"too few weights":     spline("RATIONAL_B_SPLINE_CURVE", 2, arch, "(1.,1.)"),
		"defined by itself":   "#20",
		"of an unknown type":  entity("CLOTHOID_CURVE", origin),
		"an edge on no curve": edge(point(0, 0, 0), point(1, 0, 0), "$", true),
	} {
		t.Run(name, func(t *testing.T) {
			text := onePart(item, polyline(point(0, 0, 0), point(7, 0, 0))) + "#20=SURFACE_CURVE('',#20,(),.CURVE_3D.);"
			got := measure(drawText(t, text))
			wantEqual(t, "skipped", got.skipped, geometry.Skipped{Edges: 1})
			wantNear(t, "length", got.length, 7, exact)
		})
	}
}
