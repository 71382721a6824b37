package shapes

import (
	"math"
	"slices"
)

// Shape is the geometry of one part, in millimetres. Coordinates come in threes: x, y and z.
type Shape struct {
	// Origin is added to every coordinate. It keeps a small part far from its own zero exact in 32 bits.
	Origin [3]float64
	// Edges holds two points for each straight piece of an edge.
	Edges []float32
	// Meshes holds the faces, one mesh for each colour.
	Meshes  []Mesh
	Skipped Skipped
}

// Mesh is triangles of one colour.
type Mesh struct {
	// Colour is "#rrggbb", or empty if the file gives none.
	Colour string
	Points []float32
	// Normals has a vector of length 127 for each point, or of length 0 where the triangles are to look flat.
	Normals []int8
	// Triangles has three indexes of points for each, anticlockwise from outside.
	Triangles []uint32
}

// Skipped counts what could not be drawn: it is faulty, of a type that is not drawn, or past a limit.
type Skipped struct {
	Edges int `json:"edges"`
	Faces int `json:"faces"`
	// Other counts the remaining items, such as solids that are given by a construction.
	Other int `json:"other"`
}

func (s *Skipped) add(other Skipped) {
	s.Edges, s.Faces, s.Other = s.Edges+other.Edges, s.Faces+other.Faces, s.Other+other.Other
}

func (s *Shape) empty() bool { return len(s.Edges) == 0 && len(s.Meshes) == 0 }

func (s *Shape) point(coordinates []float32, i int) vec {
	return vec{float64(coordinates[3*i]), float64(coordinates[3*i+1]), float64(coordinates[3*i+2])}.add(s.Origin)
}

func (s *Shape) appendPoint(coordinates []float32, p vec) []float32 {
	p = p.sub(s.Origin)
	return append(coordinates, float32(p[0]), float32(p[1]), float32(p[2]))
}

const (
	// pointCost makes the budget bound memory as well as time.
	pointCost = 24
	// maxColours is how many meshes a shape has. Further colours get the last.
	maxColours = 256
)

// What a Shape holds for each of these.
const (
	edgePointBytes = 24
	meshPointBytes = 15
	cornerBytes    = 4
)

// placed returns points in the part's millimetres, or nil if there are too many or they are out of range.
func (d *drawer) placed(points []vec, at setting) []vec {
	if len(points) < 2 || !d.budget.spend(len(points)*pointCost) {
		return nil
	}
	moved := make([]vec, len(points))
	for i, p := range points {
		if moved[i] = at.frame.place(p); !moved[i].sane() {
			return nil
		}
	}
	if d.shape.empty() {
		d.shape.Origin = moved[0]
	}
	return moved
}

func (d *drawer) addEdge(points []vec, at setting) {
	if points = d.placed(points, at); points == nil {
		d.shape.Skipped.Edges++
		return
	}
	if !d.room.fits(edgePointBytes * len(points)) {
		return
	}
	for i, p := range points[1:] {
		d.shape.Edges = d.shape.appendPoint(d.shape.appendPoint(d.shape.Edges, points[i]), p)
	}
}

func (d *drawer) addFace(p patch, at setting) {
	points := d.placed(p.points, at)
	if points == nil || len(p.triangles) == 0 || !d.budget.spend(len(p.triangles)) {
		d.shape.Skipped.Faces++
		return
	}
	if !d.room.fits(meshPointBytes*len(points) + cornerBytes*len(p.triangles)) {
		return
	}
	mesh := d.shape.meshOf(at.colour)
	if mirrored := at.frame.determinant() < 0; mirrored != at.reversed {
		slices.Reverse(p.triangles)
	}
	for _, corner := range p.triangles {
		mesh.Triangles = append(mesh.Triangles, uint32(len(mesh.Points)/3+corner))
	}
	for i, point := range points {
		var n vec
		if p.normals != nil {
			n = at.frame.turn(p.normals[i]).unit().scale(math.MaxInt8)
		}
		if at.reversed {
			n = n.scale(-1)
		}
		mesh.Points = d.shape.appendPoint(mesh.Points, point)
		mesh.Normals = append(mesh.Normals, int8(n[0]), int8(n[1]), int8(n[2]))
	}
}

func (s *Shape) meshOf(colour string) *Mesh {
	at := slices.IndexFunc(s.Meshes, func(m Mesh) bool { return m.Colour == colour })
	if at < 0 {
		if len(s.Meshes) < maxColours {
			s.Meshes = append(s.Meshes, Mesh{Colour: colour})
		}
		at = len(s.Meshes) - 1
	}
	return &s.Meshes[at]
}
