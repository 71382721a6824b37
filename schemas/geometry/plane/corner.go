package plane

import (
	"fmt"
	"math"
)

// Fillet returns the arc that leaves a and joins b, tangent to both and running their way. A positive radius turns
// left. Of two such arcs it is the one of less than a half turn. There is none if the curves are too far apart.
func Fillet(a, b Curve, radius float64) (Segment, bool) {
	var best Segment
	for _, other := range []Curve{b.Offset(radius), b.Offset(radius).Reverse()} {
		center, ok := Intersection(a.Offset(radius), other)
		if !ok {
			continue
		}
		arc := Curve{Origin: center, Radius: radius}.Between(a.touch(center, radius), b.touch(center, radius))
		if arc.IsArc() && !math.IsNaN(arc.Sweep) && (!best.IsArc() || math.Abs(arc.Sweep) < math.Abs(best.Sweep)) {
			best = arc
		}
	}
	return best, best.IsArc()
}

// touch returns where c meets a circle that is tangent to it and runs its way.
func (c Curve) touch(center Point, radius float64) Point {
	if c.IsLine() {
		return c.Nearest(center)
	}
	return c.Origin.Add(center.Sub(c.Origin).Scale(c.Radius / (c.Radius - radius)))
}

// Corner returns the segment that replaces the corner at which a ends and b starts.
type Corner func(a, b Segment) (Segment, bool)

// Round returns the corner that is a fillet.
func Round(radius float64) Corner {
	return func(a, b Segment) (Segment, bool) {
		return Fillet(a.Curve(), b.Curve(), math.Copysign(radius, bend(a, b)))
	}
}

// Bevel returns the corner that is a chamfer, set back by a length along each side.
func Bevel(before, after float64) Corner {
	return func(a, b Segment) (Segment, bool) {
		fits := before <= a.Length()+Tolerance && after <= b.Length()+Tolerance
		return Straight(a.At(1-before/a.Length()), b.At(after/b.Length())), fits
	}
}

func bend(a, b Segment) float64 { return a.Curve().Heading(a.To).Cross(b.Curve().Heading(b.From)) }

// CutCorners returns c with the chosen corners replaced. Corner i is where segment i starts; pick returns nil to
// leave it. A corner at which the contour runs straight on is left too.
func (c Contour) CutCorners(pick func(i int) Corner) (Contour, error) {
	cuts := make([]*Segment, len(c))
	for i, b := range c {
		a, corner := c[(i+len(c)-1)%len(c)], pick(i)
		if corner == nil || i == 0 && !c.Closed() || math.Abs(bend(a, b)) < 1e-9 {
			continue
		}
		cut, ok := corner(a, b)
		if !ok || !a.Holds(cut.From) || !b.Holds(cut.To) {
			return nil, fmt.Errorf("it is too large for the corner at %v", b.From)
		}
		cuts[i] = &cut
	}
	var result Contour
	for i, s := range c {
		from, to := s.From, s.To
		if cut := cuts[i]; cut != nil {
			result, from = append(result, *cut), cut.To
		}
		if cut := cuts[(i+1)%len(c)]; cut != nil {
			to = cut.From
		}
		if from == s.From && to == s.To {
			result = append(result, s)
			continue
		}
		if s.Curve().Between(s.From, from).Length() > s.Curve().Between(s.From, to).Length()+Tolerance {
			return nil, fmt.Errorf("it is too large for the side from %v to %v", s.From, s.To)
		}
		if !from.Near(to) {
			result = append(result, s.Curve().Between(from, to))
		}
	}
	return result, nil
}
