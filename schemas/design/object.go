package design

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
)

const (
	maxObjects = 1_000_000
	maxDepth   = 64
	cellSteps  = 10_000_000
	cellBytes  = 500 // of memory, or an object's
)

// Fact is an attribute of an outside object.
type Fact struct {
	Value Value
	Unit  string
	Notes []string // where it comes from, or why it has no value
}

// Reader returns an attribute of an outside object.
type Reader func(of Outside, name string) Fact

// Object is a design with every attribute worked out. It is not for concurrent use.
type Object struct {
	design  *Design
	read    Reader
	ev      *express.Evaluator
	meter   *memory.Meter
	objects []*object
	cells   map[string]*cell // attributes, by path
	all     []*cell          // and rules
}

type object struct {
	path       string // empty for the whole
	prototype  string
	undefined  bool
	outside    Outside
	attributes map[string]*cell
	parts      map[string][]*object
}

// cell is an attribute or a rule of one object.
type cell struct {
	path      string
	owner     *object
	attribute *attribute
	rule      *rule
	fact      *Fact

	formula *express.Formula
	scale   float64
	inputs  [][]*cell // for each of the formula's names
	users   []*cell
	height  int // above its inputs; -1 while that is being found
	queued  bool

	value   Value
	problem string // why its formula cannot be evaluated
}

func (o *object) child(name string) string { return strings.TrimPrefix(o.path+"."+name, ".") }

func failAt(place, format string, args ...any) error {
	return fault.Invalid.Errorf("%s", strings.TrimPrefix(place+": "+fmt.Sprintf(format, args...), ": "))
}

// Instantiate makes the object and computes everything. With no Reader, outside objects have no values.
func (d *Design) Instantiate(read Reader) (*Object, error) {
	return d.InstantiateContext(context.Background(), read)
}

// InstantiateContext is Instantiate for work that ends with a context. So does all later work on the object.
func (d *Design) InstantiateContext(ctx context.Context, read Reader) (*Object, error) {
	m := &Object{
		design: d, read: read, ev: express.NewEvaluator(ctx, nil, nil, cellSteps), meter: memory.NewMeter(ctx), cells: map[string]*cell{},
	}
	if _, err := m.build("", &component{prototype: d.object}, 0); err != nil {
		return nil, err
	}
	scales := map[*attribute]float64{}
	for _, c := range slices.Clone(m.all) {
		if err := m.connect(c, scales); err != nil {
			return nil, err
		}
	}
	for _, c := range m.all {
		if err := m.settle(c, nil); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil { // else it would be the problem of some cells
		return nil, err
	}
	return m, nil
}

// inherited returns a prototype after the functional parts that it inherits from.
func (d *Design) inherited(name string, seen []*prototype, depth int) []*prototype {
	p := d.prototype(name)
	if p == nil || depth > maxDepth || slices.Contains(seen, p) {
		return seen
	}
	for _, function := range p.functions {
		seen = d.inherited(function, seen, depth+maxDepth/8)
	}
	return append(seen, p)
}

func (m *Object) build(path string, of *component, depth int) (*object, error) {
	if depth > maxDepth || len(m.objects) >= maxObjects {
		return nil, failAt(of.place, "%s holds itself, or the design has more than %d objects", of.prototype, maxObjects)
	}
	prototypes := m.design.inherited(of.prototype, nil, 0)
	o := &object{path: path, prototype: of.prototype, outside: of.outside, attributes: map[string]*cell{}, parts: map[string][]*object{}}
	o.undefined, m.objects = len(prototypes) == 0 && of.outside.Ref == "", append(m.objects, o)
	for _, p := range prototypes {
		if err := m.meter.Add(int64(1+len(p.attributes)+len(p.rules)) * int64(cellBytes+len(path))); err != nil {
			return nil, err
		}
		for _, a := range p.attributes {
			if o.attributes[a.name] == nil {
				m.add(o, a.name)
			}
			o.attributes[a.name].attribute, o.attributes[a.name].formula = a, a.formula
		}
		for _, r := range p.rules {
			m.all = append(m.all, &cell{path: o.child(r.name), owner: o, rule: r, formula: r.condition})
		}
		for _, c := range p.components {
			if err := m.buildParts(o, c, depth); err != nil {
				return nil, err
			}
		}
	}
	return o, nil
}

func (m *Object) add(o *object, name string) *cell {
	c := &cell{path: o.child(name), owner: o, scale: 1}
	o.attributes[name], m.cells[c.path], m.all = c, c, append(m.all, c)
	return c
}

func (m *Object) buildParts(o *object, c *component, depth int) error {
	for n := 1; n <= c.count; n++ {
		name := c.name
		if c.count > 1 {
			name = fmt.Sprintf("%s_%d", name, n)
		}
		part, err := m.build(o.child(name), c, depth+1)
		if err != nil {
			return err
		}
		if o.parts[c.name] = append(o.parts[c.name], part); c.count > 1 {
			o.parts[name] = []*object{part}
		}
		for i, end := range c.joins[:min(2, len(c.joins))] {
			ends := []*object{o}
			for step := range strings.SplitSeq(end, ".") {
				if ends = ends[0].parts[step]; len(ends) != 1 {
					return failAt(c.place, "the link's end %s is not one object", end)
				}
			}
			part.parts["ab"[i:i+1]] = ends
		}
	}
	return nil
}

// find returns the cells that a path leads to. One through a set of objects leads to many.
func (m *Object) find(o *object, path string) (cells []*cell, ok bool) {
	name, rest, nested := strings.Cut(path, ".")
	if o.undefined || o.outside.Ref != "" {
		if o.attributes[path] == nil {
			fact := Fact{}
			if m.read != nil && !o.undefined {
				fact = m.read(o.outside, path)
			}
			m.add(o, path).fact = &fact
		}
		name, nested = path, false
	}
	if !nested {
		return []*cell{o.attributes[name]}, o.attributes[name] != nil
	}
	for _, part := range o.parts[name] {
		found, ok := m.find(part, rest)
		if cells = append(cells, found...); !ok {
			return nil, false
		}
	}
	return cells, len(cells) > 0
}

func (c *cell) unit() string {
	if c.fact != nil {
		return c.fact.Unit
	}
	return cmp.Or(c.attribute, &attribute{}).unit
}

func (c *cell) place() string {
	return cmp.Or(c.attribute, &attribute{}).place + cmp.Or(c.rule, &rule{}).place
}

func (m *Object) connect(c *cell, scales map[*attribute]float64) (err error) {
	if c.formula == nil {
		return nil
	}
	settled := true // every input's unit is known
	for _, name := range c.formula.Names {
		inputs, ok := m.find(c.owner, name)
		if !ok && c.place() != "" { // in a view, it may just be hidden
			return failAt(c.place(), "%s has no attribute %s", c.owner.prototype, name)
		} else if !ok {
			inputs = []*cell{{path: c.owner.child(name), height: 1}}
		}
		for _, input := range inputs {
			input.users = append(input.users, c)
		}
		c.inputs, settled = append(c.inputs, inputs), settled && ok && (inputs[0].fact == nil || inputs[0].fact.Value.Known())
	}
	if c.scale = scales[c.attribute]; c.scale != 0 || !settled {
		c.scale = cmp.Or(c.scale, 1)
		return nil
	}
	unitOf := func(name string) string { return c.inputs[slices.Index(c.formula.Names, name)][0].unit() }
	if c.scale, err = units.Scale(c.formula, unitOf, c.unit()); c.attribute != nil && c.unit() == "" {
		c.scale, err = 1, nil // an attribute with no unit takes whatever comes
	}
	if err != nil {
		return failAt(c.place(), "%s: %v", c.path, err)
	} else if c.attribute != nil && len(c.owner.parts) == 0 {
		scales[c.attribute] = c.scale
	}
	return nil
}

// settle computes a cell after its inputs.
func (m *Object) settle(c *cell, path []string) error {
	if path = append(path, c.path); c.height < 0 {
		return failAt(c.place(), "a cycle: %s", strings.Join(path[slices.Index(path, c.path):], " → "))
	} else if c.height > 0 {
		return nil
	}
	c.height = -1
	height := 1
	for _, inputs := range c.inputs {
		for _, input := range inputs {
			if err := m.settle(input, path); err != nil {
				return err
			}
			height = max(height, input.height+1)
		}
	}
	c.height, c.value = height, m.compute(c)
	return nil
}
