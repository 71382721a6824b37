package brep

import (
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// Vec is a position or a direction in space.
type Vec struct{ X, Y, Z float64 }

// Add returns v + w.
func (v Vec) Add(w Vec) Vec { return Vec{v.X + w.X, v.Y + w.Y, v.Z + w.Z} }

// Sub returns v - w.
func (v Vec) Sub(w Vec) Vec { return v.Add(w.Scale(-1)) }

// Scale returns v times k.
func (v Vec) Scale(k float64) Vec { return Vec{v.X * k, v.Y * k, v.Z * k} }

// Dot returns the scalar product.
func (v Vec) Dot(w Vec) float64 { return v.X*w.X + v.Y*w.Y + v.Z*w.Z }

// Cross returns the vector product.
func (v Vec) Cross(w Vec) Vec { return Vec{v.Y*w.Z - v.Z*w.Y, v.Z*w.X - v.X*w.Z, v.X*w.Y - v.Y*w.X} }

// Len returns the length of v.
func (v Vec) Len() float64 { return math.Sqrt(v.Dot(v)) }

// Unit returns v scaled to length 1.
func (v Vec) Unit() Vec { return v.Scale(1 / v.Len()) }

// Frame is a right-handed set of axes at a place. Z and X have length 1 and are at right angles.
type Frame struct{ Origin, Z, X Vec }

// At returns the frame at a place whose axes are those of space.
func At(x, y, z float64) Frame { return Frame{Vec{x, y, z}, Vec{Z: 1}, Vec{X: 1}} }

// Y returns the frame's second axis.
func (f Frame) Y() Vec { return f.Z.Cross(f.X) }

// Turned returns f after a turn about its own Z axis, in radians.
func (f Frame) Turned(angle float64) Frame {
	f.X = f.direction(lift(plane.Polar(1, angle), 0))
	return f
}

// Point returns where a point given in f's coordinates is.
func (f Frame) Point(v Vec) Vec { return f.Origin.Add(f.direction(v)) }

// Place returns where a frame given in f's coordinates is.
func (f Frame) Place(g Frame) Frame {
	return Frame{f.Point(g.Origin), f.direction(g.Z), f.direction(g.X)}
}

func (f Frame) direction(v Vec) Vec { return f.X.Scale(v.X).Add(f.Y().Scale(v.Y)).Add(f.Z.Scale(v.Z)) }

func lift(p plane.Point, z float64) Vec { return Vec{p.X, p.Y, z} }
