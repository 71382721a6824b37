// Package triangulate fills regions of the plane with a constrained Delaunay triangulation.
package triangulate

import (
	"math"
	"math/bits"
	"slices"
)

// Point is a place in the plane.
type Point [2]float64

const (
	gridSize     = 1 << 24
	workPerPoint = 4000
	// clearance is how near to a border, in the caller's units, an inner point may be.
	clearance = 0.3
)

// Region returns anticlockwise triangles that cover what an odd number of the loops enclose. A triangle is three
// indexes into the loops' points followed by the inner points. Inner points that are outside the region, or less
// than a third of a unit from a border, go unused. It also returns the steps it took, which are at most proportional
// to the number of points: when they run out there are no triangles.
func Region(loops [][]Point, inner []Point) (triangles []int, steps int) {
	points := slices.Concat(loops...)
	snap, scale := gridOf(points)
	if scale == 0 {
		return nil, 0
	}
	allowed := workPerPoint * (len(points) + len(inner))
	m := newMesh(allowed)
	pointOf := []int{none, none, none}
	note := func(v, point int) int {
		if v == len(pointOf) {
			pointOf = append(pointOf, point)
		}
		return v
	}

	// Coarse to fine: inserting a curve's points in their order would flip most edges each time.
	vertexOf := make([]int, len(points))
	for stride := 1 << bits.Len(uint(len(points))); stride > 0; stride /= 2 {
		for i := stride - 1; i < len(points); i += 2 * stride {
			p := snap(points[i])
			if e := m.locate(p); m.work > 0 {
				vertexOf[i] = note(m.insert(e, p), i)
			}
		}
	}
	m.outline(loops, vertexOf)
	for i, point := range inner {
		p := snap(point)
		if min(p.x, p.y) < 0 || max(p.x, p.y) > gridSize {
			continue
		}
		if e := m.locate(p); m.work > 0 && m.inside[e/3] && m.clear(e, p, clearance*scale) {
			note(m.insert(e, p), len(points)+i)
		}
	}
	if m.work <= 0 {
		return nil, allowed
	}
	for t, inside := range m.inside {
		a, b, c := pointOf[m.edges[3*t].from], pointOf[m.edges[3*t+1].from], pointOf[m.edges[3*t+2].from]
		if inside && min(a, b, c) != none {
			triangles = append(triangles, a, b, c)
		}
	}
	return triangles, allowed - m.work
}

// gridOf returns the map from the points' bounding square to the grid. The scale is 0 if there is none.
func gridOf(points []Point) (snap func(Point) vertex, scale float64) {
	lo, hi := Bounds(points)
	scale = gridSize / max(hi[0]-lo[0], hi[1]-lo[1])
	if !(scale > 0) || math.IsInf(scale, 0) {
		return nil, 0
	}
	return func(p Point) vertex {
		return vertex{int64(math.Round((p[0] - lo[0]) * scale)), int64(math.Round((p[1] - lo[1]) * scale))}
	}, scale
}

// Bounds returns the corners of the smallest rectangle around the points.
func Bounds(points []Point) (lo, hi Point) {
	lo, hi = Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}
	for _, p := range points {
		lo, hi = Point{min(lo[0], p[0]), min(lo[1], p[1])}, Point{max(hi[0], p[0]), max(hi[1], p[1])}
	}
	return lo, hi
}

// outline makes the loops borders and marks what is inside them.
func (m *mesh) outline(loops [][]Point, vertexOf []int) {
	var borders [][2]vertex
	whole := true
	for _, loop := range loops {
		for i := range loop {
			a, b := vertexOf[i], vertexOf[(i+1)%len(loop)]
			whole = m.work > 0 && m.border(a, b) && whole
			borders = append(borders, [2]vertex{m.vertices[a], m.vertices[b]})
		}
		vertexOf = vertexOf[len(loop):]
	}
	all := make([]int, len(m.edges))
	for e := range all {
		all[e] = e
	}
	m.legalise(all)
	if whole {
		m.fill()
		return
	}
	// Loops that cross, as nearly tangent curves do once they are chords, leave a gap that filling would run through.
	for t := 0; t < len(m.inside) && m.work > 0; t++ {
		a, b, c := m.start(3*t), m.start(3*t+1), m.start(3*t+2)
		m.inside[t] = encloses(borders, vertex{(a.x + b.x + c.x) / 3, (a.y + b.y + c.y) / 3})
		m.work -= len(borders) / 8
	}
}

func encloses(borders [][2]vertex, p vertex) bool {
	inside := false
	for _, b := range borders {
		if (b[0].y > p.y) != (b[1].y > p.y) && (side(b[0], b[1], p) > 0) == (b[1].y > p.y) {
			inside = !inside
		}
	}
	return inside
}

// clear reports whether p is farther than a distance from the borders of the triangle of e.
func (m *mesh) clear(e int, p vertex, distance float64) bool {
	for range 3 {
		a, b := m.start(e), m.start(next(e))
		if m.edges[e].borders > 0 && float64(side(a, b, p)) <= distance*math.Hypot(float64(b.x-a.x), float64(b.y-a.y)) {
			return false
		}
		e = next(e)
	}
	return true
}
