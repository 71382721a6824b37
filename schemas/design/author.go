package design

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// Definition is a file of prototypes.
type Definition struct {
	design *Design
	values []*yamlfile.Node
	ctx    context.Context // of the call that supplied the file
}

// ReadYAML reads prototypes. References to other models are passed through qualify, which names their owners.
func ReadYAML(fsys fs.FS, name string, qualify func(ref string) (string, error)) (*Definition, error) {
	file, err := yamlfile.Read(fsys, name)
	if err != nil {
		return nil, err
	}
	root := file.Root.Only("object", "prototypes", "values")
	d := &Design{object: strings.ToLower(root.Need("object").String()), given: map[string]Value{}, shared: map[string]Value{}}
	for _, n := range root.Need("prototypes").Pairs() {
		d.prototypes = append(d.prototypes, readPrototype(n, qualify))
	}
	for i, n := range root.Need("prototypes").Pairs() {
		for _, function := range d.prototypes[i].functions {
			if d.prototype(function) == nil {
				n.Get("functions").Fail("there is no prototype %s", function)
			}
		}
	}
	if d.prototype(d.object) == nil {
		root.Need("object").Fail("there is no prototype %s", d.object)
	}
	return &Definition{design: d, values: root.Get("values").Pairs(), ctx: memory.ContextOf(fsys)}, file.Err()
}

func (d *Design) prototype(name string) *prototype {
	if i := slices.IndexFunc(d.prototypes, func(p *prototype) bool { return p.name == name }); i >= 0 {
		return d.prototypes[i]
	}
	return nil
}

// formulaAt also takes a chain of comparisons such as 1 < x < 2, which EXPRESS writes in braces.
func formulaAt(n *yamlfile.Node, text string) *express.Formula {
	formula, err := express.ParseFormula(text)
	if err == nil {
		return formula
	} else if formula, _ = express.ParseFormula("{" + text + "}"); formula == nil {
		n.Fail("%v", err)
		formula, _ = express.ParseFormula("?")
	}
	return formula
}

func readPrototype(n *yamlfile.Node, qualify func(string) (string, error)) *prototype {
	n.Only("functions", "attributes", "parts", "links", "strong", "weak")
	p := &prototype{name: strings.ToLower(n.Key), functions: strings.Fields(strings.ToLower(strings.Join(n.Get("functions").Strings(), " ")))}
	taken := map[string]bool{}
	for _, member := range slices.Concat(n.Get("attributes").Pairs(), n.Get("parts").Pairs(), n.Get("links").Pairs()) {
		if member.Key = strings.ToLower(member.Key); !stepdata.IsName(member.Key) || taken[member.Key] {
			member.Fail("%q is taken, or is no name: use letters, digits and _, and no word of EXPRESS", member.Key)
		}
		taken[member.Key] = true
	}
	for _, a := range n.Get("attributes").Pairs() {
		p.readAttribute(a)
	}
	for _, c := range slices.Concat(n.Get("parts").Pairs(), n.Get("links").Pairs()) {
		p.components = append(p.components, readComponent(c, qualify))
	}
	for _, strength := range []string{"strong", "weak"} {
		for _, r := range n.Get(strength).Pairs() {
			p.rules = append(p.rules, &rule{r.Key, formulaAt(r, r.String()), strength == "strong", r.Place()})
		}
	}
	return p
}

func (p *prototype) readAttribute(n *yamlfile.Node) {
	a := &attribute{name: n.Key, typeName: "real", place: n.Place()}
	if p.attributes = append(p.attributes, a); !n.IsMap {
		a.typeName = cmp.Or(strings.ToLower(n.String()), a.typeName)
	} else {
		n.Only("type", "unit", "default", "formula", "values", "min", "max", "optional", "share")
		a.typeName, a.unit = cmp.Or(strings.ToLower(n.Get("type").String()), a.typeName), n.Get("unit").String()
	}
	if _, err := units.Parse(a.unit); err != nil || !slices.Contains(stepdata.Types, a.typeName) {
		n.Fail("%v", cmp.Or(err, fmt.Errorf("%q is none of %s", a.typeName, strings.Join(stepdata.Types, ", "))))
	}
	if !n.IsMap {
		return
	}
	value := func(at *yamlfile.Node) Value {
		v, err := stepdata.ParseScalar(at.String(), a.typeName, a.unit)
		if err != nil {
			at.Fail("%v", err)
		}
		return v
	}
	if a.optional, a.shared = n.Get("optional").Bool(), n.Get("share").Bool(); n.Get("default") != nil {
		a.initial = value(n.Get("default"))
	}
	if f := n.Get("formula"); f != nil {
		a.formula = formulaAt(f, f.String())
	}
	// Allowed values and bounds are strong rules.
	literal := func(at *yamlfile.Node) string { return value(at).Parameter().String() }
	if a.typeName == "string" || a.typeName == "boolean" {
		literal = func(at *yamlfile.Node) string { return value(at).String() }
	}
	for _, limit := range [][2]string{{"min", " >= "}, {"max", " <= "}, {"values", " IN "}} {
		var operands []string
		for _, item := range n.Get(limit[0]).List() {
			operands = append(operands, literal(item))
		}
		if operand := strings.Join(operands, ", "); n.Get(limit[0]) != nil {
			if limit[0] == "values" {
				operand = "[" + operand + "]"
			}
			p.rules = append(p.rules, &rule{a.name + "_" + limit[0], formulaAt(n, a.name+limit[1]+operand), true, n.Place()})
		}
	}
}

func readComponent(n *yamlfile.Node, qualify func(string) (string, error)) *component {
	c := &component{name: n.Key, count: 1, place: n.Place()}
	if !n.IsMap {
		c.prototype = cmp.Or(strings.ToLower(n.String()), n.Key)
		return c
	}
	n.Only("is", "count", "between", "use", "assembly", "part")
	c.prototype, c.joins = cmp.Or(strings.ToLower(n.Get("is").String()), n.Key), strings.Fields(strings.ToLower(strings.Join(n.Get("between").Strings(), " ")))
	if count := n.Get("count"); count != nil {
		if c.count = int(min(count.Float(), maxObjects)); float64(c.count) != count.Float() || c.count < 1 {
			count.Fail("a count is a whole number from 1 to %d", maxObjects)
		}
	}
	if n.Get("between") != nil && len(c.joins) != 2 {
		n.Fail("a link is between two objects")
	}
	if other := cmp.Or(n.Get("use"), n.Get("assembly")); other != nil {
		ref, err := qualify(other.String())
		if c.prototype, c.outside = "", (Outside{ref, other.Key == "assembly", n.Get("part").String()}); err != nil {
			other.Fail("%v", err)
		}
	}
	return c
}

// Apply returns the defined object with the values that an earlier one was given, which may be nil, and the paths of
// those that no longer have an attribute.
func (d *Definition) Apply(earlier *Design, read Reader) (m *Object, dropped []string, err error) {
	if m, err = d.design.InstantiateContext(d.ctx, read); err != nil {
		return nil, nil, err
	} else if err := m.checkSatisfiable(); err != nil {
		return nil, nil, err
	}
	values := map[*cell]Value{}
	before, err := cmp.Or(earlier, d.design).InstantiateContext(d.ctx, nil)
	if err != nil {
		return nil, nil, err
	}
	for path, v := range before.design.given {
		if c := m.cells[path]; c == nil || c.attribute == nil || before.cells[path] == nil {
			dropped = append(dropped, path)
		} else if values[c], err = c.carryOver(v, before.cells[path].unit()); err != nil {
			return nil, nil, err
		}
	}
	for _, n := range d.values {
		c, v, err := m.parse(n.Key, n.String())
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", n.Place(), err)
		}
		values[c] = v
	}
	slices.Sort(dropped)
	return m, dropped, m.assign(values, true)
}
