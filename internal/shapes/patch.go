package shapes

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes/internal/triangulate"
)

// patch is one face as triangles.
type patch struct {
	points, normals []vec // normals may be missing
	triangles       []int
}

// maxCells bounds the grid of inner points along each parameter of a face.
const maxCells = 96

// turning returns the angle through which a path, for fractions from 0 to 1, turns in all.
func turning(steps int, at func(fraction float64) vec) (angle float64) {
	var heading vec
	last := at(0)
	for i := 1; i <= steps; i++ {
		p := at(float64(i) / float64(steps))
		if chord := p.sub(last); chord.length() > 1e-9 {
			angle += heading.angleTo(chord)
			heading, last = chord, p
		}
	}
	if math.IsNaN(angle) {
		return 0
	}
	return math.Abs(angle)
}

// cells returns into how many steps a face's extent along one parameter must be cut for it to look smooth.
func cells(s surface, lo, hi uv, axis int) int {
	most := 0.0
	for _, across := range []float64{0.1, 0.5, 0.9} {
		most = max(most, turning(16, func(along float64) vec {
			var p uv
			p[axis], p[1-axis] = lo[axis]+along*(hi[axis]-lo[axis]), lo[1-axis]+across*(hi[1-axis]-lo[1-axis])
			return s.at(p)
		}))
	}
	return min(maxCells, 1+int(most/turnPerChord))
}

// fill triangulates a face.
func (r *reader) fill(face region) patch {
	p := r.fillOutlines(face.surface, face.outlines)
	if face.reversed {
		slices.Reverse(p.triangles)
		for i, n := range p.normals {
			p.normals[i] = n.scale(-1)
		}
	}
	return p
}

func (r *reader) fillOutlines(s surface, outlines []outline) patch {
	var corners []corner
	flat := make([][]uv, len(outlines))
	for i, o := range outlines {
		corners, flat[i] = append(corners, o.corners...), o.places()
	}
	if len(corners) == 0 {
		return patch{}
	}
	var inner []uv
	lo, hi := triangulate.Bounds(slices.Concat(flat...))
	cell := uv{1, 1}
	if _, isFlat := s.(plane); !isFlat {
		// Measured in cells, triangles come out long where the surface is straight and short where it bends.
		columns, rows := cells(s, lo, hi, 0), cells(s, lo, hi, 1)
		cell = uv{(hi[0] - lo[0]) / float64(columns), (hi[1] - lo[1]) / float64(rows)}
		for i := 1; i < columns; i++ {
			for j := 1; j < rows; j++ {
				inner = append(inner, uv{float64(i), float64(j)})
			}
		}
	}
	for _, loop := range flat {
		for i, at := range loop {
			loop[i] = uv{(at[0] - lo[0]) / cell[0], (at[1] - lo[1]) / cell[1]}
		}
	}
	triangles, steps := triangulate.Region(flat, inner)
	if !r.budget.spend(steps) {
		return patch{}
	}

	var p patch
	renumbered := make([]int, len(corners)+len(inner))
	use := func(i int) int {
		if renumbered[i] == 0 {
			var c corner
			if i < len(corners) {
				c = corners[i]
			} else {
				c.at = uv{lo[0] + inner[i-len(corners)][0]*cell[0], lo[1] + inner[i-len(corners)][1]*cell[1]}
				c.point = s.at(c.at)
			}
			p.points, p.normals = append(p.points, c.point), append(p.normals, normal(s, c.at))
			renumbered[i] = len(p.points)
		}
		return renumbered[i] - 1
	}
	for t := range slices.Chunk(triangles, 3) {
		a, b, c := use(t[0]), use(t[1]), use(t[2])
		if p.points[a] != p.points[b] && p.points[b] != p.points[c] && p.points[c] != p.points[a] {
			p.triangles = append(p.triangles, a, b, c)
		}
	}
	return p
}

// planeThrough returns the plane of a polygon, facing the side from which it runs anticlockwise (Newell).
func planeThrough(loop []vec) surface {
	var axis vec
	for i, p := range loop {
		axis = axis.add(p.sub(loop[0]).cross(loop[(i+1)%len(loop)].sub(loop[0])))
	}
	return plane{newFrame(loop[0], axis, vec{})}
}
