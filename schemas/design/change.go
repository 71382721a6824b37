package design

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func (m *Object) evaluate(c *cell) Value {
	if c.formula == nil {
		return Value{}
	}
	m.ev.Refill(cellSteps)
	v, err := m.ev.Formula(c.formula, func(name string) express.Value {
		inputs := c.inputs[slices.Index(c.formula.Names, name)]
		if len(inputs) == 1 {
			return inputs[0].value.Value
		}
		members := make([]express.Value, len(inputs))
		for i, input := range inputs {
			members[i] = input.value.Value
		}
		return express.List(members...)
	})
	if c.problem = ""; err != nil {
		c.problem = err.Error()
	} else if v.Kind() == express.KindAggregate || v.Kind() == express.KindLogical && v.Logical() == express.Unknown {
		return Value{}
	}
	return stepdata.Tidy(v, c.scale)
}

// compute takes a formula's value first. Until it has one, a value that was given is an estimate that stands in.
func (m *Object) compute(c *cell) Value {
	if c.fact != nil {
		return c.fact.Value
	} else if v := m.evaluate(c); v.Known() || c.attribute == nil {
		return v
	}
	return cmp.Or(m.design.shared[c.path], m.design.given[c.path], c.attribute.initial)
}

func (c *cell) isBroken() bool { return c.rule != nil && c.value.Logical() == express.False }

func (m *Object) parse(path, text string) (*cell, Value, error) {
	c := m.cells[strings.ToLower(strings.TrimSpace(path))]
	if c == nil || c.attribute == nil {
		return nil, Value{}, fault.Invalid.Errorf("there is no attribute %q to set: 'stepmesh design status' lists them", path)
	} else if text = strings.TrimSpace(text); text == "" || text == "?" {
		return c, Value{}, nil
	}
	v, err := stepdata.ParseScalar(text, c.attribute.typeName, c.unit())
	if err != nil {
		err = fmt.Errorf("%s: %w", c.path, err)
	}
	return c, v, err
}

// carryOver converts a value that was given under an earlier prototype.
func (c *cell) carryOver(v Value, unit string) (Value, error) {
	text := cmp.Or(v.Text(), v.String())
	if x, ok := v.Float(); ok && c.unit() != "" {
		text = strconv.FormatFloat(x, 'g', -1, 64) + " " + unit
	} else if ok {
		text = strconv.FormatFloat(x, 'g', -1, 64)
	}
	converted, err := stepdata.ParseScalar(text, c.attribute.typeName, c.unit())
	if err != nil {
		err = failAt(c.place(), "the value that %s has no longer fits (%v): unset it first", c.path, err)
	}
	return converted, err
}

// Set gives values, each written as path=value, or as path= to unset one. If a strong rule refuses, nothing changes.
func (m *Object) Set(settings ...string) error {
	values := map[*cell]Value{}
	for _, setting := range settings {
		path, text, ok := strings.Cut(setting, "=")
		if !ok {
			return fault.Usage.Errorf("write %q as PATH=VALUE", setting)
		}
		c, v, err := m.parse(path, text)
		if err != nil {
			return err
		} else if v.Known() && m.evaluate(c).Known() {
			return fault.Invalid.Errorf("%s is computed as %s: change what it is computed from", c.path, c.formula.Text)
		}
		values[c] = v
	}
	return m.assign(values, false)
}

func (m *Object) assign(values map[*cell]Value, checkAll bool) error {
	before := map[*cell]Value{}
	for c := range values {
		before[c] = m.design.given[c.path]
	}
	changed := m.propagate(values)
	if checkAll {
		changed = m.all
	}
	for _, c := range changed {
		// What another company does can break a strong rule, and must not stop the owner from defining it.
		if c.isBroken() && c.rule.strong && (!checkAll || !c.readsOutside()) {
			err := fault.Invalid.Errorf("refused, and nothing was changed: %s", c.breach())
			m.propagate(before)
			return err
		}
	}
	return nil
}

func (c *cell) readsOutside() bool {
	return c.fact != nil || slices.ContainsFunc(slices.Concat(c.inputs...), (*cell).readsOutside)
}

// propagate stores values, and computes again only what depends on them, lowest first. It returns what it computed.
func (m *Object) propagate(values map[*cell]Value) (computed []*cell) {
	byHeight, top := map[int][]*cell{}, 0
	queue := func(c *cell) {
		if !c.queued {
			c.queued, byHeight[c.height], top = true, append(byHeight[c.height], c), max(top, c.height)
		}
	}
	for _, c := range slices.SortedFunc(maps.Keys(values), func(a, b *cell) int { return strings.Compare(a.path, b.path) }) {
		if m.design.given[c.path] = values[c]; !values[c].Known() {
			delete(m.design.given, c.path)
		}
		queue(c)
	}
	for height := 1; height <= top; height++ {
		for _, c := range byHeight[height] {
			was := c.value
			if c.queued, c.value, computed = false, m.compute(c), append(computed, c); !c.value.Same(was) {
				for _, user := range c.users {
					queue(user)
				}
			}
		}
	}
	return computed
}

// ForOwner forgets the shared results, which the owner computes afresh.
func (d *Design) ForOwner() *Design {
	d.shared = map[string]Value{}
	return d
}

// Design returns the object's design, with the results that it shares.
func (m *Object) Design() *Design {
	d := *m.design
	d.shared = map[string]Value{}
	for _, c := range m.all {
		if c.attribute != nil && c.attribute.shared && c.formula != nil && c.value.Known() {
			d.shared[c.path] = c.value
		}
	}
	return &d
}

var numberInText = regexp.MustCompile(`\d+\.?\d*(?:[eE][+-]?\d+)?`)

// checkSatisfiable refuses the rules on one attribute if no number can meet them: the strong ones together, and each
// weak one with those.
func (m *Object) checkSatisfiable() error {
	tried := map[string]bool{}
	for _, c := range m.all {
		alone := slices.DeleteFunc(slices.Clone(c.users), func(user *cell) bool { return user.rule == nil || len(user.inputs) != 1 || len(user.inputs[0]) != 1 })
		for _, last := range alone {
			rules := slices.DeleteFunc(slices.Clone(alone), func(user *cell) bool { return !user.rule.strong && user != last })
			var texts []string
			for _, r := range rules {
				texts = append(texts, r.formula.Text)
			}
			all := strings.Join(texts, " and ")
			if !tried[all] && !canMeet(rules, all) {
				return failAt(last.place(), "no value of %s can meet %s", c.path, all)
			}
			tried[all] = true
		}
	}
	return nil
}

// canMeet tries each number that the rules mention, and each stretch between two of them.
func canMeet(rules []*cell, text string) bool {
	edges := []float64{-math.MaxFloat64, math.MaxFloat64}
	for _, digits := range numberInText.FindAllString(text, -1) {
		x, _ := strconv.ParseFloat(digits, 64)
		edges = append(edges, x, -x)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	for i, edge := range edges[1:] {
		for _, piece := range []express.Interval{{Low: edge, High: edge}, {Low: math.Nextafter(edges[i], edge), High: math.Nextafter(edge, edges[i])}} {
			if !slices.ContainsFunc(rules, func(r *cell) bool { return r.formula.Bounds(func(string) express.Interval { return piece }).High <= 0 }) {
				return true
			}
		}
	}
	return false
}
