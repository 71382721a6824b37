package geometry_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// How far a measure may be from the true one, as a share of it. A circle is drawn as 32 chords, which lose 0.16% of
// its length and 0.64% of its area, and a solid that bends both ways loses more.
const (
	exact       = 1e-5
	chordLength = 0.003
	chordArea   = 0.015
	chordVolume = 0.03
)

type failer interface {
	Helper()
	Errorf(format string, args ...any)
	Fatal(args ...any)
}

// measures are what a scene's lines and triangles add up to.
type measures struct {
	length, area float64
	volume       float64 // of a closed mesh; negative if it is inside out
	facing       brep.Vec
	askew        int // corners whose normal points to the back of their triangle
	box          geometry.Box
	byColour     map[string]float64 // area
	skipped      geometry.Skipped
}

func draw(t failer, g *graph.Graph) *geometry.Scene {
	t.Helper()
	scene, err := geometry.Draw(g)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

func drawText(t *testing.T, text string) *geometry.Scene {
	t.Helper()
	return draw(t, corpus.Parse(t, sample.Unnest(text)))
}

func onePart(items ...string) string {
	return sample.TextPart{ID: 1, Number: "P", Items: items}.String()
}

func measureItems(t *testing.T, items ...string) measures {
	t.Helper()
	return measure(drawText(t, onePart(items...)))
}

func measure(scene *geometry.Scene) measures {
	inf := math.Inf(1)
	m := measures{byColour: map[string]float64{}, skipped: scene.Skipped()}
	m.box = box(inf, inf, inf, -inf, -inf, -inf)
	for _, placed := range scene.Placed {
		shape := scene.Shapes[placed.Part]
		for ends := range slices.Chunk(m.place(placed, shape, shape.Edges), 2) {
			m.length += ends[1].Sub(ends[0]).Len()
		}
		for _, mesh := range shape.Meshes {
			m.addMesh(placed, mesh, m.place(placed, shape, mesh.Points))
		}
	}
	return m
}

func turn(placed geometry.Placed, x, y, z float64) brep.Vec {
	m := placed.Matrix()
	return brep.Vec{X: m[0]*x + m[3]*y + m[6]*z, Y: m[1]*x + m[4]*y + m[7]*z, Z: m[2]*x + m[5]*y + m[8]*z}
}

// place returns points as they stand in the scene, and widens the box by them.
func (m *measures) place(placed geometry.Placed, shape geometry.Shape, coordinates []float32) (points []brep.Vec) {
	matrix := placed.Matrix()
	for c := range slices.Chunk(coordinates, 3) {
		p := turn(placed, float64(c[0])+shape.Origin[0], float64(c[1])+shape.Origin[1], float64(c[2])+shape.Origin[2])
		p = p.Add(brep.Vec{X: matrix[9], Y: matrix[10], Z: matrix[11]})
		for axis, value := range []float64{p.X, p.Y, p.Z} {
			m.box.Min[axis] = min(m.box.Min[axis], value)
			m.box.Max[axis] = max(m.box.Max[axis], value)
		}
		points = append(points, p)
	}
	return points
}

func (m *measures) addMesh(placed geometry.Placed, mesh geometry.Mesh, points []brep.Vec) {
	for corners := range slices.Chunk(mesh.Triangles, 3) {
		a, b, c := points[corners[0]], points[corners[1]], points[corners[2]]
		facing := b.Sub(a).Cross(c.Sub(a)).Scale(0.5)
		m.area += facing.Len()
		m.byColour[mesh.Colour] += facing.Len()
		m.facing = m.facing.Add(facing)
		m.volume += a.Dot(facing) / 3
		if facing.Len() < 1e-3 {
			continue // a sliver at a pole has no side to speak of
		}
		for _, corner := range corners {
			n := mesh.Normals[3*corner:]
			if turn(placed, float64(n[0]), float64(n[1]), float64(n[2])).Dot(facing) < 0 {
				m.askew++
			}
		}
	}
}

func box(x0, y0, z0, x1, y1, z1 float64) geometry.Box {
	return geometry.Box{Min: [3]float64{x0, y0, z0}, Max: [3]float64{x1, y1, z1}}
}

func wantNear(t failer, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s: got %.6g, want %.6g", what, got, want)
	}
}

// wantBox allows each side to be off by a share of the longest one.
func wantBox(t failer, got, want geometry.Box, share float64) {
	t.Helper()
	slack := share * max(want.Max[0]-want.Min[0], want.Max[1]-want.Min[1], want.Max[2]-want.Min[2])
	for axis := range 3 {
		if !(max(math.Abs(got.Min[axis]-want.Min[axis]), math.Abs(got.Max[axis]-want.Max[axis])) <= slack) {
			t.Errorf("box: got %.5g, want %.5g", got, want)
			return
		}
	}
}

func wantEqual[T comparable](t failer, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// The functions below write instances for sample.Unnest.

var (
	point  = sample.Point
	origin = sample.Axes(0, 0, 0)
)

// entity returns an instance with an empty name. Numbers that are not int are written as reals.
func entity(name string, params ...any) string {
	text := "{" + name + "(''"
	for _, param := range params {
		switch param := param.(type) {
		case float64:
			text += "," + strings.Trim(sample.Reals(param), "()")
		case bool:
			text += "," + map[bool]string{true: ".T.", false: ".F."}[param]
		default:
			text += fmt.Sprint(",", param)
		}
	}
	return text + ")}"
}

func list(members ...string) string { return "(" + strings.Join(members, ",") + ")" }

func direction(ratios ...float64) string { return entity("DIRECTION", sample.Reals(ratios...)) }

func vector(x, y, z float64) string {
	return entity("VECTOR", direction(x, y, z), math.Sqrt(x*x+y*y+z*z))
}

func axes(at, z, x string) string { return entity("AXIS2_PLACEMENT_3D", at, z, x) }

func polyline(points ...string) string { return entity("POLYLINE", list(points...)) }

func circle(z, radius float64) string { return entity("CIRCLE", sample.Axes(0, 0, z), radius) }

// upright returns axes in the XZ plane, at a distance from the Z axis: angles run from +X towards +Z.
func upright(x float64) string { return axes(point(x, 0, 0), direction(0, -1, 0), direction(1, 0, 0)) }

func trimmed(curve string, from, to float64, forward bool) string {
	return entity("TRIMMED_CURVE", curve, "(PARAMETER_VALUE"+sample.Reals(from)+")", "(PARAMETER_VALUE"+sample.Reals(to)+")",
		forward, ".PARAMETER.")
}

func edge(from, to, curve string, forward bool) string {
	return entity("EDGE_CURVE", entity("VERTEX_POINT", from), entity("VERTEX_POINT", to), curve, forward)
}

func segment(from, to string) string { return edge(from, to, polyline(from, to), true) }

// rim returns a whole circle about the Z axis as one edge, anticlockwise from above.
func rim(z, radius float64) string {
	return edge(point(radius, 0, z), point(radius, 0, z), circle(z, radius), true)
}

func along(edge string) string   { return entity("ORIENTED_EDGE", "*", "*", edge, true) }
func against(edge string) string { return entity("ORIENTED_EDGE", "*", "*", edge, false) }

func bound(edges ...string) string {
	return entity("FACE_BOUND", entity("EDGE_LOOP", list(edges...)), true)
}

func polygon(points ...string) string {
	return entity("FACE_BOUND", entity("POLY_LOOP", list(points...)), true)
}

func face(surface string, bounds ...string) string {
	return entity("ADVANCED_FACE", list(bounds...), surface, true)
}

// square returns a face of the XY plane that looks up.
func square(side float64) string {
	return face(entity("PLANE", origin), polygon(point(0, 0, 0), point(side, 0, 0), point(side, side, 0), point(0, side, 0)))
}
