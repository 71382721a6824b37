// Package brep builds solids bounded by exact surfaces, and writes them as the parts and assemblies of an AP214 model.
//
// Lengths are millimetres and angles radians. A solid is built about the Z axis, by Extrude, Revolve or a primitive,
// is given bosses and holes along that axis, and is then moved into place.
package brep

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// Solid is one closed shell of faces. No face goes all the way round an axis, so there are no seams.
type Solid struct {
	Vertices []Vec
	Edges    []Edge
	Faces    []Face
	Volume   float64

	flats []flat // the faces that a boss or a hole may start on
	walls []wall // all the others, which it must keep clear of
}

// Edge joins two vertices, given by index.
type Edge struct {
	From, To int
	Curve    Curve
}

// Curve is a straight or circular piece of a curve in space. A line starts at its frame's origin and runs along X.
// An arc starts on its frame's X axis and turns about Z.
type Curve struct {
	Frame  Frame
	Radius float64 // 0 for a line
	Extent float64 // a line's length or an arc's angle
}

// Face is a bounded piece of a surface. Seen from outside the solid, its loops have the face on their left.
type Face struct {
	Surface  Surface
	Reversed bool    // the surface's normal points into the solid
	Loops    [][]Use // the outer loop first
}

// Use is an edge, by index, as one face runs along it.
type Use struct {
	Edge     int
	Reversed bool
}

// SurfaceKind tells the forms of Surface apart.
type SurfaceKind int

// The kinds of Surface, as ISO 10303-42 defines them.
const (
	Planar SurfaceKind = iota
	Cylindrical
	Conical
	Spherical
	Toroidal
	Revolved // an arc too near the axis to make a torus
)

// Surface is an elementary surface about its frame's Z axis.
type Surface struct {
	Kind      SurfaceKind
	Frame     Frame
	Radius    float64 // a cone's is at the frame's origin; a torus's is the major one
	Minor     float64 // of a torus
	SemiAngle float64 // of a cone
	Meridian  int     // the edge that sweeps a Revolved surface
}

// CurveOf returns a segment drawn in the XY plane of a frame.
func CurveOf(s plane.Segment, f Frame) Curve {
	if !s.IsArc() {
		return Curve{f.Place(Frame{lift(s.From, 0), Vec{Z: 1}, lift(s.Curve().Direction, 0)}), 0, s.Length()}
	}
	axis, start := Vec{Z: math.Copysign(1, s.Sweep)}, lift(s.From.Sub(s.Center).Unit(), 0)
	return Curve{f.Place(Frame{lift(s.Center, 0), axis, start}), s.Radius(), math.Abs(s.Sweep)}
}

// At returns the point at a fraction of the way along c.
func (c Curve) At(t float64) Vec {
	if c.Radius == 0 {
		return c.Frame.Point(Vec{X: t * c.Extent})
	}
	return c.Frame.Point(lift(plane.Polar(c.Radius, t*c.Extent), 0))
}

// Moved returns the solid with its own axes at f. The result takes no more bosses or holes.
func (s *Solid) Moved(f Frame) *Solid {
	moved := s.clone()
	moved.flats, moved.walls = nil, nil
	for i, v := range s.Vertices {
		moved.Vertices[i] = f.Point(v)
	}
	for i, e := range s.Edges {
		moved.Edges[i].Curve.Frame = f.Place(e.Curve.Frame)
	}
	for i, face := range s.Faces {
		moved.Faces[i].Surface.Frame = f.Place(face.Surface.Frame)
	}
	return moved
}

func (s *Solid) clone() *Solid {
	return &Solid{
		slices.Clone(s.Vertices), slices.Clone(s.Edges), slices.Clone(s.Faces), s.Volume,
		slices.Clone(s.flats), slices.Clone(s.walls),
	}
}

func (s *Solid) addVertex(at Vec) int {
	s.Vertices = append(s.Vertices, at)
	return len(s.Vertices) - 1
}

func (s *Solid) addEdge(from, to int, c Curve) Use {
	s.Edges = append(s.Edges, Edge{from, to, c})
	return Use{Edge: len(s.Edges) - 1}
}

func (s *Solid) addFace(surface Surface, reversed bool, loops ...[]Use) {
	s.Faces = append(s.Faces, Face{surface, reversed, loops})
}

func (u Use) reverse() Use { return Use{u.Edge, !u.Reversed} }

func reverse(loop []Use) []Use {
	reversed := make([]Use, len(loop))
	for i, u := range loop {
		reversed[len(loop)-1-i] = u.reverse()
	}
	return reversed
}

// oriented checks a contour, and returns it in half turns at most, counter-clockwise unless it bounds a hole.
func oriented(c plane.Contour, hole bool) (plane.Contour, error) {
	if err := c.CheckSimple(); err != nil {
		return nil, err
	}
	if c.Area() < 0 != hole {
		c = c.Reverse()
	}
	return c.Halved(), nil
}
