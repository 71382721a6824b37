package shapes

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// arc is a stretch of a curve.
type arc struct {
	curve
	lo, hi     float64
	forward    bool // it runs from lo to hi
	start, end vec  // an edge's vertices, which may be a little off the curve
}

// arcBetween returns the stretch from one parameter to another. On a closed curve, forward says which way round it
// goes, and equal parameters mean the whole curve.
func arcBetween(c curve, from, to float64, forward bool) arc {
	a := arc{curve: c, start: c.at(from), end: c.at(to)}
	domain := c.domain()
	if !domain.closed {
		forward = from <= to
	}
	if !forward {
		from, to = to, from
	}
	if domain.closed {
		stretch := domain.limit(domain.lo+to-from) - domain.lo
		if stretch < 1e-9*domain.size() {
			stretch = domain.size()
		}
		to = from + stretch
	}
	a.lo, a.hi, a.forward = from, to, forward
	return a
}

func (r *reader) edgeCurve(edge part21.Instance) (arc, bool) {
	if edge.Type() != "EDGE_CURVE" {
		return arc{}, false
	}
	start, okStart := r.vertex(edge.Param(1))
	end, okEnd := r.vertex(edge.Param(2))
	geometry, forward := edge.Param(3), isTrue(edge.Param(4))
	// The vertices trim the curve anyway, and exactly.
	if in, _ := r.follow(geometry); in.Type() == "TRIMMED_CURVE" {
		geometry, forward = in.Param(1), forward == isTrue(in.Param(4))
	}
	c := r.curve(geometry)
	if c == nil || !okStart || !okEnd {
		return arc{}, false
	}
	from, to := c.locate(start), c.locate(end)
	if domain := c.domain(); start == end && !domain.closed && domain.finite() {
		from, to = domain.lo, domain.hi
		if !forward {
			from, to = to, from
		}
	}
	a := arcBetween(c, from, to, forward)
	a.start, a.end = start, end
	return a, true
}

// trace returns a polyline that is good enough to draw, from the start to the end.
func (a arc) trace() []vec { return a.fromStart(a.curve.trace(a.lo, a.hi)) }

func (a arc) fromStart(points []vec) []vec {
	if !a.forward {
		slices.Reverse(points)
	}
	points[0], points[len(points)-1] = a.start, a.end
	return points
}

// steps returns parameters from lo to hi, so close that a parabola through the ends and the middle of a step stands for
// the curve there. There are at least so many steps.
func (a arc) steps(least int) []float64 {
	breaks := []float64{a.lo, a.hi}
	switch c := a.curve.(type) {
	case line:
	case ellipse:
		least = max(least, 3, int(math.Ceil((a.hi-a.lo)/turnPerChord*min(4, math.Sqrt(max(c.a/c.b, c.b/c.a)))-1e-3)))
	case *splineCurve:
		breaks = c.breaksWithin(a.lo, a.hi)
		if c.degree > 1 {
			bend := turning(16+2*len(breaks), func(f float64) vec { return c.at(a.lo + f*(a.hi-a.lo)) })
			least = max(least, 4, len(breaks), int(bend/turnPerChord))
		}
	default:
		least = 32
	}
	return subdivided(breaks, 1+(least-1)/(len(breaks)-1))
}

// subdivided cuts each interval between some rising numbers into equal steps.
func subdivided(breaks []float64, steps int) []float64 {
	ts := make([]float64, 0, steps*(len(breaks)-1)+1)
	for i, next := range breaks[1:] {
		for j := range steps {
			ts = append(ts, breaks[i]+(next-breaks[i])*float64(j)/float64(steps))
		}
	}
	return append(ts, breaks[len(breaks)-1])
}

// distance returns how far a point is from the arc.
func (a arc) distance(p vec) float64 {
	t := a.domain().near(a.locate(p), (a.lo+a.hi)/2)
	return min(p.distance(a.at(min(max(t, a.lo), a.hi))), p.distance(a.at(a.lo)), p.distance(a.at(a.hi)))
}
