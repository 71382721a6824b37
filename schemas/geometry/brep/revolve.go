package brep

import (
	"errors"
	"fmt"
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// FullTurn is the angle of a whole revolution.
const FullTurn = 2 * math.Pi

// Revolve turns a profile about the Z axis, starting from the X axis. The profile's X is the radius and its Y is Z.
func Revolve(profile plane.Contour, angle float64) (*Solid, error) {
	if !(angle > 1e-6 && angle < FullTurn+1e-9) {
		return nil, errors.New("the angle must be more than nothing and at most a full turn")
	}
	profile, err := oriented(profile, false)
	if err != nil {
		return nil, err
	}
	r := &revolution{
		Solid: &Solid{Volume: profile.Moment() * angle}, profile: profile, full: angle > FullTurn-1e-9,
		sectors: 1, vertices: map[station]int{}, meridians: map[station]Use{}, parallels: map[station]Use{},
	}
	if angle > math.Pi {
		r.sectors = 2
	}
	r.step = angle / float64(r.sectors)
	if err := r.checkAxis(); err != nil {
		return nil, err
	}
	for i := range profile {
		r.addBand(i)
	}
	if !r.full {
		r.addEnds()
		r.walls = append(r.walls, func(plane.Contour, float64, float64) bool { return true })
	}
	return r.Solid, nil
}

// revolution makes each vertex and edge when a face first needs it.
type revolution struct {
	*Solid
	profile              plane.Contour
	full                 bool
	sectors              int
	step                 float64
	vertices             map[station]int
	meridians, parallels map[station]Use
}

// station is a segment of the profile, or its start, after a number of sectors.
type station struct{ segment, sector int }

func onAxis(p plane.Point) bool { return math.Abs(p.X) <= plane.Tolerance }

func alongAxis(s plane.Segment) bool { return !s.IsArc() && onAxis(s.From) && onAxis(s.To) }

func (r *revolution) checkAxis() error {
	stretches := 0
	for i, s := range r.profile {
		before := r.profile[(i+len(r.profile)-1)%len(r.profile)]
		reach := s.Bounds().Min.X
		grazes := reach <= plane.Tolerance && !onAxis(s.From) && !onAxis(s.To)
		switch {
		case reach < -plane.Tolerance:
			return fmt.Errorf("the profile crosses the axis near %v", s.From)
		case grazes || onAxis(s.From) && !alongAxis(s) && !alongAxis(before):
			return fmt.Errorf("the profile touches the axis at a single point, near %v", s.From)
		case alongAxis(s) && !alongAxis(before):
			stretches++
		}
	}
	if stretches > 1 {
		return errors.New("the profile meets the axis twice, which would close a cavity")
	}
	return nil
}

// sheet returns the frame whose XY plane holds the profile after a number of sectors.
func (r *revolution) sheet(sector int) Frame {
	radial := lift(plane.Polar(1, r.step*float64(sector)), 0)
	return Frame{Z: radial.Cross(Vec{Z: 1}), X: radial}
}

func (r *revolution) at(segment, sector int) station {
	if r.full {
		sector %= r.sectors
	}
	return station{segment % len(r.profile), sector}
}

func once[T any](made map[station]T, at station, create func() T) T {
	if _, ok := made[at]; !ok {
		made[at] = create()
	}
	return made[at]
}

func (r *revolution) vertex(segment, sector int) int {
	at := r.at(segment, sector)
	p := r.profile[at.segment].From
	if onAxis(p) {
		at.sector = 0
	}
	return once(r.vertices, at, func() int { return r.addVertex(r.sheet(at.sector).Point(lift(p, 0))) })
}

func (r *revolution) meridian(segment, sector int) Use {
	if alongAxis(r.profile[segment]) {
		sector = 0
	}
	return once(r.meridians, r.at(segment, sector), func() Use {
		curve := CurveOf(r.profile[segment], r.sheet(sector))
		return r.addEdge(r.vertex(segment, sector), r.vertex(segment+1, sector), curve)
	})
}

// parallel returns the edges that the start of a segment sweeps through some sectors: none on the axis.
func (r *revolution) parallel(segment, first, count int) []Use {
	p := r.profile[segment%len(r.profile)].From
	var edges []Use
	for sector := first; sector < first+count && !onAxis(p); sector++ {
		edges = append(edges, once(r.parallels, r.at(segment, sector), func() Use {
			curve := Curve{At(0, 0, p.Y).Turned(r.step * float64(sector)), p.X, r.step}
			return r.addEdge(r.vertex(segment, sector), r.vertex(segment, sector+1), curve)
		}))
	}
	return edges
}

func (r *revolution) addBand(i int) {
	s := r.profile[i]
	if alongAxis(s) {
		return
	}
	if r.full && !s.IsArc() && math.Abs(s.To.Y-s.From.Y) <= plane.Tolerance {
		r.addRing(i)
		return
	}
	for sector := range r.sectors {
		loop := append(r.parallel(i, sector, 1), r.meridian(i, sector+1))
		loop = append(append(loop, reverse(r.parallel(i+1, sector, 1))...), r.meridian(i, sector).reverse())
		surface, reversed := sweptBy(s)
		surface.Meridian = r.meridian(i, sector).Edge
		r.addFace(surface, reversed, loop)
	}
	r.walls = append(r.walls, func(c plane.Contour, low, high float64) bool {
		near, far := radialRange(c)
		swept := plane.Rectangle(plane.Pt(near, low), plane.Pt(far, high))
		return touchesOrEncloses(swept, plane.Contour{s})
	})
}

// addRing adds a level segment as one flat face, so that it can take holes.
func (r *revolution) addRing(i int) {
	s := r.profile[i]
	loops := [][]Use{r.parallel(i, 0, r.sectors), reverse(r.parallel(i+1, 0, r.sectors))}
	up := s.From.X > s.To.X
	if !up {
		loops[0], loops[1] = loops[1], loops[0]
	}
	bounds := []plane.Contour{plane.Circle(plane.Point{}, max(s.From.X, s.To.X))}
	if len(loops[1]) == 0 {
		loops = loops[:1]
	} else {
		bounds = append(bounds, plane.Circle(plane.Point{}, min(s.From.X, s.To.X)))
	}
	r.addFlat(s.From.Y, up, bounds, loops...)
}

func (r *revolution) addEnds() {
	var first, last []Use
	for i := range r.profile {
		first, last = append(first, r.meridian(i, 0)), append(last, r.meridian(i, r.sectors))
	}
	r.addFace(Surface{Frame: r.sheet(0)}, false, first)
	r.addFace(Surface{Frame: r.sheet(r.sectors)}, true, reverse(last))
}

// sweptBy returns the surface that a segment sweeps, and whether its normal points to the segment's left.
func sweptBy(s plane.Segment) (Surface, bool) {
	run := s.To.Sub(s.From)
	switch {
	case s.IsArc() && onAxis(s.Center):
		return Surface{Kind: Spherical, Frame: At(0, 0, s.Center.Y), Radius: s.Radius()}, s.Sweep < 0
	case s.IsArc() && s.Center.X > s.Radius()+plane.Tolerance:
		return Surface{Kind: Toroidal, Frame: At(0, 0, s.Center.Y), Radius: s.Center.X, Minor: s.Radius()}, s.Sweep < 0
	case s.IsArc():
		return Surface{Kind: Revolved, Frame: At(0, 0, 0)}, false
	case math.Abs(run.Y) <= plane.Tolerance:
		return Surface{Frame: At(0, 0, s.From.Y)}, run.X > 0
	case math.Abs(run.X) <= plane.Tolerance:
		return Surface{Kind: Cylindrical, Frame: At(0, 0, s.From.Y), Radius: s.From.X}, run.Y < 0
	}
	wide := s.From
	if run.X > 0 {
		wide = s.To
	}
	frame := Frame{Vec{Z: wide.Y}, Vec{Z: math.Copysign(1, run.X*run.Y)}, Vec{X: 1}}
	return Surface{Kind: Conical, Frame: frame, Radius: wide.X, SemiAngle: math.Atan(math.Abs(run.X / run.Y))}, run.Y < 0
}

// radialRange returns how near to the origin, and how far from it, the area inside a contour reaches.
func radialRange(c plane.Contour) (near, far float64) {
	near = math.Inf(1)
	for _, s := range c {
		near, far = min(near, s.Nearest(plane.Point{}).Len()), max(far, s.From.Len())
		if s.IsArc() {
			far = max(far, s.Nearest(s.Center.Add(plane.Polar(s.Radius(), s.Center.Angle()))).Len())
		}
	}
	if c.Contains(plane.Point{}) {
		near = -1
	}
	return near, far
}
