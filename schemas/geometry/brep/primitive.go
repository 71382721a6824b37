package brep

import (
	"errors"
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

var errSize = errors.New("every size must be more than 0")

func positive(sizes ...float64) bool {
	for _, size := range sizes {
		if !(size > plane.Tolerance) {
			return false
		}
	}
	return true
}

// Block returns the box from the origin to (x, y, z).
func Block(x, y, z float64) (*Solid, error) {
	if !positive(x, y, z) {
		return nil, errSize
	}
	return Extrude(plane.Rectangle(plane.Point{}, plane.Pt(x, y)), z)
}

// Cylinder returns a cylinder that stands on the origin.
func Cylinder(radius, height float64) (*Solid, error) { return Cone(radius, radius, height) }

// Cone returns a cone that stands on the origin. Its top radius may be 0.
func Cone(radius, topRadius, height float64) (*Solid, error) {
	if !positive(radius, height) || !(topRadius >= 0) {
		return nil, errSize
	}
	corners := []plane.Point{{Y: height}, {}, {X: radius}}
	if positive(topRadius) {
		corners = append(corners, plane.Pt(topRadius, height))
	}
	return Revolve(plane.Polygon(corners...), FullTurn)
}

// Sphere returns a ball about the origin.
func Sphere(radius float64) (*Solid, error) {
	if !positive(radius) {
		return nil, errSize
	}
	half := plane.Arc(plane.Point{}, plane.Pt(0, -radius), math.Pi)
	return Revolve(plane.Contour{half, plane.Straight(half.To, half.From)}, FullTurn)
}

// Torus returns a ring about the origin.
func Torus(major, minor float64) (*Solid, error) {
	if !positive(minor, major-minor) {
		return nil, errors.New("the minor radius must be between 0 and the major radius")
	}
	return Revolve(plane.Circle(plane.Pt(major, 0), minor), FullTurn)
}
