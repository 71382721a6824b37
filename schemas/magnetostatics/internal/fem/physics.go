package fem

import (
	"math"
	"sort"
)

// Mu0 is the permeability of free space.
const Mu0 = 4e-7 * math.Pi

// Material gives B as Curve(|H|) along H, plus Remanence.
type Material struct {
	Curve     func(h float64) (b, slope float64)
	Linear    bool
	Remanence Vec
}

// Constant returns the curve of a relative permeability.
func Constant(relative float64) func(float64) (b, slope float64) {
	return func(h float64) (b, slope float64) { return Mu0 * relative * h, Mu0 * relative }
}

// Arctangent returns a curve that starts at a relative permeability, and saturates at a polarisation.
func Arctangent(relative, saturation float64) func(float64) (b, slope float64) {
	k := math.Pi * (relative - 1) * Mu0 / (2 * saturation)
	return func(h float64) (b, slope float64) {
		return Mu0*h + 2*saturation/math.Pi*math.Atan(k*h), Mu0 + Mu0*(relative-1)/(1+k*k*h*h)
	}
}

// Knee is Arctangent with a knee whose sharpness is set, from 0 (sharp) towards 1.
func Knee(relative, saturation, knee float64) func(float64) (b, slope float64) {
	k := Mu0 * (relative - 1) / saturation
	return func(h float64) (b, slope float64) {
		x := k * h
		root := math.Sqrt((x+1)*(x+1) - 4*x*(1-knee))
		return Mu0*h + saturation*2*x/(x+1+root), Mu0 + saturation*k*(1-(x+1-2*(1-knee))/root)/(2*(1-knee))
	}
}

// Table returns the curve through rising pairs of H and B: straight between them, and as free space after the last.
func Table(pairs []float64) func(float64) (b, slope float64) {
	if pairs[0] > 0 {
		pairs = append([]float64{0, 0}, pairs...)
	}
	return func(h float64) (b, slope float64) {
		i := 2 * (sort.Search(len(pairs)/2, func(i int) bool { return pairs[2*i] > h }) - 1)
		if slope = Mu0; i+2 < len(pairs) {
			slope = (pairs[i+3] - pairs[i+1]) / (pairs[i+2] - pairs[i])
		}
		return pairs[i+1] + slope*(h-pairs[i]), slope
	}
}

// respond returns B, its ratio to H, and its slope.
func (m *Material) respond(h Vec) (b Vec, secant, slope float64) {
	size, slope := m.Curve(h.Len())
	if secant = slope; h.Len() > 1e-9 {
		secant = size / h.Len()
	}
	return m.Remanence.Plus(secant, h), secant, slope
}

// energy returns the integral of H dB up to a field.
func (m *Material) energy(h float64) float64 {
	b, _ := m.Curve(h)
	if m.Linear {
		return b * h / 2
	}
	// The steps crowd towards zero, where a saturating curve bends.
	const steps = 128
	var sum, lastH, lastB float64
	for i := 1; i <= steps; i++ {
		x := h * math.Pow(float64(i)/steps, 4)
		b, _ := m.Curve(x)
		sum, lastH, lastB = sum+(x+lastH)/2*(b-lastB), x, b
	}
	return sum
}

// LoopField returns the field of one ampere in a circle, by Biot and Savart's law in its closed form.
func LoopField(centre, axis Vec, radius float64, p Vec) Vec {
	z := p.Plus(-1, centre).Dot(axis)
	outward := p.Plus(-1, centre).Plus(-z, axis)
	r := outward.Len()
	near, far := (radius-r)*(radius-r)+z*z, (radius+r)*(radius+r)+z*z
	if near < 1e-18*radius*radius {
		return Vec{}
	}
	k, e := ellipticIntegrals(1 - near/far)
	scale := 1 / (2 * math.Pi * math.Sqrt(far))
	field := axis.Times(scale * (k + (radius*radius-r*r-z*z)/near*e))
	if r > 1e-6*radius {
		field = field.Plus(scale*z/(r*r)*((radius*radius+r*r+z*z)/near*e-k), outward)
	}
	return field
}

func ellipticIntegrals(m float64) (k, e float64) {
	a, b, sum := 1.0, math.Sqrt(1-m), m/2
	for weight := 1.0; a-b > 1e-15 && weight < 1e9; weight *= 2 {
		sum += weight * (a - b) * (a - b) / 4
		a, b = (a+b)/2, math.Sqrt(a*b)
	}
	return math.Pi / (2 * a), math.Pi / (2 * a) * (1 - sum)
}

// WireField returns the field of one ampere in a straight wire.
func WireField(from, to, p Vec) Vec {
	a, b := from.Plus(-1, p), to.Plus(-1, p)
	below := a.Len() * b.Len() * (a.Len()*b.Len() + a.Dot(b))
	if below < 1e-30 {
		return Vec{}
	}
	return a.Cross(b).Times((a.Len() + b.Len()) / below / (4 * math.Pi))
}
