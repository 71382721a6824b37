// Package units reads units of measure such as mm or g/cm3, and converts between them.
package units

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// Unit is a multiple of a product of powers of the base units. The zero Unit is a pure number.
type Unit struct {
	scale  float64 // the logarithm would be inexact, so 0 stands for 1
	powers [8]float64
}

// The base units, by their place among the powers.
const (
	metre = iota
	kilogram
	second
	ampere
	kelvin
	radian
	money
	piece
)

func base(which int, scale float64) (u Unit) {
	u.scale, u.powers[which] = scale, 1
	return u
}

func (u Unit) factor() float64 {
	if u.scale == 0 {
		return 1
	}
	return u.scale
}

// Times returns u × v^power.
func (u Unit) Times(v Unit, power float64) Unit {
	u.scale = u.factor() * math.Pow(v.factor(), power)
	for i := range u.powers {
		u.powers[i] += v.powers[i] * power
	}
	return u
}

var prefixes = map[string]float64{"G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "da": 10, "d": 0.1, "c": 1e-2, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}

var metric = map[string]Unit{
	"m": base(metre, 1), "g": base(kilogram, 1e-3), "s": base(second, 1), "A": base(ampere, 1), "K": base(kelvin, 1), "rad": base(radian, 1),
	"N": {1, [8]float64{1, 1, -2}}, "Pa": {1, [8]float64{-1, 1, -2}}, "J": {1, [8]float64{2, 1, -2}}, "W": {1, [8]float64{2, 1, -3}},
	"Nm": {1, [8]float64{2, 1, -2}}, "V": {1, [8]float64{2, 1, -3, -1}}, "Hz": {1, [8]float64{0, 0, -1}}, "T": {1, [8]float64{0, 1, -2, -1}},
	"l": {1e-3, [8]float64{3}}, "L": {1e-3, [8]float64{3}}, "bar": {1e5, [8]float64{-1, 1, -2}}, "ohm": {1, [8]float64{2, 1, -3, -2}},
}

var others = map[string]Unit{
	"in": base(metre, 0.0254), "inch": base(metre, 0.0254), "ft": base(metre, 0.3048), "mil": base(metre, 0.0000254),
	"lb": base(kilogram, 0.45359237), "oz": base(kilogram, 0.028349523125), "t": base(kilogram, 1e3),
	"min": base(second, 60), "h": base(second, 3600), "deg": base(radian, math.Pi/180), "°": base(radian, math.Pi/180),
	"lbf": {4.4482216152605, [8]float64{1, 1, -2}}, "psi": {6894.757293168, [8]float64{-1, 1, -2}},
	"rpm": {1.0 / 60, [8]float64{0, 0, -1}}, "%": {scale: 0.01}, "1": {}, "pcs": base(piece, 1),
}

var (
	factorPattern = regexp.MustCompile(`^([^\d^-]+|1)\^?(-?\d+)?$`)
	currency      = regexp.MustCompile(`^[A-Z]{3}$`)
	superscripts  = strings.NewReplacer("²", "2", "³", "3", "·", "*", " ", "")
)

// Parse reads a unit. A currency such as EUR converts only to itself.
func Parse(text string) (u Unit, err error) {
	for i, side := range strings.Split(superscripts.Replace(text), "/") {
		for name := range strings.FieldsFuncSeq(side, func(r rune) bool { return r == '*' || r == '.' }) {
			parts := factorPattern.FindStringSubmatch(name)
			if parts == nil {
				parts = []string{"", "", ""}
			}
			named, ok := lookUp(parts[1])
			if !ok {
				return u, fault.Invalid.Errorf("%q is not a unit that stepmesh knows", text)
			}
			power, err := strconv.ParseFloat(parts[2], 64)
			if err != nil {
				power = 1
			}
			u = u.Times(named, power*float64(1-2*min(i, 1)))
		}
	}
	return u, nil
}

func lookUp(name string) (Unit, bool) {
	if u, ok := others[name]; ok {
		return u, true
	} else if u, ok := metric[name]; ok {
		return u, true
	}
	for prefix, scale := range prefixes {
		if u, ok := metric[strings.TrimPrefix(name, prefix)]; ok {
			return u.Times(Unit{scale: scale}, 1), true
		}
	}
	var u Unit
	if currency.MatchString(name) { // a power of its own keeps each currency apart
		u.powers[money] = float64(name[0])*65536 + float64(name[1])*256 + float64(name[2])
	}
	return u, u.powers[money] != 0
}

// Tidy rounds to 13 digits, which undoes the noise of a conversion.
func Tidy(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 13, 64), 64)
	return x
}

// To converts an amount of u, and reports whether the units measure the same thing.
func (u Unit) To(v Unit, amount float64) (float64, bool) {
	if u.factor() != v.factor() {
		amount = Tidy(amount * u.factor() / v.factor())
	}
	return amount, u.powers == v.powers
}

// Convert is To for units by name.
func Convert(amount float64, from, to string) (float64, error) {
	if from == to {
		return amount, nil
	}
	u, err := Parse(from)
	v, toErr := Parse(to)
	converted, fits := u.To(v, amount)
	if err = cmp.Or(err, toErr); err == nil && !fits {
		err = fault.Invalid.Errorf("the unit %s does not fit %s", from, cmp.Or(to, "a pure number"))
	}
	return converted, err
}

var quantityPattern = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s,.'’].*)?$`)

// Amount reads a number, perhaps with a unit of its own, and returns it in a unit.
func Amount(text, unit string) (float64, error) {
	parts := quantityPattern.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fault.Invalid.Errorf("%q is not a number", text)
	}
	amount, err := strconv.ParseFloat(parts[1], 64)
	if err != nil {
		return 0, fault.Invalid.Errorf("%q is too large", text)
	}
	return Convert(amount, cmp.Or(parts[2], unit), unit)
}

type measure struct {
	of       func(path string) string
	mismatch bool
}

func (m *measure) Of(path string) Unit {
	u, _ := Parse(m.of(path)) // one that is not known counts as a pure number
	return u
}

func (*measure) Times(a, b Unit, power float64) Unit { return a.Times(b, power) }

func (m *measure) Same(a, b Unit) {
	if one, fits := a.To(b, 1); !fits || one != 1 {
		m.mismatch = true
	}
}

// Scale returns what a formula's value must be multiplied by to be in a unit, given the unit of each of its names.
func Scale(formula *express.Formula, unitOf func(path string) string, unit string) (float64, error) {
	m := &measure{of: unitOf}
	found, known := express.UnitOf(formula, m)
	wanted, _ := Parse(unit)
	scale, fits := found.To(wanted, 1)
	switch {
	case m.mismatch:
		return 0, fault.Invalid.Errorf("%s adds or compares values in different units", formula.Text)
	case !known || found == (Unit{}) || found == (Unit{scale: 1}) && unit != "" && !fits:
		return 1, nil
	case !fits:
		return 0, fault.Invalid.Errorf("the unit of %s does not fit %s", formula.Text, cmp.Or(unit, "a pure number"))
	}
	return scale, nil
}
