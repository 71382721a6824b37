package geometry_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry"
)

var (
	floor    = entity("PLANE", origin)
	cylinder = entity("CYLINDRICAL_SURFACE", origin, 5.0)
	cone     = entity("CONICAL_SURFACE", origin, 3.0, math.Atan(0.75)) // its apex is at z = -4
	sphere   = entity("SPHERICAL_SURFACE", origin, 5.0)
	torus    = entity("TOROIDAL_SURFACE", origin, 10.0, 2.0)
	zAxis    = entity("AXIS1_PLACEMENT", point(0, 0, 0), direction(0, 0, 1))
)

type faceCase struct {
	name, item string
	area       float64
	box        geometry.Box
}

func checkFaces(t *testing.T, cases []faceCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got := measureItems(t, c.item)
			wantNear(t, "area", got.area, c.area, chordArea)
			wantBox(t, got.box, c.box, chordArea)
			wantEqual(t, "normals that point backwards", got.askew, 0)
			wantEqual(t, "skipped", got.skipped, geometry.Skipped{})
		})
	}
}

// band returns the face between two circles about the Z axis, with no seam.
func band(surface, lower, upper string, holes ...string) string {
	return face(surface, append([]string{bound(along(lower)), bound(against(upper))}, holes...)...)
}

func patch(surface string, u0, u1, v0, v1 float64) string {
	return entity("RECTANGULAR_TRIMMED_SURFACE", surface, u0, u1, v0, v1, true, true)
}

func TestFlatFacesHaveTheirArea(t *testing.T) {
	ell := polygon(point(0, 0, 0), point(4, 0, 0), point(4, 1, 0), point(1, 1, 0), point(1, 3, 0), point(0, 3, 0))
	frame := polygon(point(-4, -4, 0), point(4, -4, 0), point(4, 4, 0), point(-4, 4, 0))
	underArch := bound(along(segment(point(-1, 0, 0), point(1, 0, 0))),
		against(edge(point(-1, 0, 0), point(1, 0, 0), spline("BEZIER_CURVE", 2, arch), true)))
	slope := polygon(point(0, 0, 0), point(2, 0, 0), point(2, 3, 4), point(0, 3, 4))
	checkFaces(t, []faceCase{
		{"concave", face(floor, ell), 6, box(0, 0, 0, 4, 3, 0)},
		{"disc", face(floor, bound(along(rim(0, 3)))), 9 * pi, box(-3, -3, 0, 3, 3, 0)},
		{"hole", face(floor, frame, bound(against(rim(0, 3)))), 64 - 9*pi, box(-4, -4, 0, 4, 4, 0)},
		{"hole listed first", face(floor, bound(against(rim(0, 3))), frame), 64 - 9*pi, box(-4, -4, 0, 4, 4, 0)},
		{"under a spline", face(floor, underArch), 4.0 / 3, box(-1, 0, 0, 1, 1, 0)},
		{"no surface given", entity("FACE", list(slope)), 10, box(0, 0, 0, 2, 3, 4)},
		{"by curves", entity("CURVE_BOUNDED_SURFACE", floor, list(circle(0, 3), circle(0, 1)), false), 8 * pi, box(-3, -3, 0, 3, 3, 0)},
		{"by parameters", patch(floor, 1, 3, -2, 5), 14, box(1, -2, 0, 3, 5, 0)},
	})
}

// window returns a hole in the cylinder, one radian wide and from z = 2 to z = 6.
func window(middle float64) string {
	at := func(angle, z float64) string { return point(5*math.Cos(angle), 5*math.Sin(angle), z) }
	left, right := middle-0.5, middle+0.5
	return bound(along(segment(at(left, 2), at(left, 6))), along(edge(at(left, 6), at(right, 6), circle(6, 5), true)),
		along(segment(at(right, 6), at(right, 2))), along(edge(at(right, 2), at(left, 2), circle(2, 5), false)))
}

func TestCylindersAndConesHaveTheirArea(t *testing.T) {
	seam, slant := segment(point(5, 0, 0), point(5, 0, 8)), segment(point(0, 0, -4), point(3, 0, 0))
	seamed := bound(along(rim(0, 5)), along(seam), against(rim(8, 5)), against(seam))
	apex := entity("FACE_BOUND", entity("VERTEX_LOOP", entity("VERTEX_POINT", point(0, 0, -4))), true)
	narrowing := entity("CONICAL_SURFACE", origin, 3.0, -math.Atan(0.75))
	tube := box(-5, -5, 0, 5, 5, 8)
	checkFaces(t, []faceCase{
		{"cylinder with a seam", face(cylinder, seamed), 80 * pi, tube},
		{"cylinder with no seam", band(cylinder, rim(0, 5), rim(8, 5)), 80 * pi, tube},
		{"both rims run one way", face(cylinder, bound(along(rim(0, 5))), bound(along(rim(8, 5)))), 80 * pi, tube},
		{"window opposite the seam", face(cylinder, seamed, window(pi)), 80*pi - 20, tube},
		{"window before the seam", face(cylinder, seamed, window(-1)), 80*pi - 20, tube},
		{"window where the rims start", band(cylinder, rim(0, 5), rim(8, 5), window(0)), 80*pi - 20, tube},
		{"two windows", band(cylinder, rim(0, 5), rim(8, 5), window(0), window(pi)), 80*pi - 40, tube},
		{"half, over the joint", patch(cylinder, 3*pi/2, pi/2, 0, 8), 40 * pi, box(0, -5, 0, 5, 5, 8)},
		{
			"a quarter, backwards", entity("RECTANGULAR_TRIMMED_SURFACE", cylinder, pi/2, 0.0, 8.0, 0.0, false, false),
			20 * pi, box(0, 0, 0, 5, 5, 8),
		},
		{"frustum", band(cone, rim(0, 3), rim(4, 6)), 45 * pi, box(-6, -6, 0, 6, 6, 4)},
		{"cone with a seam", face(cone, bound(along(slant), against(rim(0, 3)), against(slant))), 15 * pi, box(-3, -3, -4, 3, 3, 0)},
		{"cone with a vertex loop", face(cone, bound(against(rim(0, 3))), apex), 15 * pi, box(-3, -3, -4, 3, 3, 0)},
		{"cone that narrows", face(narrowing, bound(along(rim(0, 3)))), 15 * pi, box(-3, -3, 0, 3, 3, 4)},
	})
}

func TestSpheresAndToriHaveTheirArea(t *testing.T) {
	meridian := edge(point(0, 0, -5), point(0, 0, 5), entity("CIRCLE", upright(0), 5.0), true)
	aboutX := edge(point(4, 3, 0), point(4, 3, 0), entity("CIRCLE", axes(point(4, 0, 0), direction(1, 0, 0), "$"), 3.0), true)
	section := edge(point(12, 0, 0), point(12, 0, 0), entity("CIRCLE", upright(10), 2.0), true)
	sectionAtY := edge(point(0, 12, 0), point(0, 12, 0), entity("CIRCLE", axes(point(0, 10, 0), direction(1, 0, 0), "$"), 2.0), true)
	ball, ring := box(-5, -5, -5, 5, 5, 5), box(-12, -12, -2, 12, 12, 2)
	checkFaces(t, []faceCase{
		{"sphere by itself", sphere, 100 * pi, ball},
		{"sphere with a seam", face(sphere, bound(along(meridian), against(meridian))), 100 * pi, ball},
		{"cap", face(sphere, bound(along(rim(3, 4)))), 20 * pi, box(-4, -4, 3, 4, 4, 5)},
		{"all but a cap", face(sphere, bound(against(rim(3, 4)))), 80 * pi, box(-5, -5, -5, 5, 5, 3)},
		{"zone", band(sphere, rim(-4, 3), rim(3, 4)), 70 * pi, box(-5, -5, -4, 5, 5, 3)},
		{"cap over the joint", face(sphere, bound(along(aboutX))), 10 * pi, box(4, -3, -3, 5, 3, 3)},
		{"only a hole", face(sphere, bound(against(aboutX))), 90 * pi, box(-5, -5, -5, 4, 5, 5)},
		{"torus by itself", torus, 80 * pi * pi, ring},
		{
			"torus with two seams", face(torus, bound(along(rim(0, 12)), along(section), against(rim(0, 12)), against(section))),
			80 * pi * pi, ring,
		},
		// By Pappus: a half circle's centre of gravity is 2r/π from the circle's.
		{"outer half", band(torus, rim(-2, 10), rim(2, 10)), 4 * pi * pi * (10 + 4/pi), ring},
		{"inner half", band(torus, rim(2, 10), rim(-2, 10)), 4 * pi * pi * (10 - 4/pi), box(-10, -10, -2, 10, 10, 2)},
		{"elbow", face(torus, bound(against(section)), bound(along(sectionAtY))), 20 * pi * pi, box(0, 0, -2, 12, 12, 2)},
		// An arc of radius 2 about x = ±1 meets the axis at 120° or at 60°.
		{
			"apple", entity("DEGENERATE_TOROIDAL_SURFACE", origin, 1.0, 2.0, true),
			8 * pi * (2*pi/3 + math.Sqrt(3)), box(-3, -3, -2, 3, 3, 2),
		},
		{
			"lemon", entity("DEGENERATE_TOROIDAL_SURFACE", origin, 1.0, 2.0, false),
			8 * pi * (math.Sqrt(3) - pi/3), box(-1, -1, -math.Sqrt(3), 1, 1, math.Sqrt(3)),
		},
	})
}

func TestSweptAndOffsetSurfacesHaveTheirArea(t *testing.T) {
	revolved := func(profile string) string { return entity("SURFACE_OF_REVOLUTION", profile, zAxis) }
	extruded := func(profile string) string { return entity("SURFACE_OF_LINEAR_EXTRUSION", profile, vector(0, 0, 2)) }
	offset := func(surface string, by float64) string { return entity("OFFSET_SURFACE", surface, by, false) }
	// z = r², up to r = 1.
	bowl := spline("BEZIER_CURVE", 2, list(point(0, 0, 0), point(0.5, 0, 0), point(1, 0, 1)))
	bowlArea := pi / 6 * (5*math.Sqrt(5) - 1)
	checkFaces(t, []faceCase{
		{
			"line in the YZ plane", band(revolved(entity("LINE", point(0, 3, 0), vector(0, 3, 4))), rim(0, 3), rim(4, 6)),
			45 * pi, box(-6, -6, 0, 6, 6, 4),
		},
		{"revolved circle", revolved(entity("CIRCLE", upright(10), 2.0)), 80 * pi * pi, box(-12, -12, -2, 12, 12, 2)},
		{"revolved spline", revolved(bowl), bowlArea, box(-1, -1, 0, 1, 1, 1)},
		{"revolved spline below a rim", face(revolved(bowl), bound(against(rim(1, 1)))), bowlArea, box(-1, -1, 0, 1, 1, 1)},
		{
			"quarter turn from the profile", patch(revolved(polyline(point(0, 5, 0), point(0, 5, 8))), 0, pi/2, 0, 1),
			20 * pi, box(-5, 0, 0, 0, 5, 8),
		},
		{"extruded circle", band(extruded(circle(0, 5)), rim(0, 5), rim(8, 5)), 80 * pi, box(-5, -5, 0, 5, 5, 8)},
		{"extruded closed spline", band(extruded(splineCircle(5)), rim(0, 5), rim(8, 5), window(0)), 80*pi - 20, box(-5, -5, 0, 5, 5, 8)},
		{"extruded arch", patch(extruded(spline("BEZIER_CURVE", 2, arch)), 0, 1, 0, 3), 6 * archLength, box(-1, 0, 0, 1, 1, 6)},
		{"offset cylinder", band(offset(cylinder, 1), rim(0, 6), rim(8, 6)), 96 * pi, box(-6, -6, 0, 6, 6, 8)},
		{"offset of an offset", offset(offset(sphere, 1), -4), 16 * pi, box(-2, -2, -2, 2, 2, 2)},
	})
}

// splineOfRevolution turns a profile about the Z axis. Each control point is a radius, a height and a weight.
func splineOfRevolution(degree, multiplicities, knots string, profile ...[3]float64) string {
	var rows, weights []string
	for _, c := range circleCorners {
		var row []string
		var rowWeights []float64
		for _, p := range profile {
			row = append(row, point(p[0]*c[0], p[0]*c[1], p[1]))
			rowWeights = append(rowWeights, c[2]*p[2])
		}
		rows = append(rows, list(row...))
		weights = append(weights, sample.Reals(rowWeights...))
	}
	return "{(BOUNDED_SURFACE()B_SPLINE_SURFACE(2," + degree + "," + list(rows...) + ",.UNSPECIFIED.,.F.,.F.,.F.)" +
		"B_SPLINE_SURFACE_WITH_KNOTS((3,2,2,2,3)," + multiplicities + ",(0.,1.,2.,3.,4.)," + knots + ",.UNSPECIFIED.)" +
		"GEOMETRIC_REPRESENTATION_ITEM()RATIONAL_B_SPLINE_SURFACE(" + list(weights...) + ")REPRESENTATION_ITEM('')SURFACE())}"
}

func splineSurface(name string, degreeU, degreeV int, rows string, rest ...any) string {
	return entity(name, append([]any{degreeU, degreeV, rows, ".UNSPECIFIED.", false, false, false}, rest...)...)
}

func TestSplineSurfacesHaveTheirArea(t *testing.T) {
	vault := list(list(point(-1, 0, 0), point(-1, 0, 3)), list(point(0, 2, 0), point(0, 2, 3)), list(point(1, 0, 0), point(1, 0, 3)))
	// Flat, but with parameters that are far from even.
	sheet := splineSurface("BEZIER_SURFACE", 2, 1, list(list(point(-4, -4, 0), point(-4, 4, 0)),
		list(point(3, -4, 0), point(-2, 4, 0)), list(point(4, -4, 0), point(4, 4, 0))))
	tube := splineOfRevolution("1", "(2,2)", "(0.,1.)", [3]float64{5, 0, 1}, [3]float64{5, 8, 1})
	dome := splineOfRevolution("2", "(3,3)", "(0.,1.)", [3]float64{5, 0, 1}, [3]float64{5, 5, diagonalShare}, [3]float64{0, 5, 1})
	meridian := edge(point(5, 0, 0), point(0, 0, 5), entity("CIRCLE", upright(0), 5.0), true)
	checkFaces(t, []faceCase{
		{"Bézier", splineSurface("BEZIER_SURFACE", 2, 1, vault), 3 * archLength, box(-1, 0, 0, 1, 1, 3)},
		{
			"knots", splineSurface("B_SPLINE_SURFACE_WITH_KNOTS", 2, 1, vault, "(3,3),(2,2),(0.,5.),(-1.,1.),.UNSPECIFIED."),
			3 * archLength, box(-1, 0, 0, 1, 1, 3),
		},
		{"trimmed, with a hole", face(sheet, bound(along(rim(0, 3))), bound(against(rim(0, 1)))), 8 * pi, box(-3, -3, 0, 3, 3, 0)},
		{"rational tube", tube, 80 * pi, box(-5, -5, 0, 5, 5, 8)},
		{"closed, though its flags deny it", band(tube, rim(1, 5), rim(7, 5), window(0)), 60*pi - 20, box(-5, -5, 1, 5, 5, 7)},
		{"cap of a dome", face(dome, bound(along(rim(3, 4)))), 20 * pi, box(-4, -4, 3, 4, 4, 5)},
		{"seam to a pole", face(dome, bound(along(rim(0, 5)), along(meridian), against(meridian))), 50 * pi, box(-5, -5, 0, 5, 5, 5)},
	})
}

func TestAFaceLooksTheWayItsSensesSay(t *testing.T) {
	backwards := entity("FACE_BOUND", entity("EDGE_LOOP", list(along(rim(3, 4)))), false)
	up := face(sphere, bound(along(rim(3, 4))))
	flipped := func(item string, keep bool) string { return entity("ORIENTED_FACE", "*", item, keep) }
	for _, c := range []struct {
		name, item string
		area, up   float64
	}{
		{"as the surface", up, 20 * pi, 16 * pi},
		{"reversed bound", face(sphere, backwards), 80 * pi, -16 * pi},
		{"against the surface", entity("ADVANCED_FACE", list(backwards), sphere, false), 20 * pi, -16 * pi},
		{"oriented alike", flipped(up, true), 20 * pi, 16 * pi},
		{"turned over", flipped(up, false), 20 * pi, -16 * pi},
		{"turned over twice", flipped(flipped(up, false), false), 20 * pi, 16 * pi},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := measureItems(t, c.item)
			wantNear(t, "area", got.area, c.area, chordArea)
			wantNear(t, "area seen from above", got.facing.Z, c.up, chordArea)
			wantEqual(t, "normals that point backwards", got.askew, 0)
		})
	}
}

func TestAFaultyFaceIsCountedAndTheRestDrawn(t *testing.T) {
	disc := bound(along(rim(0, 5)))
	ragged := list(list(point(0, 0, 0), point(0, 1, 0)), list(point(1, 0, 0)))
	for name, item := range map[string]string{
		"no surface":            face("$", disc),
		"no radius":             face(entity("SPHERICAL_SURFACE", origin, 0.0)),
		"no bounds on a plane":  face(floor),
		"one rim of a cylinder": face(cylinder, disc),
		"one rim of a torus":    face(torus, bound(along(rim(0, 12)))),
		"three rims":            band(cylinder, rim(0, 5), rim(8, 5), bound(along(rim(9, 5)))),
		"a hole with no curve":  face(floor, disc, bound(along(edge(point(1, 0, 0), point(1, 0, 0), "$", true)))),
		"ragged control points": splineSurface("BEZIER_SURFACE", 1, 1, ragged),
		"a patch of nothing":    patch("$", 0, 1, 0, 1),
		"a faulty boundary":     entity("CURVE_BOUNDED_SURFACE", floor, list(circle(0, 3), circle(0, 0)), false),
		"an offset of itself":   "#20",
	} {
		t.Run(name, func(t *testing.T) {
			got := measure(drawText(t, onePart(item, square(2))+"#20=OFFSET_SURFACE('',#20,1.,.F.);"))
			wantEqual(t, "skipped faces", got.skipped.Faces, 1)
			wantNear(t, "area", got.area, 4, exact)
		})
	}
}

var corners = entity("COORDINATES_LIST", 5, "((0.,0.,0.),(3.,0.,0.),(0.,4.,0.),(3.,4.,0.),(9.,9.,9.))")

func TestTessellatedFacesKeepTheirTrianglesAndTheirSide(t *testing.T) {
	for name, item := range map[string]string{
		"triangles":             entity("TRIANGULATED_FACE", corners, 4, "(),$,(),((1,2,3),(2,4,3))"),
		"points by index":       entity("TRIANGULATED_FACE", corners, 4, "(),$,(4,3,2,1),((4,3,2),(3,1,2))"),
		"surface set":           entity("TRIANGULATED_SURFACE_SET", corners, 4, "((0.,0.,1.)),(),((1,2,3),(2,4,3))"),
		"strip":                 entity("COMPLEX_TRIANGULATED_FACE", corners, 4, "(),$,(),((1,2,3,4)),()"),
		"strip with a stutter":  entity("COMPLEX_TRIANGULATED_FACE", corners, 4, "(),$,(),((1,2,3,3,3,2,4)),()"),
		"fan":                   entity("COMPLEX_TRIANGULATED_FACE", corners, 4, "(),$,(),(),((1,2,4,3))"),
		"a strip and a fan set": entity("COMPLEX_TRIANGULATED_SURFACE_SET", corners, 4, "(),(),((1,2,3)),((2,4,3))"),
	} {
		t.Run(name, func(t *testing.T) {
			got := measureItems(t, item)
			wantNear(t, "area", got.area, 12, exact)
			wantNear(t, "area seen from above", got.facing.Z, 12, exact)
			wantBox(t, got.box, box(0, 0, 0, 3, 4, 0), exact)
		})
	}
}

func TestTessellatedNormalsGoWithTheirPoints(t *testing.T) {
	for normals, want := range map[string][]int8{
		"()":           {0, 0, 0, 0, 0, 0, 0, 0, 0},
		"((0.,0.,2.))": {0, 0, 127, 0, 0, 127, 0, 0, 127},
		"((1.,1.,1.),(1.,0.,0.),(0.,1.,0.),(0.,0.,1.),(1.,1.,1.))": {127, 0, 0, 0, 127, 0, 0, 0, 127},
	} {
		scene := drawText(t, onePart(entity("TRIANGULATED_FACE", corners, 5, normals, "$,(),((2,4,3))")))
		if got := scene.Shapes[0].Meshes[0].Normals; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", normals, got, want)
		}
	}
}

func TestATessellatedFaceWithAnIndexOutOfRangeIsCounted(t *testing.T) {
	for _, indexes := range []string{"(),((0,1,2)),()", "(),((1,2,6)),()", "(),((1,2,3)),((1,2,6))", "(1,2,6),((1,2,3)),()"} {
		got := measureItems(t, entity("COMPLEX_TRIANGULATED_FACE", corners, 5, "(),$", indexes))
		wantEqual(t, indexes, got.skipped, geometry.Skipped{Faces: 1})
	}
}

func TestTessellatedLinesJoinTheirPoints(t *testing.T) {
	moved := "{(GEOMETRIC_REPRESENTATION_ITEM()REPOSITIONED_TESSELLATED_ITEM(" + sample.Axes(10, 0, 1) + ")REPRESENTATION_ITEM('')" +
		"TESSELLATED_GEOMETRIC_SET(" + list(entity("TESSELLATED_CURVE_SET", corners, "((1,4))")) + ")TESSELLATED_ITEM())}"
	checkCurves(t, []curveCase{
		{"edge", entity("TESSELLATED_EDGE", corners, "$,(1,2,3)"), 8, box(0, 0, 0, 3, 4, 0)},
		{"curve set", entity("TESSELLATED_CURVE_SET", corners, "((1,2),(3,4,1))"), 11, box(0, 0, 0, 3, 4, 0)},
		{"repositioned", moved, 5, box(10, 0, 1, 13, 4, 1)},
	})
}
