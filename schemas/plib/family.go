package plib

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// family works out the values of one part, or of one that is partly chosen.
type family struct {
	class      *Class
	properties []*Property
	bySymbol   map[string]*Property
	tables     []*table
	guards     []*express.Formula
	ev         *express.Evaluator
	chosen     map[string]Value
	depth      int
	err        error
}

func newFamily(c *Class, ev *express.Evaluator) *family {
	f := &family{
		class: c, properties: c.Properties(), bySymbol: map[string]*Property{}, ev: ev, chosen: map[string]Value{},
		tables: inherited(c, func(c *Class) []*table { return c.tables }), guards: inherited(c, func(c *Class) []*express.Formula { return c.guards }),
	}
	for _, p := range f.properties {
		f.bySymbol[p.Symbol] = p
	}
	return f
}

// evaluate takes an absent guard as true.
func (f *family) evaluate(formula *express.Formula) express.Value {
	if formula == nil {
		return express.Bool(true)
	} else if f.err != nil {
		return express.Value{}
	}
	v, err := f.ev.Formula(formula, func(name string) express.Value { return f.value(name).Value })
	if err != nil && f.err == nil {
		f.err = fmt.Errorf("%s: %w", formula.Text, err)
	}
	return v
}

func (f *family) keyValues(key []*Property) (values []Value) {
	for _, p := range key {
		values = append(values, f.value(p.Symbol))
	}
	return values
}

func (f *family) value(name string) Value {
	p := f.bySymbol[name]
	if v, ok := f.chosen[name]; ok || p == nil || p.Role == Identifying || f.depth > maxClassDepth {
		return v
	}
	f.depth++
	defer func() { f.depth-- }()
	for _, d := range p.derivations {
		if holds := f.evaluate(d.guard).Logical(); holds == express.True {
			return stepdata.Tidy(f.evaluate(d.formula), d.scale)
		} else if holds == express.Unknown {
			return Value{}
		}
	}
	for _, t := range f.tables {
		if slices.ContainsFunc(t.columns, func(column *Property) bool { return column.Symbol == name }) {
			return t.index().byKey[keyOf(f.keyValues(t.key))].cells[name]
		}
	}
	return p.Default
}

// domains returns what a property may be, given those chosen before it. With none, it may be anything.
func (f *family) domains(p *Property) (open []domain, restricted bool) {
	for _, d := range p.domains {
		if f.evaluate(d.guard).Logical() != express.False {
			open = append(open, d)
		}
	}
	restricted = len(p.domains) > 0
	for _, t := range f.tables {
		place := slices.IndexFunc(t.key, func(key *Property) bool { return key.Symbol == p.Symbol })
		if place < 0 {
			continue
		}
		values := t.index().next[keyOf(f.keyValues(t.key[:place]))]
		if restricted {
			values = slices.DeleteFunc(slices.Clone(values), func(v Value) bool { return !allows(open, v) })
		}
		if open, restricted = nil, true; len(values) > 0 {
			open = []domain{{values: values}}
		}
	}
	return open, restricted
}

func allows(domains []domain, v Value) bool {
	return slices.ContainsFunc(domains, func(d domain) bool {
		x, isNumber := v.Float()
		if d.values != nil || !isNumber {
			return slices.ContainsFunc(d.values, v.Same)
		}
		return x >= d.from && x <= d.to && (d.step == 0 || math.Abs(math.Remainder(x-d.from, d.step)) < 1e-6*d.step)
	})
}

func describe(domains []domain) string {
	const most = 30
	var parts []string
	for _, d := range domains {
		for _, v := range d.values[:min(len(d.values), most)] {
			parts = append(parts, v.String())
		}
		if len(d.values) > most {
			parts = append(parts, fmt.Sprintf("and %d more", len(d.values)-most))
		} else if d.values == nil {
			parts = append(parts, strings.TrimSuffix(fmt.Sprintf("%g to %g in steps of %g", d.from, d.to, d.step), " in steps of 0"))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}

// Choice is what a property may be, given those before it.
type Choice struct {
	Values  []Value `json:"values,omitempty" doc:"at most the first 1000"`
	Allowed string  `json:"allowed"`
}

// Selection is one part of a family.
type Selection struct {
	Class   string            `json:"class"`
	Name    string            `json:"name" doc:"the class and its identifying values"`
	Values  map[string]Value  `json:"values"`
	Units   map[string]string `json:"units,omitempty"`
	Order   []string          `json:"order" doc:"the displayable properties"`
	Choices map[string]Choice `json:"choices,omitempty"`
}

func (f *family) selection() Selection {
	s := Selection{Class: f.class.Symbol, Name: f.class.Symbol, Values: map[string]Value{}, Units: map[string]string{}, Order: []string{}}
	for _, p := range f.properties {
		v := f.value(p.Symbol)
		if !v.Known() {
			continue
		}
		if s.Values[p.Symbol] = v; p.Unit != "" {
			s.Units[p.Symbol] = p.Unit
		}
		if p.Displayable {
			s.Order = append(s.Order, p.Symbol)
		}
		if p.Role == Identifying {
			s.Name += " " + p.Symbol + "=" + cmp.Or(v.Text(), v.String())
		}
	}
	return s
}

// Select returns the part with some values, each written as d=5 or d=0.2in. If fill is set, a value that is missing or
// not allowed becomes the first that is.
func (c *Class) Select(ctx context.Context, settings []string, fill bool, steps int) (Selection, error) {
	f := newFamily(c, express.NewEvaluator(ctx, nil, nil, steps))
	given, choices := map[string]Value{}, map[string]Choice{}
	for _, setting := range settings {
		name, text, ok := strings.Cut(setting, "=")
		p := c.property(strings.TrimSpace(name))
		if !ok {
			return Selection{}, fault.Usage.Errorf("write %q as NAME=VALUE", setting)
		} else if p == nil {
			return Selection{}, fault.Invalid.Errorf("%s has no property %q", c.Symbol, name)
		} else if p.Role == Derived {
			return Selection{}, fault.Invalid.Errorf("%s is derived, and cannot be chosen", p.Symbol)
		}
		var err error
		if given[p.Symbol], err = stepdata.ParseScalar(text, p.Type, p.Unit); err != nil {
			return Selection{}, fmt.Errorf("%s: %w", p.Symbol, err)
		}
	}
	for _, p := range f.properties {
		if p.Role == Derived {
			continue
		}
		open, restricted := f.domains(p)
		choices[p.Symbol] = choiceOf(open)
		v := given[p.Symbol]
		if !v.Known() {
			v = p.Default
		}
		if only := len(open) == 1 && len(open[0].values) == 1; len(open) > 0 && (fill && !allows(open, v) || only && !v.Known()) {
			v = open[0].at(0)
		}
		if !v.Known() && p.Role == Identifying && !p.Optional {
			return Selection{}, fault.Invalid.Errorf("choose %s: the allowed values are %s", p.Symbol, describe(open))
		} else if v.Known() && (restricted || p.Role == Identifying) && !allows(open, v) {
			return Selection{}, fault.Invalid.Errorf("%s = %s is not allowed: the allowed values are %s", p.Symbol, v, describe(open))
		}
		f.chosen[p.Symbol] = v
	}
	for _, guard := range f.guards {
		if f.evaluate(guard).Logical() == express.False {
			return Selection{}, fault.Invalid.Errorf("%s has no such part: it needs %s", c.Symbol, guard.Text)
		}
	}
	s := f.selection()
	s.Choices = choices
	return s, f.err
}

func choiceOf(open []domain) Choice {
	const most = 1000
	choice := Choice{Allowed: describe(open)}
	for _, d := range open {
		for i := int64(0); i < d.size() && d.size() <= most && (d.values != nil || d.step > 0); i++ {
			choice.Values = append(choice.Values, d.at(i))
		}
	}
	return choice
}

// A search tries this many even steps of a range that has none.
const stepsOfContinuum = 1 << 30

func (d domain) size() int64 {
	if d.values != nil {
		return int64(len(d.values))
	} else if d.step <= 0 {
		return stepsOfContinuum + 1
	}
	return int64(min((d.to-d.from)/d.step+1e-6, 1<<52)) + 1
}

func (d domain) at(i int64) Value {
	if d.values != nil {
		return d.values[i]
	}
	step := d.step
	if step <= 0 {
		step = math.Pow(10, math.Ceil(math.Log10((d.to-d.from)/stepsOfContinuum))) // decimal, so that 2.5 is met
	}
	return stepdata.Tidy(express.Real(min(d.from+float64(i)*step, d.to)), 1)
}
