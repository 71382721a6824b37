package replication

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/shapes"
)

// Value is what something was before a change, or is after it. At most one field is set, and in JSON the value is that
// field alone: a number, a string, an array or an object.
type Value struct {
	Number *float64
	Text   *string
	Place  *[3]float64 // of an occurrence's origin in its assembly, in mm
	Shape  *Measures
}

// Measures describe a shape, in mm.
type Measures struct {
	Volume  float64    `json:"volume"`
	Area    float64    `json:"area"`
	Size    [3]float64 `json:"size"`
	Faces   int        `json:"faces"`
	Inexact bool       `json:"inexact,omitempty"`
}

func measuresOf(m shapes.Measures) Measures {
	const digits = 7
	size := m.Size()
	for axis := range size {
		size[axis] = rounded(size[axis], digits)
	}
	return Measures{rounded(m.Volume, digits), rounded(m.Area, digits), size, m.Faces, m.Inexact != ""}
}

func text(s string) Value { return Value{Text: &s} }

// number spells as text what JSON has no number for.
func number(x float64) Value {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return text(figure(x, 1))
	}
	return Value{Number: &x}
}

func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // it has just been written
	return x
}

// figure writes a number to some significant digits, with an exponent only if it is very large or small.
func figure(x float64, digits int) string {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.FormatFloat(x, 'g', digits, 64)
	}
	return strconv.FormatFloat(rounded(x, digits), 'f', -1, 64)
}

// MarshalJSON implements json.Marshaler.
func (v Value) MarshalJSON() ([]byte, error) {
	switch {
	case v.Number != nil:
		return json.Marshal(v.Number)
	case v.Place != nil:
		return json.Marshal(v.Place)
	case v.Shape != nil:
		return json.Marshal(v.Shape)
	}
	return json.Marshal(v.Text)
}

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) error {
	*v = Value{}
	switch {
	case bytes.HasPrefix(data, []byte("{")):
		return json.Unmarshal(data, &v.Shape)
	case bytes.HasPrefix(data, []byte("[")):
		return json.Unmarshal(data, &v.Place)
	case bytes.HasPrefix(data, []byte(`"`)):
		return json.Unmarshal(data, &v.Text)
	}
	return json.Unmarshal(data, &v.Number)
}
