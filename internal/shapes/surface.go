package shapes

import (
	"math"

	"github.com/stepmesh/stepmesh/internal/shapes/internal/triangulate"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// uv is a place in a surface's parameters.
type uv = triangulate.Point

type surface interface {
	at(p uv) vec
	// locate returns the parameters of a point that is on the surface or close to it. The hint is a place nearby.
	locate(p vec, hint *uv) uv
	domain() [2]span
}

type plane struct{ frame }

func (s plane) at(p uv) vec     { return s.place(vec{p[0], p[1]}) }
func (s plane) domain() [2]span { return [2]span{endless, endless} }

func (s plane) locate(p vec, _ *uv) uv {
	p = s.local(p)
	return uv{p[0], p[1]}
}

// spin returns the point at a distance from the frame's axis, an angle round it and a height along it.
func (f frame) spin(radius, angle, height float64) vec {
	sin, cos := math.Sincos(angle)
	return f.place(vec{radius * cos, radius * sin, height})
}

// unspin undoes spin.
func (f frame) unspin(p vec) (radius, angle, height float64) {
	p = f.local(p)
	return math.Hypot(p[0], p[1]), math.Atan2(p[1], p[0]), p[2]
}

// cone is also the cylinder.
type cone struct {
	frame
	radius, slope float64
}

func (s cone) at(p uv) vec { return s.spin(s.radius+s.slope*p[1], p[0], p[1]) }

func (s cone) domain() [2]span {
	heights := endless
	if s.slope > 0 {
		heights.lo = -s.radius / s.slope
	} else if s.slope < 0 {
		heights.hi = -s.radius / s.slope
	}
	return [2]span{fullTurn, heights}
}

func (s cone) locate(p vec, _ *uv) uv {
	_, angle, height := s.unspin(p)
	return uv{angle, height}
}

// torus is also the sphere, whose major radius is 0.
type torus struct {
	frame
	major, minor float64
}

func (s torus) at(p uv) vec {
	sin, cos := math.Sincos(p[1])
	return s.spin(s.major+s.minor*cos, p[0], s.minor*sin)
}

func (s torus) domain() [2]span {
	if s.major > s.minor {
		return [2]span{fullTurn, fullTurn}
	}
	pole := math.Acos(-s.major / s.minor)
	return [2]span{fullTurn, {lo: -pole, hi: pole}}
}

func (s torus) locate(p vec, _ *uv) uv {
	radius, angle, height := s.unspin(p)
	return uv{angle, math.Atan2(height, radius-s.major)}
}

type extrusion struct {
	profile curve
	step    vec
}

func (s extrusion) at(p uv) vec     { return s.profile.at(p[0]).add(s.step.scale(p[1])) }
func (s extrusion) domain() [2]span { return [2]span{s.profile.domain(), endless} }

func (s extrusion) locate(p vec, _ *uv) (guess uv) {
	for range 3 {
		guess[0] = s.profile.locate(p.sub(s.step.scale(guess[1])))
		guess[1] = line{s.profile.at(guess[0]), s.step}.locate(p)
	}
	guess, _ = descend(s, p, guess, 1e-9)
	return guess
}

// revolution turns a profile about the frame's axis. The frame's x points towards the profile.
type revolution struct {
	frame
	profile curve
}

func newRevolution(axis frame, profile curve) revolution {
	domain, widest, towards := profile.domain(), 0.0, axis.x
	if !domain.finite() {
		domain = span{lo: 0, hi: 1}
	}
	for _, p := range sample(profile, domain.lo, domain.hi, 8) {
		if radius, _, _ := axis.unspin(p); radius > widest {
			widest, towards = radius, p.sub(axis.origin)
		}
	}
	return revolution{newFrame(axis.origin, axis.z, towards), profile}
}

func (s revolution) domain() [2]span { return [2]span{fullTurn, s.profile.domain()} }

func (s revolution) at(p uv) vec {
	radius, angle, height := s.unspin(s.profile.at(p[1]))
	return s.spin(radius, angle+p[0], height)
}

func (s revolution) locate(p vec, _ *uv) uv {
	radius, angle, height := s.unspin(p)
	found, _ := descend(s, p, uv{angle, s.profile.locate(s.spin(radius, 0, height))}, 1e-9)
	return found
}

type offset struct {
	surface
	distance float64
}

func (s offset) at(p uv) vec { return s.surface.at(p).add(normal(s.surface, p).scale(s.distance)) }

// derivatives returns how the point here, at p, moves with each parameter.
func derivatives(s surface, p uv, here vec) (d [2]vec) {
	for i, domain := range s.domain() {
		h, moved := domain.nudge(p[i]), p
		if !domain.closed && p[i]+h > domain.hi {
			h = -h
		}
		moved[i] += h
		d[i] = s.at(moved).sub(here).scale(1 / h)
	}
	return d
}

func normal(s surface, p uv) vec {
	if flat, ok := s.(plane); ok {
		return flat.z
	}
	// At a pole one derivative vanishes, so look from just beside it.
	for i, domain := range s.domain() {
		if margin := 100 * domain.nudge(p[i]); !domain.closed {
			p[i] = min(max(p[i], domain.lo+margin), domain.hi-margin)
		}
	}
	d := derivatives(s, p, s.at(p))
	return d[0].cross(d[1]).unit()
}

// descend moves a guess towards the parameters of p (Gauss and Newton), and says by how much it still misses.
func descend(s surface, p vec, guess uv, tolerance float64) (found uv, miss float64) {
	domain := s.domain()
	here := s.at(guess)
	miss = here.distance(p)
	for i := 0; i < 12 && miss > tolerance; i++ {
		d, gap := derivatives(s, guess, here), p.sub(here)
		uu, vv, both := d[0].dot(d[0]), d[1].dot(d[1]), d[0].dot(d[1])
		gu, gv, det := gap.dot(d[0]), gap.dot(d[1]), uu*vv-both*both
		move := uv{(gu*vv - gv*both) / det, (gv*uu - gu*both) / det}
		before := miss
		for share := 1.0; share > 0.1 && miss == before; share /= 2 {
			next := uv{domain[0].limit(guess[0] + share*move[0]), domain[1].limit(guess[1] + share*move[1])}
			if there := s.at(next); there.distance(p) < miss {
				guess, here, miss = next, there, there.distance(p)
			}
		}
		if !(miss < 0.99*before) {
			break
		}
	}
	return guess, miss
}

// parameters converts a surface's parameters as the file states them, with angles in its unit.
func (r *reader) parameters(s surface, p uv) uv {
	switch s := s.(type) {
	case cone:
		p[0] *= r.radians
	case torus:
		p = uv{p[0] * r.radians, p[1] * r.radians}
	case revolution:
		p = uv{p[0] * r.radians, r.parameter(s.profile, p[1])}
	case extrusion:
		p[0] = r.parameter(s.profile, p[0])
	case offset:
		p = r.parameters(s.surface, p)
	}
	return p
}

// surface reads a surface. It returns nil for one that is faulty or of an unknown type.
func (r *reader) surface(v part21.Value) surface {
	in, ok := r.enter(v)
	if !ok {
		return nil
	}
	defer r.leave()
	name, params := principal(in)
	switch name {
	case "B_SPLINE_SURFACE", "B_SPLINE_SURFACE_WITH_KNOTS", "RATIONAL_B_SPLINE_SURFACE", "BEZIER_SURFACE",
		"QUASI_UNIFORM_SURFACE", "UNIFORM_SURFACE":
		return r.splineSurface(in)
	case "RECTANGULAR_TRIMMED_SURFACE":
		return r.surface(params.At(1))
	case "OFFSET_SURFACE":
		base, distance := r.surface(params.At(1)), number(params.At(2))
		if inner, nested := base.(offset); nested {
			base, distance = inner.surface, distance+inner.distance
		}
		if base != nil {
			return offset{base, distance}
		}
	case "SURFACE_OF_LINEAR_EXTRUSION":
		if profile, step := r.curve(params.At(1)), r.vector(params.At(2)); profile != nil && step != (vec{}) {
			return extrusion{profile, step}
		}
	case "SURFACE_OF_REVOLUTION":
		profile := r.curve(params.At(1))
		if axis, ok := r.frame(params.At(2)); ok && profile != nil {
			return newRevolution(axis, profile)
		}
	default:
		return r.elementarySurface(name, params)
	}
	return nil
}

func (r *reader) elementarySurface(name string, params part21.Value) surface {
	f, ok := r.frame(params.At(1))
	a, b := number(params.At(2)), number(params.At(3))
	switch {
	case !ok:
		return nil
	case name == "PLANE":
		return plane{f}
	case name == "CYLINDRICAL_SURFACE" && a > 0:
		return cone{f, a, 0}
	case name == "CONICAL_SURFACE":
		return cone{f, a, math.Tan(b * r.radians)}
	case name == "SPHERICAL_SURFACE" && a > 0:
		return torus{f, 0, a}
	case name == "DEGENERATE_TOROIDAL_SURFACE" && !isTrue(params.At(4)) && b > math.Abs(a):
		return torus{f, -a, b}
	case (name == "TOROIDAL_SURFACE" || name == "DEGENERATE_TOROIDAL_SURFACE") && b > max(0, -a):
		return torus{f, a, b}
	}
	return nil
}
