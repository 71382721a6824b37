// Package stepdata reads and writes models on the program's own schemas.
package stepdata

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Schema returns a function that compiles a schema on first use. It panics on a fault, since the text is the program's.
func Schema(text string) func() *express.Schema {
	return sync.OnceValue(func() *express.Schema {
		schemas, err := express.Compile(express.Source{Name: "built-in schema", Text: text})
		if err != nil {
			panic(err)
		}
		return schemas[0]
	})
}

// IsOn reports whether a graph names a schema as its own.
func IsOn(g *graph.Graph, name string) bool {
	return slices.ContainsFunc(g.Header().Schemas(), func(s string) bool { return express.SchemaName(s) == name })
}

// Record is an instance whose attributes are read by name. One that is not there has no attributes, and so has every
// attribute that a view left out.
type Record struct {
	part21.Instance
	graph  *graph.Graph
	schema *express.Schema
}

// All returns the instances of an entity.
func All(g *graph.Graph, schema *express.Schema, entity string) (all []Record) {
	for _, index := range g.OfType(express.TypeTest(schema, entity)) {
		all = append(all, Record{g.At(index), g, schema})
	}
	return all
}

// Value returns an attribute.
func (r Record) Value(name string) part21.Value {
	if field := r.schema.Layout(r.Type()).Field(name); field != nil {
		return field.Value(r.Instance)
	}
	return part21.Value{}
}

// Text returns a string.
func (r Record) Text(name string) string { return r.Value(name).Text() }

// Item returns an enumeration item, in lower case.
func (r Record) Item(name string) string { return strings.ToLower(r.Text(name)) }

// Bool returns a truth value.
func (r Record) Bool(name string) bool { return r.Text(name) == "T" }

// Float returns a number.
func (r Record) Float(name string) float64 {
	f, _ := r.Value(name).Float()
	return f
}

// At returns what a value refers to.
func (r Record) At(v part21.Value) Record {
	r.Instance, _ = r.graph.Follow(v)
	return r
}

// Follow returns what an attribute refers to.
func (r Record) Follow(name string) Record { return r.At(r.Value(name)) }

// Members returns what the members of an aggregate refer to.
func (r Record) Members(name string) (all []Record) {
	for member := range r.Value(name).Members() {
		all = append(all, r.At(member))
	}
	return all
}

// Texts returns the strings of an aggregate.
func (r Record) Texts(name string) (all []string) {
	for member := range r.Value(name).Members() {
		all = append(all, member.Text())
	}
	return all
}

// Set returns an OPTIONAL SET, which is unset when empty so that a view can take any member out.
func Set(members []part21.Value) (v part21.Value) {
	if len(members) > 0 {
		v = part21.List(members...)
	}
	return v
}

// Optional returns an OPTIONAL STRING.
func Optional(text string) (v part21.Value) {
	if text != "" {
		v = part21.String(text)
	}
	return v
}

// Types lists the types of a Scalar.
var Types = []string{"real", "integer", "string", "boolean"}

// Scalar is a value that a user gives or gets. In JSON it is a number, a string, a truth value or null.
type Scalar struct{ express.Value }

// ParseScalar reads a value of one of Types. A number may have its own unit.
func ParseScalar(text, typeName, unit string) (Scalar, error) {
	switch text = strings.TrimSpace(text); typeName {
	case "string":
		return Scalar{express.String(text)}, nil
	case "boolean":
		if i := slices.Index([]string{"false", "true", "no", "yes", "0", "1"}, strings.ToLower(text)); i >= 0 {
			return Scalar{express.Bool(i%2 == 1)}, nil
		}
		return Scalar{}, fault.Invalid.Errorf("%q is neither true nor false", text)
	}
	amount, err := units.Amount(text, unit)
	if err == nil && typeName == "integer" && amount != float64(int64(amount)) {
		err = fault.Invalid.Errorf("%q is not a whole number", text)
	}
	return Number(amount), err
}

// Number returns a number. Whole ones are integers, so that equal numbers are spelt alike.
func Number(x float64) Scalar {
	if x == float64(int64(x)) && math.Abs(x) < 1<<53 {
		return Scalar{express.Integer(int64(x))}
	}
	return Scalar{express.Real(x)}
}

// Tidy returns a computed value, times a scale, without the noise of binary arithmetic.
func Tidy(v express.Value, scale float64) Scalar {
	if x, ok := v.Float(); ok {
		return Number(units.Tidy(x * scale))
	}
	return Scalar{v}
}

// Known reports whether there is a value.
func (s Scalar) Known() bool { return s.Kind() != express.KindIndeterminate }

// Same reports whether two values are equal.
func (s Scalar) Same(other Scalar) bool { return s.Parameter() == other.Parameter() }

var branches = map[express.Kind]string{
	express.KindInteger: "number_value", express.KindReal: "number_value", express.KindString: "string_value", express.KindLogical: "boolean_value",
}

// Stored returns the value in the select simple_value.
func (s Scalar) Stored() (v part21.Value) {
	if branch := branches[s.Kind()]; branch != "" {
		v = part21.Typed(branch, s.Parameter())
	}
	return v
}

// Load reads what Stored returned.
func Load(v part21.Value) Scalar {
	if x, ok := v.Float(); ok {
		return Number(x)
	}
	return Scalar{express.Plain(v)}
}

// MarshalJSON implements json.Marshaler.
func (s Scalar) MarshalJSON() ([]byte, error) {
	if x, ok := s.Float(); ok {
		return json.Marshal(x)
	} else if s.Kind() == express.KindString {
		return json.Marshal(s.Text())
	} else if s.Logical() != express.Unknown {
		return json.Marshal(s.Logical() == express.True)
	}
	return []byte("null"), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Scalar) UnmarshalJSON(data []byte) error {
	var text string
	if x, err := strconv.ParseFloat(string(data), 64); err == nil {
		*s = Number(x)
	} else if truth, err := strconv.ParseBool(string(data)); err == nil {
		*s = Scalar{express.Bool(truth)}
	} else if err := json.Unmarshal(data, &text); err != nil || string(data) == "null" {
		return err
	} else {
		*s = Scalar{express.String(text)}
	}
	return nil
}

// IsName reports whether a formula can read text as a name.
func IsName(text string) bool {
	formula, err := express.ParseFormula(text)
	return err == nil && len(formula.Names) == 1 && formula.Names[0] == strings.ToLower(text) && !strings.Contains(text, ".")
}

// Cycle returns a path of names that leads from one of them back to itself, or nil.
func Cycle(names []string, reads func(string) []string) []string {
	const open, done = 1, 2
	state := map[string]int{}
	var visit func(path []string) []string
	visit = func(path []string) []string {
		name := path[len(path)-1]
		switch state[name] {
		case open:
			return path[slices.Index(path, name):]
		case done:
			return nil
		}
		state[name] = open
		for _, next := range reads(name) {
			if cycle := visit(append(path, next)); cycle != nil {
				return cycle
			}
		}
		state[name] = done
		return nil
	}
	for _, name := range names {
		if cycle := visit([]string{name}); cycle != nil {
			return cycle
		}
	}
	return nil
}
