// Package design holds objects that may be unfinished or inconsistent, and says how: prototypes with typed and computed
// attributes, sub-objects and links, and strong and weak rules over them.
package design

import (
	"cmp"
	_ "embed"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// SchemaName is the schema that designs are stored on.
const SchemaName = "stepmesh_design"

//go:embed design.exp
var schemaText string

// Schema returns that schema.
var Schema = stepdata.Schema(schemaText)

// Value is the value of an attribute.
type Value = stepdata.Scalar

// Design is prototypes, and the values that one object of them has been given.
type Design struct {
	object     string
	prototypes []*prototype
	given      map[string]Value // by path
	shared     map[string]Value // computed values as their owner last saw them
}

type prototype struct {
	name       string
	functions  []string
	attributes []*attribute
	components []*component
	rules      []*rule
}

type attribute struct {
	name, typeName, unit string
	optional, shared     bool
	initial              Value
	formula              *express.Formula
	place                string // in the file that is being defined
}

// Outside is an object that another model holds.
type Outside struct {
	Ref      string
	Assembly bool   // it is a CAD assembly, whose properties are totalled; else it is a design
	Part     string // of the assembly; all of it by default
}

type component struct {
	name, prototype string
	count           int
	joins           []string
	outside         Outside
	place           string
}

type rule struct {
	name      string
	condition *express.Formula
	strong    bool
	place     string
}

// Graph returns the design as a model.
func (d *Design) Graph() *graph.Graph {
	var b graph.Builder
	text, optional := part21.String, stepdata.Optional
	prototypes := part21.ListOf(d.prototypes, func(p *prototype) part21.Value {
		attributes := part21.ListOf(p.attributes, func(a *attribute) part21.Value {
			source := b.Add("value_source", a.initial.Stored(), optional(cmp.Or(a.formula, &express.Formula{}).Text))
			return b.Add("attribute", text(a.name), text(a.typeName), optional(a.unit), part21.Bool(a.optional), part21.Bool(a.shared), source)
		})
		components := part21.ListOf(p.components, func(c *component) part21.Value {
			refs := map[bool]string{c.outside.Assembly: c.outside.Ref}
			return b.Add("component", text(c.name), optional(c.prototype), part21.Integer(int64(c.count)), part21.ListOf(c.joins, text),
				optional(refs[false]), optional(refs[true]), optional(c.outside.Part))
		})
		rules := part21.ListOf(p.rules, func(r *rule) part21.Value {
			return b.Add("design_rule", text(r.name), text(r.condition.Text), part21.Bool(r.strong))
		})
		return b.Add("prototype", text(p.name), part21.ListOf(p.functions, text), stepdata.Set(attributes.Slice()), stepdata.Set(components.Slice()), stepdata.Set(rules.Slice()))
	})
	b.Add("design", text(d.object), stepdata.Set(prototypes.Slice()))
	for i, values := range []map[string]Value{d.given, d.shared} {
		for _, path := range slices.Sorted(maps.Keys(values)) {
			b.Add("assignment", text(path), values[path].Stored(), part21.Bool(i == 1))
		}
	}
	return b.Graph(part21.NewHeader(strings.ToUpper(SchemaName)))
}

// Is reports whether a model is a design.
func Is(g *graph.Graph) bool { return stepdata.IsOn(g, SchemaName) }

// Of returns the design that a model, or a view of one, holds.
func Of(g *graph.Graph) (d *Design, err error) {
	if !Is(g) {
		return nil, fault.Invalid.Errorf("the model is not a design. To put rules on a CAD model, define a design that has it as an assembly")
	}
	d = &Design{given: map[string]Value{}, shared: map[string]Value{}}
	parse := func(text string) *express.Formula {
		formula, problem := express.ParseFormula(text)
		err = cmp.Or(err, problem)
		return formula
	}
	for _, root := range stepdata.All(g, Schema(), "design") {
		d.object = root.Text("object")
	}
	for _, record := range stepdata.All(g, Schema(), "prototype") {
		p := &prototype{name: record.Text("name"), functions: record.Texts("functions")}
		for _, a := range record.Members("attributes") {
			next := &attribute{name: a.Text("name"), typeName: a.Text("its_type"), unit: a.Text("unit"), optional: a.Bool("is_optional"), shared: a.Bool("is_shared")}
			if next.initial = stepdata.Load(a.Follow("source").Value("default_value")); a.Follow("source").Text("formula") != "" {
				next.formula = parse(a.Follow("source").Text("formula"))
			}
			p.attributes = append(p.attributes, next)
		}
		for _, c := range record.Members("components") {
			outside := Outside{c.Text("reuses") + c.Text("assembly"), c.Text("assembly") != "", c.Text("part")}
			p.components = append(p.components, &component{c.Text("name"), c.Text("of_prototype"), int(c.Float("quantity")), c.Texts("joins"), outside, ""})
		}
		for _, r := range record.Members("rules") {
			p.rules = append(p.rules, &rule{name: r.Text("name"), condition: parse(r.Text("condition")), strong: r.Bool("is_strong")})
		}
		d.prototypes = append(d.prototypes, p)
	}
	for _, a := range stepdata.All(g, Schema(), "assignment") {
		map[bool]map[string]Value{false: d.given, true: d.shared}[a.Bool("is_computed")][a.Text("path")] = stepdata.Load(a.Value("its_value"))
	}
	return d, err
}
