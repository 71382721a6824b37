package plane

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Contour is a chain of segments, each of which starts where the one before it ends.
type Contour []Segment

// Polygon returns the closed contour through the corners.
func Polygon(corners ...Point) Contour {
	c := make(Contour, len(corners))
	for i, corner := range corners {
		c[i] = Straight(corner, corners[(i+1)%len(corners)])
	}
	return c
}

// Rectangle returns the contour with two opposite corners.
func Rectangle(p, q Point) Contour { return Polygon(p, Point{q.X, p.Y}, q, Point{p.X, q.Y}) }

// RegularPolygon returns a polygon about the origin, with a corner on the X axis and its sides at a distance.
func RegularPolygon(sides int, apothem float64) Contour {
	step := fullTurn / float64(sides)
	corners := make([]Point, sides)
	for i := range corners {
		corners[i] = Polar(apothem/math.Cos(step/2), step*float64(i))
	}
	return Polygon(corners...)
}

// Circle returns a counter-clockwise circle.
func Circle(center Point, radius float64) Contour {
	start := center.Add(Point{X: radius})
	return Contour{{start, start, center, fullTurn}}
}

// Closed reports whether c ends where it starts.
func (c Contour) Closed() bool { return len(c) > 0 && c[0].From.Near(c[len(c)-1].To) }

// Reverse returns c run the other way.
func (c Contour) Reverse() Contour {
	reversed := make(Contour, len(c))
	for i, s := range c {
		reversed[len(c)-1-i] = s.Reverse()
	}
	return reversed
}

// Bounds returns the smallest box that holds c, which must not be empty.
func (c Contour) Bounds() Box {
	box := c[0].Bounds()
	for _, s := range c[1:] {
		box = box.Union(s.Bounds())
	}
	return box
}

// Length returns the distance along c.
func (c Contour) Length() float64 {
	sum := 0.0
	for _, s := range c {
		sum += s.Length()
	}
	return sum
}

// Area returns the area inside a closed contour, which is negative if it runs clockwise.
func (c Contour) Area() float64 {
	twice := 0.0
	for _, s := range c {
		twice += s.From.Cross(s.To)
		if s.IsArc() {
			twice += s.Radius() * s.Radius() * (s.Sweep - math.Sin(s.Sweep))
		}
	}
	return twice / 2
}

// Moment returns the integral of x over the area inside a closed contour, with the sign of Area.
func (c Contour) Moment() float64 {
	sum := 0.0
	for _, s := range c {
		sum += s.From.Cross(s.To) * (s.From.X + s.To.X) / 6
		if s.IsArc() { // the piece between the arc and its chord
			r := s.Radius()
			area := r * r * (s.Sweep - math.Sin(s.Sweep)) / 2
			sum += area*s.Center.X + 2*r*r*math.Pow(math.Sin(s.Sweep/2), 3)/3*(s.At(0.5).X-s.Center.X)
		}
	}
	return sum
}

// Contains reports whether p is inside a closed contour. It must not lie on it.
func (c Contour) Contains(p Point) bool {
	winding := 0.0
	for _, s := range c.Halved() {
		from, to := s.From.Sub(p), s.To.Sub(p)
		if s.IsArc() && p.Sub(s.Center).Len() < s.Radius() {
			winding += turn(from, to, s.Sweep)
		} else {
			winding += math.Atan2(from.Cross(to), from.Dot(to))
		}
	}
	return math.Abs(winding) > math.Pi
}

// Halved returns c with each arc of more than a half turn cut in two.
func (c Contour) Halved() Contour {
	halved := make(Contour, 0, len(c))
	for _, s := range c {
		if math.Abs(s.Sweep) > math.Pi+1e-9 {
			middle := s.At(0.5)
			halved = append(halved, Segment{s.From, middle, s.Center, s.Sweep / 2})
			s = Segment{middle, s.To, s.Center, s.Sweep / 2}
		}
		halved = append(halved, s)
	}
	return halved
}

// Meets reports whether two contours cross or touch.
func (c Contour) Meets(d Contour) bool {
	box := d.Bounds()
	for _, s := range c {
		own := s.Bounds()
		meets := func(t Segment) bool { return own.overlaps(t.Bounds()) && len(contacts(s, t)) > 0 }
		if own.overlaps(box) && slices.ContainsFunc(d, meets) {
			return true
		}
	}
	return false
}

// CheckSimple returns why c does not bound one area: it is open, or it crosses or touches itself.
func (c Contour) CheckSimple() error {
	if !c.Closed() {
		return errors.New("the contour is not closed")
	}
	c = c.Halved()
	boxes := make([]Box, len(c))
	for i, s := range c {
		if !(s.Length() > Tolerance) || !s.To.Near(c[(i+1)%len(c)].From) {
			return fmt.Errorf("the contour has a gap or a side of no length at %v", s.To)
		}
		boxes[i] = s.Bounds()
	}
	for i := range c {
		for j := i + 1; j < len(c); j++ {
			if !boxes[i].overlaps(boxes[j]) {
				continue
			}
			for _, p := range contacts(c[i], c[j]) {
				if !c.isJoint(i, j, p) {
					return fmt.Errorf("the contour crosses or touches itself at %v", p)
				}
			}
		}
	}
	return nil
}

// isJoint is lenient because the point at which tangent segments meet is found only roughly.
func (c Contour) isJoint(i, j int, p Point) bool {
	const slack = 1e-3
	return j == i+1 && p.Sub(c[j].From).Len() < slack || i == 0 && j == len(c)-1 && p.Sub(c[0].From).Len() < slack
}
