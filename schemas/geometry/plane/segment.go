package plane

import "math"

// Segment is a piece of a line or of a circle.
type Segment struct {
	From, To Point
	Center   Point   // of an arc
	Sweep    float64 // 0 for a straight segment, negative for a clockwise arc, a full turn for a circle
}

// Straight returns the straight segment between two points.
func Straight(from, to Point) Segment { return Segment{From: from, To: to} }

// Arc returns the arc that starts at a point and turns about a centre.
func Arc(center, from Point, sweep float64) Segment {
	return Segment{from, center.Add(from.Sub(center).Rotate(sweep)), center, sweep}
}

// Between returns the piece of c that runs from one of its points to another. A circle is followed in its own sense.
func (c Curve) Between(from, to Point) Segment {
	if c.IsLine() || from.Near(to) {
		return Straight(from, to)
	}
	return Segment{from, to, c.Origin, turn(from.Sub(c.Origin), to.Sub(c.Origin), c.Radius)}
}

// IsArc reports whether s is curved.
func (s Segment) IsArc() bool { return s.Sweep != 0 }

// Radius returns the radius of an arc.
func (s Segment) Radius() float64 { return s.From.Sub(s.Center).Len() }

// Length returns the distance along s.
func (s Segment) Length() float64 {
	if s.IsArc() {
		return math.Abs(s.Sweep) * s.Radius()
	}
	return s.To.Sub(s.From).Len()
}

// Curve returns the line or circle that s lies on.
func (s Segment) Curve() Curve {
	if s.IsArc() {
		return Curve{Origin: s.Center, Radius: math.Copysign(s.Radius(), s.Sweep)}
	}
	return LineThrough(s.From, s.To)
}

// At returns the point at a fraction of the way along s.
func (s Segment) At(t float64) Point {
	if s.IsArc() {
		return s.Center.Add(s.From.Sub(s.Center).Rotate(t * s.Sweep))
	}
	return s.From.Add(s.To.Sub(s.From).Scale(t))
}

// Reverse returns s run the other way.
func (s Segment) Reverse() Segment { return Segment{s.To, s.From, s.Center, -s.Sweep} }

// Nearest returns the point of s that is closest to p.
func (s Segment) Nearest(p Point) Point {
	if s.spans(p) {
		return s.Curve().Nearest(p)
	}
	if p.Sub(s.From).Len() < p.Sub(s.To).Len() {
		return s.From
	}
	return s.To
}

// spans reports whether p is abreast of s, and not beyond an end.
func (s Segment) spans(p Point) bool {
	if s.IsArc() {
		return math.Abs(turn(s.From.Sub(s.Center), p.Sub(s.Center), s.Sweep)) <= math.Abs(s.Sweep)
	}
	along := s.To.Sub(s.From)
	return p.Sub(s.From).Dot(along) > 0 && p.Sub(s.To).Dot(along) < 0
}

// Holds reports whether p lies on s.
func (s Segment) Holds(p Point) bool { return s.Nearest(p).Near(p) }

// Bounds returns the smallest box that holds s.
func (s Segment) Bounds() Box {
	box := Box{s.From, s.From}.Union(Box{s.To, s.To})
	if s.IsArc() {
		for _, axis := range []Point{{1, 0}, {0, 1}, {-1, 0}, {0, -1}} {
			if p := s.Center.Add(axis.Scale(s.Radius())); s.spans(p) {
				box = box.Union(Box{p, p})
			}
		}
	}
	return box
}

// contacts returns points that two segments share: their crossings, and a sample of any common stretch.
func contacts(s, t Segment) []Point {
	candidates := []Point{s.From, s.To, t.From, t.To, s.At(0.5), t.At(0.5)}
	for _, other := range []Curve{t.Curve(), t.Curve().Reverse()} {
		if p, ok := Intersection(s.Curve(), other); ok {
			candidates = append(candidates, p)
		}
	}
	var shared []Point
	for _, p := range candidates {
		if s.Holds(p) && t.Holds(p) {
			shared = append(shared, p)
		}
	}
	return shared
}
