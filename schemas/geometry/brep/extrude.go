package brep

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// flat is a face at right angles to the Z axis.
type flat struct {
	face   int
	z      float64
	up     bool
	bounds []plane.Contour // the outer one first
}

// wall reports whether some faces are in the way of a contour that is swept between two heights.
type wall func(c plane.Contour, low, high float64) bool

// Extrude sweeps a contour of the XY plane, less its holes, from Z = 0 up to a height.
func Extrude(outline plane.Contour, height float64, holes ...plane.Contour) (*Solid, error) {
	if !(height > plane.Tolerance) {
		return nil, fmt.Errorf("the height is %g, and must be more than 0", height)
	}
	outline, err := oriented(outline, false)
	if err != nil {
		return nil, err
	}
	s := &Solid{}
	bottom, top := s.addPrism(outline, 0, height)
	s.addFlat(0, false, []plane.Contour{outline}, bottom)
	s.addFlat(height, true, []plane.Contour{outline}, top)
	for i, hole := range holes {
		if err := s.sweep(hole, height, 0, true); err != nil {
			return nil, fmt.Errorf("hole %d: %w", i+1, err)
		}
	}
	return s, nil
}

// Boss returns the solid with material added: a contour on the flat face at Z = from, swept outwards to Z = to.
func (s *Solid) Boss(c plane.Contour, from, to float64) (*Solid, error) {
	s = s.clone()
	return s, s.sweep(c, from, to, false)
}

// Hole returns the solid with material removed: a contour on the flat face at Z = from, swept inwards to Z = to.
// The hole goes through if it ends on another flat face.
func (s *Solid) Hole(c plane.Contour, from, to float64) (*Solid, error) {
	s = s.clone()
	return s, s.sweep(c, from, to, true)
}

func (s *Solid) sweep(c plane.Contour, from, to float64, hole bool) error {
	c, err := oriented(c, hole)
	if err != nil {
		return err
	}
	low, high := min(from, to), max(from, to)
	if !(high-low > plane.Tolerance) {
		return errors.New("it has no depth")
	}
	start, end, err := s.footing(c, from, to)
	if err != nil {
		return err
	}
	if outwards := start.up == (to > from); outwards == hole {
		return errors.New("it points the wrong way: a boss leaves the solid, and a hole enters it")
	}
	first, last := s.addPrism(c, low, high)
	if from > to {
		first, last = last, first
	}
	s.pierce(start, c, first)
	if end != nil {
		s.pierce(end, c, last)
	} else {
		s.addFlat(to, start.up, []plane.Contour{c}, last)
	}
	return nil
}

// footing returns the flat faces on which a sweep starts and ends, if nothing else is in its way.
func (s *Solid) footing(c plane.Contour, from, to float64) (start, end *flat, err error) {
	low, high := min(from, to), max(from, to)
	blocked := slices.ContainsFunc(s.walls, func(w wall) bool { return w(c, low, high) })
	for i, f := range s.flats {
		if f.z < low-plane.Tolerance || f.z > high+plane.Tolerance {
			continue
		}
		switch {
		case slices.ContainsFunc(f.bounds, func(b plane.Contour) bool { return touchesOrEncloses(c, b) }):
			blocked = true
		case !f.holds(c[0].From):
		case math.Abs(f.z-from) <= plane.Tolerance:
			start = &s.flats[i]
		case math.Abs(f.z-to) <= plane.Tolerance:
			end = &s.flats[i]
		default:
			blocked = true
		}
	}
	if blocked {
		return nil, nil, errors.New("it cuts or touches another face of the solid")
	}
	if start == nil {
		return nil, nil, fmt.Errorf("it does not start inside a flat face of the solid at Z = %g", from)
	}
	return start, end, nil
}

func touchesOrEncloses(c, other plane.Contour) bool {
	return c.Meets(other) || c.Contains(other[0].From)
}

func (f flat) holds(p plane.Point) bool {
	inHole := slices.ContainsFunc(f.bounds[1:], func(hole plane.Contour) bool { return hole.Contains(p) })
	return f.bounds[0].Contains(p) && !inHole
}

func (s *Solid) pierce(f *flat, c plane.Contour, loop []Use) {
	f.bounds = append(slices.Clip(f.bounds), c)
	s.Faces[f.face].Loops = append(slices.Clip(s.Faces[f.face].Loops), loop)
}

func (s *Solid) addFlat(z float64, up bool, bounds []plane.Contour, loops ...[]Use) {
	s.flats = append(s.flats, flat{len(s.Faces), z, up, bounds})
	s.addFace(Surface{Frame: At(0, 0, z)}, !up, loops...)
}

// addPrism adds the sides of a prism that has material on the contour's left, and returns the loops that close it.
func (s *Solid) addPrism(c plane.Contour, low, high float64) (bottom, top []Use) {
	n, first := len(c), len(s.Vertices)
	uprights := make([]Use, n)
	for i, side := range c {
		foot := Frame{lift(side.From, low), Vec{X: 1}, Vec{Z: 1}}
		uprights[i] = s.addEdge(s.addVertex(foot.Origin), s.addVertex(lift(side.From, high)), Curve{foot, 0, high - low})
	}
	for i, side := range c {
		next := (i + 1) % n
		under := s.addEdge(first+2*i, first+2*next, CurveOf(side, At(0, 0, low)))
		over := s.addEdge(first+2*i+1, first+2*next+1, CurveOf(side, At(0, 0, high)))
		loop := []Use{under, uprights[next], over.reverse(), uprights[i].reverse()}
		s.addFace(sideOf(s.Edges[under.Edge].Curve), side.Sweep < 0, loop)
		bottom, top = append(bottom, under), append(top, over)
	}
	s.Volume += c.Area() * (high - low)
	s.walls = append(s.walls, func(other plane.Contour, from, to float64) bool {
		return from < high && low < to && touchesOrEncloses(other, c)
	})
	return reverse(bottom), top
}

// sideOf returns the surface that a level curve sweeps on its way up.
func sideOf(c Curve) Surface {
	if c.Radius == 0 {
		return Surface{Frame: Frame{c.Frame.Origin, c.Frame.X.Cross(c.Frame.Z), c.Frame.X}}
	}
	return Surface{Kind: Cylindrical, Frame: c.Frame, Radius: c.Radius}
}
