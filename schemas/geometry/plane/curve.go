package plane

import "math"

// Curve is an endless oriented line, or an oriented circle.
type Curve struct {
	Origin    Point   // a point of a line, or a circle's centre
	Direction Point   // of a line, of length 1
	Radius    float64 // 0 for a line, negative for a clockwise circle
}

// LineThrough returns the line from p towards q, which must differ.
func LineThrough(p, q Point) Curve { return Curve{Origin: p, Direction: q.Sub(p).Unit()} }

// IsLine reports whether c is a line.
func (c Curve) IsLine() bool { return c.Direction != Point{} }

// Reverse returns c run the other way.
func (c Curve) Reverse() Curve { return Curve{c.Origin, c.Direction.Scale(-1), -c.Radius} }

// Side returns how far p is to the left of c. It is negative on the right.
func (c Curve) Side(p Point) float64 {
	if c.IsLine() {
		return c.Direction.Cross(p.Sub(c.Origin))
	}
	return c.Radius - math.Copysign(p.Sub(c.Origin).Len(), c.Radius)
}

// Nearest returns the point of c that is closest to p.
func (c Curve) Nearest(p Point) Point {
	if c.IsLine() {
		return c.Origin.Add(c.Direction.Scale(p.Sub(c.Origin).Dot(c.Direction)))
	}
	return c.Origin.Add(Polar(math.Abs(c.Radius), p.Sub(c.Origin).Angle()))
}

// Heading returns the direction in which c runs at its point nearest to p.
func (c Curve) Heading(p Point) Point {
	if c.IsLine() {
		return c.Direction
	}
	return c.Nearest(p).Sub(c.Origin).Left().Scale(1 / c.Radius)
}

// Offset returns the curve at a distance to the left of c. A circle that passes its centre changes its sense.
func (c Curve) Offset(distance float64) Curve {
	if c.IsLine() {
		c.Origin = c.Origin.Add(c.Direction.Left().Scale(distance))
	} else {
		c.Radius -= distance
	}
	return c
}

// Intersection returns the point where b crosses a from its right to its left, or touches it. Two lines have only
// one crossing, which is returned whichever way they run.
func Intersection(a, b Curve) (Point, bool) {
	switch {
	case a.IsLine() && b.IsLine():
		sin := a.Direction.Cross(b.Direction)
		if math.Abs(sin) < 1e-12 {
			return Point{}, false
		}
		return a.Origin.Add(a.Direction.Scale(b.Origin.Sub(a.Origin).Cross(b.Direction) / sin)), true
	case a.IsLine():
		half, ok := leg(b.Radius, a.Side(b.Origin))
		return a.Nearest(b.Origin).Add(a.Direction.Scale(math.Copysign(half, b.Radius))), ok
	case b.IsLine():
		return Intersection(b.Reverse(), a)
	}
	between := b.Origin.Sub(a.Origin)
	distance := between.Len()
	if distance <= Tolerance {
		return Point{}, false
	}
	along := (distance*distance + a.Radius*a.Radius - b.Radius*b.Radius) / (2 * distance)
	half, ok := leg(a.Radius, along)
	across := between.Unit().Left().Scale(math.Copysign(half, a.Radius*b.Radius))
	return a.Origin.Add(between.Unit().Scale(along)).Add(across), ok
}

// leg returns the third side of a right triangle. A near miss counts as touching.
func leg(hypotenuse, other float64) (float64, bool) {
	slack := math.Abs(hypotenuse) - math.Abs(other)
	if slack < Tolerance/100 {
		return 0, slack >= -Tolerance
	}
	return math.Sqrt(slack * (math.Abs(hypotenuse) + math.Abs(other))), true
}
