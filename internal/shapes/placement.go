package shapes

import (
	"math"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Placement is where an occurrence puts its part, in its assembly's millimetres.
type Placement struct{ frame frame }

// Placements returns the placements of an assembly's occurrences, in the order of its Children.
func (m *Model) Placements(assembly *product.Part) []Placement {
	r := newReader(m.graph, &budget{maxPartWork})
	axis := func(index, representation int32) frame {
		if index < 0 {
			return identity
		}
		f, ok := r.frame(part21.Ref(m.graph.At(index).ID))
		if !ok {
			return identity
		}
		unit, _ := m.structure.Units(representation)
		f.origin = f.origin.scale(unit)
		if !f.origin.sane() || !f.x.sane() {
			return identity
		}
		return f
	}
	var all []Placement
	for _, p := range m.structure.Placements(assembly) {
		all = append(all, Placement{axis(p.To, p.Parent).after(axis(p.From, p.Child).inverse())})
	}
	return all
}

// Origin returns where the part's own origin comes to lie.
func (p Placement) Origin() [3]float64 { return p.frame.origin }

// Axes returns where the part's own x, y and z axes come to point. They are longer than 1 if it is scaled.
func (p Placement) Axes() (x, y, z [3]float64) { return p.frame.x, p.frame.y, p.frame.z }

// IsRigid reports whether the placement neither mirrors nor scales.
func (p Placement) IsRigid() bool { return math.Abs(p.frame.determinant()-1) < 1e-9 }

// Key returns a number that is equal for placements that differ only by noise, unless that crosses a rounding.
func (p Placement) Key() uint64 { return p.frame.key(1e6, 1e3) }

// Motion is how one placement differs from another.
type Motion struct {
	Distance float64 // of the part's origin
	Angle    float64 // in radians
	Deformed bool    // it is mirrored or scaled
}

// MotionTo returns what turns one placement into another.
func (p Placement) MotionTo(other Placement) Motion {
	a, b := p.frame, other.frame
	m := Motion{Distance: a.origin.distance(b.origin), Deformed: math.Abs(a.determinant()-b.determinant()) > 1e-6}
	if !m.Deformed {
		x, y, z := a.x.unit().sub(b.x.unit()), a.y.unit().sub(b.y.unit()), a.z.unit().sub(b.z.unit())
		m.Angle = 2 * math.Asin(min(1, math.Sqrt((x.dot(x)+y.dot(y)+z.dot(z))/8)))
	}
	return m
}

// leastTurn moves a point that is a metre from the axis by the loosest tolerance.
const leastTurn = loosestTolerance / 1000

// Turns reports whether the angle is more than noise.
func (m Motion) Turns() bool { return m.Angle > leastTurn }

// Exceeds reports whether a motion is more than noise, given a tolerance for lengths.
func (m Motion) Exceeds(tolerance float64) bool {
	return !(m.Distance <= tolerance) || m.Turns() || m.Deformed
}
