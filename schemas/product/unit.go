package product

import (
	"math"
	"strings"
)

// unit is a unit of measure in SI terms. The zero unit is one that is not understood.
type unit struct {
	name         string
	factor       float64
	length, mass float64 // exponents
}

var siPrefixes = map[string]struct {
	symbol string
	factor float64
}{
	"": {"", 1}, "GIGA": {"G", 1e9}, "MEGA": {"M", 1e6}, "KILO": {"k", 1e3}, "HECTO": {"h", 1e2}, "DECA": {"da", 10},
	"DECI": {"d", 0.1}, "CENTI": {"c", 1e-2}, "MILLI": {"m", 1e-3}, "MICRO": {"µ", 1e-6}, "NANO": {"n", 1e-9},
	"PICO": {"p", 1e-12},
}

var siUnits = map[string]unit{
	"METRE": {"m", 1, 1, 0}, "SQUARE_METRE": {"m2", 1, 2, 0}, "CUBIC_METRE": {"m3", 1, 3, 0}, "GRAM": {"g", 1e-3, 0, 1},
	"RADIAN": {"rad", 1, 0, 0},
}

func (d data) unit(index int32, depth int) unit {
	const deepest = 8
	switch {
	case depth > deepest:
	case d.is(index, "si_unit"):
		u, prefix := siUnits[d.text(index, "name")], siPrefixes[d.text(index, "prefix")]
		if u.name == "" {
			u.name = strings.ToLower(d.text(index, "name"))
		}
		u.name, u.factor = prefix.symbol+u.name, u.factor*math.Pow(prefix.factor, max(u.length, 1))
		return u
	case d.is(index, "conversion_based_unit"):
		conversion := d.follow(index, "conversion_factor")
		u := d.unit(d.follow(conversion, "unit_component"), depth+1)
		times, _ := d.value(conversion, "value_component").Float()
		u.name, u.factor = strings.ToLower(d.text(index, "name")), u.factor*times
		return u
	case d.is(index, "derived_unit"):
		u := unit{factor: 1}
		for _, element := range d.members(index, "elements") {
			base := d.unit(d.follow(element, "unit"), depth+4)
			power, _ := d.value(element, "exponent").Float()
			u.factor *= math.Pow(base.factor, power)
			u.length, u.mass = u.length+base.length*power, u.mass+base.mass*power
		}
		return u
	}
	return unit{name: d.text(index, "name")}
}

// countedAs returns the name of the unit of a quantity, which is empty for pieces.
func (u unit) countedAs() string {
	switch strings.ToLower(u.name) {
	case "each", "ea", "piece", "pieces", "pcs", "parts", "count":
		return ""
	}
	return u.name
}

var siNames = map[[2]float64]string{{1, 0}: "m", {2, 0}: "m2", {3, 0}: "m3", {0, 1}: "kg", {-3, 1}: "kg/m3"}

// Units returns the units of length and angle of the representation at an index. One that it does not state is 1.
func (s *Structure) Units(representation int32) (millimetres, radians float64) {
	millimetres, radians = 1, 1
	for _, index := range s.members(s.follow(representation, "context_of_items"), "units") {
		if u := s.unit(index, 0); u.factor > 0 && u.length == 1 && u.mass == 0 {
			millimetres = u.factor * 1e3
		} else if u.factor > 0 && s.is(index, "plane_angle_unit") {
			radians = u.factor
		}
	}
	return millimetres, radians
}

// Accuracy returns the distance, in millimetres, below which the representation at an index takes two points for one.
// It is 0 if none is stated.
func (s *Structure) Accuracy(representation int32) (millimetres float64) {
	for _, index := range s.members(s.follow(representation, "context_of_items"), "uncertainty") {
		distance, _ := s.value(index, "value_component").Float()
		if u := s.unit(s.follow(index, "unit_component"), 0); u.length == 1 && u.mass == 0 {
			millimetres = max(millimetres, distance*u.factor*1e3)
		}
	}
	return millimetres
}
