// Package plib holds supplier catalogues, after ISO 13584: a dictionary of classes and properties, families of parts
// given by tables, ranges and formulas, and the programs that draw them.
package plib

import (
	"cmp"
	_ "embed"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/plib/internal/draw"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// SchemaName is the schema that catalogues are stored on.
const SchemaName = "stepmesh_catalogue"

//go:embed catalogue.exp
var schemaText string

// Schema returns that schema.
var Schema = stepdata.Schema(schemaText)

// Value is the value of a property.
type Value = stepdata.Scalar

// Catalogue is one supplier's classes and programs. It must not be changed.
type Catalogue struct {
	Classes  []*Class
	Warnings []string // what ReadYAML had to assume
	programs []*draw.Program
}

// BSU names a class or a property in any company's dictionary.
type BSU struct {
	Supplier string `json:"supplier"`
	Code     string `json:"code"`
	Version  string `json:"version"`

	supplierName string
}

// Element is what classes and properties have in common.
type Element struct {
	Symbol     string            `json:"symbol" doc:"its name in commands and formulas"`
	BSU        BSU               `json:"bsu"`
	Names      map[string]string `json:"names,omitempty" doc:"by language"`
	Definition string            `json:"definition,omitempty"`
	CaseOf     *BSU              `json:"case_of,omitempty" doc:"what it is in another dictionary"`
}

// Name returns the element's name in English, or else in any language.
func (e Element) Name() string {
	return cmp.Or(e.Names["en"], e.Names[cmp.Or(slices.Sorted(maps.Keys(e.Names))...)], e.Symbol)
}

func (e Element) isCalled(name string) bool {
	return strings.EqualFold(e.Symbol, name) || strings.EqualFold(e.BSU.Code, name)
}

// The roles of a property.
const (
	Identifying      = "identifying"       // chosen, and tells one part from another
	Derived          = "derived"           // from a table or a formula
	ContextDependent = "context_dependent" // chosen, and depends on how the part is used
)

// Property is something that the parts of a class have a value for.
type Property struct {
	Element
	Role        string `json:"role" enum:"identifying,derived,context_dependent"`
	Type        string `json:"type" enum:"real,integer,string,boolean"`
	Unit        string `json:"unit,omitempty"`
	Optional    bool   `json:"optional,omitempty"`
	Displayable bool   `json:"displayable"`
	Default     Value  `json:"default,omitzero"`

	domains     []domain
	derivations []derivation
}

// domain is some values, or a range, that a property may have when its guard holds.
type domain struct {
	guard          *express.Formula
	values         []Value
	from, to, step float64 // with no step, a range holds every number
}

type derivation struct {
	guard, formula *express.Formula
	scale          float64
}

type table struct {
	name    string
	key     []*Property
	columns []*Property
	rows    []row

	indexed sync.Once
	next    map[string][]Value // by the first keys, the values of the one after them
	byKey   map[string]row
}

type row struct {
	key   []Value
	cells map[string]Value // by symbol
}

// View is one way to draw a part.
type View struct {
	Level  string `json:"level,omitempty" doc:"2d, wireframe or solid"`
	Detail string `json:"detail,omitempty" doc:"simplified, standard or extended"`
	Side   string `json:"side,omitempty" doc:"of a 2d view: front, rear, left, right, top or bottom"`

	program *draw.Program
}

// Class is a kind of part. One with identifying properties is a family.
type Class struct {
	Element
	Superclass *Class

	properties []*Property
	tables     []*table
	guards     []*express.Formula
	views      []View
}

const maxClassDepth = 100

// inherited returns what a class and those above it have, the topmost's first.
func inherited[T any](c *Class, own func(*Class) []T) (all []T) {
	for depth := 0; c != nil && depth < maxClassDepth; c, depth = c.Superclass, depth+1 {
		all = slices.Concat(own(c), all)
	}
	return all
}

// Properties returns the class's own and inherited properties. One that it declares again stands in the old one's place.
func (c *Class) Properties() (all []*Property) {
	for _, p := range inherited(c, func(c *Class) []*Property { return c.properties }) {
		if i := slices.IndexFunc(all, func(other *Property) bool { return other.Symbol == p.Symbol }); i >= 0 {
			all[i] = p
		} else {
			all = append(all, p)
		}
	}
	return all
}

// Views returns the class's own and inherited views.
func (c *Class) Views() []View { return inherited(c, func(c *Class) []View { return c.views }) }

// Class returns the class with a symbol or a code.
func (c *Catalogue) Class(name string) (*Class, error) {
	if i := slices.IndexFunc(c.Classes, func(class *Class) bool { return class.isCalled(name) }); i >= 0 {
		return c.Classes[i], nil
	}
	return nil, fault.NotFound.Errorf("the catalogue has no class %q: 'stepmesh catalog show' lists its classes", name)
}

func keyOf(values []Value) string {
	var key strings.Builder
	for _, v := range values {
		key.WriteString(v.Parameter().Encoded())
	}
	return key.String()
}

func (t *table) index() *table {
	t.indexed.Do(func() {
		t.next, t.byKey = map[string][]Value{}, map[string]row{}
		for _, r := range t.rows {
			for i := range r.key {
				if _, seen := t.byKey[keyOf(r.key[:i+1])]; !seen {
					t.byKey[keyOf(r.key[:i+1])], t.next[keyOf(r.key[:i])] = r, append(t.next[keyOf(r.key[:i])], r.key[i])
				}
			}
		}
	})
	return t
}
