package shapes

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// turnPerChord is the angle through which a curve turns along one of the chords that stand for it.
const turnPerChord = 2 * math.Pi / 32

type curve interface {
	at(t float64) vec
	// locate returns the parameter of a point that is on the curve or close to it.
	locate(p vec) float64
	domain() span
	// trace returns a polyline along the curve, from a lower parameter to a higher one.
	trace(from, to float64) []vec
}

type line struct{ origin, step vec }

func (l line) at(t float64) vec             { return l.origin.add(l.step.scale(t)) }
func (l line) locate(p vec) float64         { return p.sub(l.origin).dot(l.step) / l.step.dot(l.step) }
func (l line) domain() span                 { return endless }
func (l line) trace(from, to float64) []vec { return []vec{l.at(from), l.at(to)} }

// ellipse is also the circle.
type ellipse struct {
	frame
	a, b float64
}

func (e ellipse) domain() span { return fullTurn }

func (e ellipse) at(t float64) vec {
	sin, cos := math.Sincos(t)
	return e.place(vec{e.a * cos, e.b * sin})
}

func (e ellipse) locate(p vec) float64 {
	p = e.local(p)
	return math.Atan2(p[1]/e.b, p[0]/e.a)
}

func (e ellipse) trace(from, to float64) []vec {
	return sample(e, from, to, max(2, int(math.Ceil(min(to-from, 2*math.Pi)/turnPerChord-1e-3))))
}

type hyperbola struct {
	frame
	a, b float64
}

func (h hyperbola) at(t float64) vec             { return h.place(vec{h.a * math.Cosh(t), h.b * math.Sinh(t)}) }
func (h hyperbola) locate(p vec) float64         { return math.Asinh(h.local(p)[1] / h.b) }
func (h hyperbola) domain() span                 { return endless }
func (h hyperbola) trace(from, to float64) []vec { return simplify(sample(h, from, to, 64)) }

type parabola struct {
	frame
	focus float64
}

func (c parabola) at(t float64) vec             { return c.place(vec{c.focus * t * t, 2 * c.focus * t}) }
func (c parabola) locate(p vec) float64         { return c.local(p)[1] / (2 * c.focus) }
func (c parabola) domain() span                 { return endless }
func (c parabola) trace(from, to float64) []vec { return simplify(sample(c, from, to, 64)) }

func sample(c curve, from, to float64, chords int) []vec {
	points := make([]vec, chords+1)
	for i := range points {
		points[i] = c.at(from + (to-from)*float64(i)/float64(chords))
	}
	return points
}

// simplify drops the points that a drawing would not miss (Douglas and Peucker). It goes by stretches, so that
// the work stays linear and a long winding curve keeps its detail.
func simplify(points []vec) []vec {
	const stretch = 128
	kept := []vec{points[0]}
	for ; len(points) > 1; points = points[min(stretch, len(points)-1):] {
		part := points[:min(stretch+1, len(points))]
		kept = appendSimplified(kept, part, diagonal(part)*1e-3)
	}
	return kept
}

func appendSimplified(kept, points []vec, tolerance float64) []vec {
	last := len(points) - 1
	worst, split := tolerance, 0
	for i := 1; i < last; i++ {
		if _, distance := nearestOnSegment(points[i], points[0], points[last]); distance > worst {
			worst, split = distance, i
		}
	}
	if split == 0 {
		return append(kept, points[last])
	}
	return appendSimplified(appendSimplified(kept, points[:split+1], tolerance), points[split:], tolerance)
}

func nearestOnSegment(p, a, b vec) (fraction, distance float64) {
	if along := b.sub(a); along != (vec{}) {
		fraction = min(max(p.sub(a).dot(along)/along.dot(along), 0), 1)
	}
	return fraction, p.distance(a.mix(b, fraction))
}

// curve reads a curve. It returns nil for one that is faulty or of an unknown type.
func (r *reader) curve(v part21.Value) curve {
	in, ok := r.enter(v)
	if !ok {
		return nil
	}
	defer r.leave()
	name, params := principal(in)
	switch name {
	case "LINE":
		origin, ok := r.point(params.At(1))
		if step := r.vector(params.At(2)); ok && step != (vec{}) {
			return line{origin, step}
		}
	case "CIRCLE", "ELLIPSE", "HYPERBOLA", "PARABOLA":
		return r.conic(name, params)
	case "B_SPLINE_CURVE", "B_SPLINE_CURVE_WITH_KNOTS", "RATIONAL_B_SPLINE_CURVE", "BEZIER_CURVE",
		"QUASI_UNIFORM_CURVE", "UNIFORM_CURVE":
		return r.splineCurve(in)
	case "POLYLINE":
		points, _ := r.points(params.At(1))
		return r.polyline(points)
	case "SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE":
		return r.curve(params.At(1))
	case "TRIMMED_CURVE":
		if trimmed, ok := r.trimmedCurve(params); ok {
			return r.polyline(trimmed.trace())
		}
	case "COMPOSITE_CURVE", "COMPOSITE_CURVE_ON_SURFACE", "BOUNDARY_CURVE", "OUTER_BOUNDARY_CURVE":
		return r.polyline(r.compositeCurve(params.At(1)))
	case "PCURVE", "BOUNDED_PCURVE":
		return r.polyline(r.curveOnSurface(params))
	}
	return nil
}

func (r *reader) conic(name string, params part21.Value) curve {
	f, ok := r.frame(params.At(1))
	a, b := number(params.At(2)), number(params.At(3))
	switch {
	case !ok:
		return nil
	case name == "PARABOLA" && a != 0:
		return parabola{f, a}
	case name == "CIRCLE" && a > 0:
		return ellipse{f, a, a}
	case name == "ELLIPSE" && min(a, b) > 0:
		return ellipse{f, a, b}
	case name == "HYPERBOLA" && min(a, b) > 0:
		return hyperbola{f, a, b}
	}
	return nil
}

// wholeCurve returns the polyline of a curve that has ends or is closed.
func (r *reader) wholeCurve(v part21.Value) []vec {
	c := r.curve(v)
	if c == nil || !c.domain().finite() {
		return nil
	}
	return c.trace(c.domain().lo, c.domain().hi)
}

func (r *reader) trimmedCurve(params part21.Value) (arc, bool) {
	c := r.curve(params.At(1))
	if c == nil {
		return arc{}, false
	}
	from, okFrom := r.trim(c, params.At(2))
	to, okTo := r.trim(c, params.At(3))
	return arcBetween(c, from, to, isTrue(params.At(4))), okFrom && okTo
}

// trim prefers a point to a parameter, since exporters disagree on the unit of a parameter.
func (r *reader) trim(c curve, choices part21.Value) (t float64, ok bool) {
	for choice := range choices.Members() {
		if p, isPoint := r.point(choice); isPoint {
			return c.locate(p), true
		}
		if parameter, isNumber := choice.Float(); isNumber {
			t, ok = parameter, true
		}
	}
	return r.parameter(c, t), ok
}

// parameter converts a curve's parameter as the file states it, with an angle in its unit.
func (r *reader) parameter(c curve, t float64) float64 {
	if _, isAngle := c.(ellipse); isAngle {
		return t * r.radians
	}
	return t
}

func (r *reader) compositeCurve(segments part21.Value) (points []vec) {
	for member := range segments.Members() {
		segment, _ := r.follow(member)
		piece := r.wholeCurve(segment.Param(2))
		if piece == nil || !r.budget.spend(len(piece)) {
			return nil
		}
		if !isTrue(segment.Param(1)) {
			slices.Reverse(piece)
		}
		points = append(points, piece...)
	}
	return slices.Compact(points)
}

func (r *reader) curveOnSurface(params part21.Value) []vec {
	definition, _ := r.follow(params.At(2))
	s, flat := r.surface(params.At(1)), r.curve(definition.Param(1).At(0))
	if s == nil || flat == nil || !flat.domain().finite() {
		return nil
	}
	points := sample(flat, flat.domain().lo, flat.domain().hi, 128)
	for i, p := range points {
		points[i] = s.at(r.parameters(s, uv{p[0], p[1]}))
	}
	return simplify(points)
}
