package design

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// Warning is a rule that is broken, or that cannot be evaluated.
type Warning struct {
	Rule    string `json:"rule"`
	Strong  bool   `json:"strong,omitempty"`
	Message string `json:"message"`
}

// State is how far one object has come.
type State struct {
	Path      string `json:"path" doc:"empty for the whole"`
	Prototype string `json:"prototype"`
	Complete  bool   `json:"complete"`
	Coherent  bool   `json:"coherent"`
}

// Field describes an attribute.
type Field struct {
	Path     string `json:"path"`
	Object   string `json:"object"`
	Type     string `json:"type,omitempty" doc:"absent for that of an outside object"`
	Unit     string `json:"unit,omitempty"`
	Formula  string `json:"formula,omitempty"`
	Editable bool   `json:"editable"`
}

// Status is the state of a design.
type Status struct {
	Complete bool             `json:"complete" doc:"every value that is needed is there"`
	Coherent bool             `json:"coherent" doc:"no rule is broken"`
	Values   map[string]Value `json:"values"`
	Warnings []Warning        `json:"warnings"`
	Missing  []string         `json:"missing"`
	Reasons  []string         `json:"reasons,omitempty" doc:"why outside values are missing"`
	Objects  []State          `json:"objects"`
	Fields   []Field          `json:"fields"`
	// Holding lists the rules that are true, as opposed to unknown.
	Holding []string `json:"holding,omitempty"`
}

func (c *cell) spelt() string { return strings.TrimSpace(c.value.String() + " " + c.unit()) }

func (c *cell) breach() string {
	var values []string
	for _, inputs := range c.inputs {
		for _, input := range inputs[:min(len(inputs), 3)] {
			values = append(values, input.path+" = "+input.spelt())
		}
	}
	return fmt.Sprintf("the rule %s needs %s, and %s", c.path, c.formula.Text, strings.Join(values, ", "))
}

// Status returns the state of the object and of each part of it.
func (m *Object) Status() Status {
	s := Status{Values: map[string]Value{}, Warnings: []Warning{}, Missing: []string{}, Fields: []Field{}}
	incomplete, incoherent := map[string]bool{}, map[string]bool{}
	mark := func(marks map[string]bool, path string) {
		for ; !marks[path]; path = path[:max(strings.LastIndex(path, "."), 0)] {
			marks[path] = true
		}
	}
	for _, o := range m.objects {
		if o.undefined {
			s.Missing, s.Reasons = append(s.Missing, o.path), append(s.Reasons, fmt.Sprintf("%s: the prototype %s is not defined yet", o.path, o.prototype))
			mark(incomplete, o.path)
		}
	}
	for _, c := range m.all {
		if c.problem != "" {
			s.Warnings = append(s.Warnings, Warning{Rule: c.path, Message: c.path + " cannot be evaluated: " + c.problem})
			mark(incoherent, c.owner.path)
		}
		switch {
		case c.isBroken():
			s.Warnings = append(s.Warnings, Warning{c.path, c.rule.strong, c.breach()})
			mark(incoherent, c.owner.path)
		case c.rule != nil && c.value.Known():
			s.Holding = append(s.Holding, c.path)
		case c.value.Known():
			s.Values[c.path] = c.value
		case c.rule == nil && (c.attribute == nil || !c.attribute.optional):
			s.Missing, s.Reasons = append(s.Missing, c.path), append(s.Reasons, cmp.Or(c.fact, &Fact{}).Notes...)
			mark(incomplete, c.owner.path)
		}
		if a := cmp.Or(c.attribute, &attribute{}); c.rule == nil {
			field := Field{Path: c.path, Object: c.owner.path, Type: a.typeName, Unit: c.unit(), Editable: c.attribute != nil && c.formula == nil}
			if c.formula != nil {
				field.Formula = c.formula.Text
			}
			s.Fields = append(s.Fields, field)
		}
	}
	for _, o := range m.objects {
		s.Objects = append(s.Objects, State{o.path, cmp.Or(o.prototype, o.outside.Ref), !incomplete[o.path], !incoherent[o.path]})
	}
	s.Complete, s.Coherent = !incomplete[""], !incoherent[""]
	return s
}

// Reason is how a value came about.
type Reason struct {
	Path   string   `json:"path"`
	Value  Value    `json:"value"`
	Unit   string   `json:"unit,omitempty"`
	How    string   `json:"how"`
	Notes  []string `json:"notes,omitempty"`
	Inputs []Reason `json:"inputs,omitempty"`
}

// Why explains an attribute or a rule.
func (m *Object) Why(path string) (Reason, error) {
	i := slices.IndexFunc(m.all, func(c *cell) bool { return strings.EqualFold(c.path, path) })
	if i < 0 {
		return Reason{}, fault.NotFound.Errorf("there is no attribute or rule %q: 'stepmesh design status' lists them", path)
	}
	return m.why(m.all[i], map[*cell]bool{}), nil
}

func (m *Object) why(c *cell, told map[*cell]bool) Reason {
	r := Reason{Path: c.path, Value: c.value, Unit: c.unit(), How: "missing"}
	switch {
	case c.fact != nil:
		r.How, r.Notes = "from "+cmp.Or(c.owner.outside.Ref, "a prototype that is not defined yet"), c.fact.Notes
	case c.formula != nil && (m.evaluate(c).Known() || !c.value.Known()):
		r.How = "= " + c.formula.Text
		if !told[c] {
			told[c] = true
			for _, input := range slices.Concat(c.inputs...) {
				r.Inputs = append(r.Inputs, m.why(input, told))
			}
		}
	case m.design.shared[c.path].Known():
		r.How = "computed by the owner, and shared"
	case m.design.given[c.path].Known():
		r.How = map[bool]string{true: "given", false: "an estimate, until its formula has a value"}[c.formula == nil]
	case c.value.Known():
		r.How = "the prototype's default"
	}
	return r
}

// Fact returns an attribute for another design that reuses this one.
func (m *Object) Fact(path string) Fact {
	if c := m.cells[path]; c != nil {
		return Fact{Value: c.value, Unit: c.unit()}
	}
	return Fact{}
}

// Outsides returns the other models that the design reads.
func (d *Design) Outsides() (all []Outside) {
	for _, p := range d.prototypes {
		for _, c := range p.components {
			if c.outside.Ref != "" {
				all = append(all, c.outside)
			}
		}
	}
	return all
}

// Number returns a number as a Value.
func Number(x float64) Value { return stepdata.Tidy(express.Real(x), 1) }
