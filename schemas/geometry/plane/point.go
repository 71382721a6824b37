// Package plane is the geometry of oriented lines, circles and the contours made of them.
//
// Where a construction has several solutions, the orientation of its inputs picks one, so that the choice holds at
// every value of a drawing's parameters. Angles are in radians, counter-clockwise.
package plane

import (
	"fmt"
	"math"
)

// Tolerance is the distance below which two points are one.
const Tolerance = 1e-7

const fullTurn = 2 * math.Pi

// Point is a position or a displacement.
type Point struct{ X, Y float64 }

// Pt returns the point (x, y).
func Pt(x, y float64) Point { return Point{x, y} }

// Polar returns the point at a distance and an angle from the origin.
func Polar(radius, angle float64) Point {
	sin, cos := math.Sincos(angle)
	return Point{radius * cos, radius * sin}
}

// Add returns p + q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub returns p - q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Scale returns p times k.
func (p Point) Scale(k float64) Point { return Point{p.X * k, p.Y * k} }

// Dot returns the scalar product.
func (p Point) Dot(q Point) float64 { return p.X*q.X + p.Y*q.Y }

// Cross is positive when q points to the left of p.
func (p Point) Cross(q Point) float64 { return p.X*q.Y - p.Y*q.X }

// Len returns the distance from the origin.
func (p Point) Len() float64 { return math.Hypot(p.X, p.Y) }

// Unit returns p scaled to length 1.
func (p Point) Unit() Point { return p.Scale(1 / p.Len()) }

// Left returns p after a quarter turn.
func (p Point) Left() Point { return Point{-p.Y, p.X} }

// Angle returns the angle from the X axis, between -π and π.
func (p Point) Angle() float64 { return math.Atan2(p.Y, p.X) }

// Rotate returns p turned about the origin.
func (p Point) Rotate(angle float64) Point {
	sin, cos := math.Sincos(angle)
	return p.Scale(cos).Add(p.Left().Scale(sin))
}

// Near reports whether p and q are one point.
func (p Point) Near(q Point) bool { return p.Sub(q).Len() <= Tolerance }

func (p Point) String() string { return fmt.Sprintf("(%g, %g)", Rounded(p.X, 6), Rounded(p.Y, 6)) }

// Rounded returns x to a number of decimals, and never as a negative zero.
func Rounded(x float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	if x = math.Round(x*scale) / scale; x == 0 {
		return 0
	}
	return x
}

// Box is a rectangle with its sides along the axes.
type Box struct{ Min, Max Point }

// Union returns the smallest box that holds both.
func (b Box) Union(c Box) Box {
	return Box{
		Point{min(b.Min.X, c.Min.X), min(b.Min.Y, c.Min.Y)},
		Point{max(b.Max.X, c.Max.X), max(b.Max.Y, c.Max.Y)},
	}
}

func (b Box) overlaps(c Box) bool {
	return b.Min.X <= c.Max.X+Tolerance && c.Min.X <= b.Max.X+Tolerance &&
		b.Min.Y <= c.Max.Y+Tolerance && c.Min.Y <= b.Max.Y+Tolerance
}

// turn returns the angle from one direction to another in the given sense, less than a full turn.
func turn(from, to Point, sense float64) float64 {
	angle := math.Atan2(from.Cross(to), from.Dot(to))
	if angle*sense < 0 {
		angle += math.Copysign(fullTurn, sense)
	}
	return angle
}
