package plib

import (
	"cmp"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/plib/internal/draw"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// author reads the file that a supplier writes.
type author struct {
	*Catalogue
	fsys     fs.FS
	name     string
	supplier BSU
	tableErr error
	steps    map[*draw.Program][]*yamlfile.Node
}

// ReadYAML reads a catalogue, and the CSV tables that it names.
func ReadYAML(fsys fs.FS, name string) (*Catalogue, error) {
	file, err := yamlfile.Read(fsys, name)
	if err != nil {
		return nil, err
	}
	root := file.Root.Only("supplier", "classes", "programs")
	supplier := root.Need("supplier").Only("code", "name")
	a := &author{Catalogue: &Catalogue{}, fsys: fsys, name: name, steps: map[*draw.Program][]*yamlfile.Node{}}
	a.supplier = BSU{Supplier: supplier.Need("code").String(), supplierName: supplier.Get("name").String()}
	for _, n := range root.Get("programs").Pairs() {
		a.program(n)
	}
	for _, n := range root.Need("classes").Pairs() {
		if file.Err() == nil && a.tableErr == nil {
			a.class(n)
		}
	}
	return a.Catalogue, cmp.Or(a.tableErr, file.Err())
}

var elementKeys = []string{"name", "definition", "code", "version", "case_of"}

func (a *author) element(n *yamlfile.Node, e *Element) {
	e.Symbol, e.BSU = strings.ToLower(n.Key), a.supplier
	e.BSU.Code, e.BSU.Version = cmp.Or(n.Get("code").String(), n.Key), cmp.Or(n.Get("version").String(), "001")
	e.Definition = cmp.Or(n.Get("definition").String(), e.Definition)
	if name := n.Get("name"); name != nil && name.IsMap {
		e.Names = map[string]string{}
		for _, pair := range name.Pairs() {
			e.Names[pair.Key] = pair.String()
		}
	} else if name != nil {
		e.Names = map[string]string{"en": name.String()}
	}
	if other := n.Get("case_of").Only("supplier", "code", "version"); other != nil {
		e.CaseOf = &BSU{Supplier: other.Need("supplier").String(), Code: other.Need("code").String(), Version: cmp.Or(other.Get("version").String(), "001")}
	}
}

func (a *author) class(n *yamlfile.Node) {
	c := &Class{}
	a.element(n.Only(append(elementKeys, "is_a", "properties", "tables", "guards", "views")...), &c.Element)
	if _, err := a.Class(c.Symbol); err == nil {
		n.Fail("the class %s is declared twice", c.Symbol)
	}
	if parent := n.Get("is_a"); parent != nil {
		if c.Superclass, _ = a.Class(parent.String()); c.Superclass == nil {
			parent.Fail("no class %q is declared above", parent.Text)
		}
	}
	declared := n.Get("properties").Pairs()
	for _, p := range declared {
		c.properties = append(c.properties, a.property(c, p))
	}
	for i, p := range declared {
		readRules(c, c.properties[i], p)
	}
	for _, t := range n.Get("tables").List() {
		a.table(c, t)
	}
	for _, guard := range n.Get("guards").List() {
		c.guards = append(c.guards, c.formula(guard))
	}
	for _, view := range n.Get("views").List() {
		a.view(c, view)
	}
	for i, p := range declared {
		if cycle := stepdata.Cycle([]string{c.properties[i].Symbol}, c.reads); cycle != nil {
			p.Fail("a formula cycle: %s", strings.Join(cycle, " → "))
		}
	}
	a.Classes = append(a.Classes, c)
}

func (c *Class) property(name string) *Property {
	all := c.Properties()
	if i := slices.IndexFunc(all, func(p *Property) bool { return p.isCalled(name) }); i >= 0 {
		return all[i]
	}
	return nil
}

// reads returns the properties that the value of a derived one depends on.
func (c *Class) reads(name string) (names []string) {
	if p := c.property(name); p != nil {
		for _, d := range p.derivations {
			names = slices.Concat(names, d.formula.Names, cmp.Or(d.guard, d.formula).Names)
		}
	}
	for _, t := range inherited(c, func(c *Class) []*table { return c.tables }) {
		for _, key := range t.key {
			if slices.ContainsFunc(t.columns, func(p *Property) bool { return p.Symbol == name }) {
				names = append(names, key.Symbol)
			}
		}
	}
	return names
}

func oneOf(n *yamlfile.Node, otherwise string, choices ...string) string {
	choice := cmp.Or(strings.ReplaceAll(strings.ToLower(n.String()), "-", "_"), otherwise)
	if n != nil && !slices.Contains(choices, choice) {
		n.Fail("%q is none of %s", n.Text, strings.Join(choices, ", "))
	}
	return choice
}

func (a *author) property(c *Class, n *yamlfile.Node) *Property {
	p := &Property{Type: "real", Displayable: true}
	if above := c.property(n.Key); above != nil && slices.Contains(c.properties, above) {
		n.Fail("the property %s is declared twice", n.Key)
	} else if above != nil {
		p = &Property{Element: above.Element, Type: above.Type, Unit: above.Unit, Displayable: above.Displayable}
	} else if !stepdata.IsName(n.Key) {
		n.Fail("%q cannot name a property: use letters, digits and _, and no word of EXPRESS", n.Key)
	}
	n.Only(append(elementKeys, "role", "type", "unit", "optional", "displayable", "default", "values", "range", "domains", "formula")...)
	a.element(n, &p.Element)
	role := Derived
	if cmp.Or(n.Get("values"), n.Get("range"), n.Get("domains")) != nil {
		role = Identifying
	}
	p.Role, p.Type = oneOf(n.Get("role"), role, Identifying, Derived, ContextDependent), oneOf(n.Get("type"), p.Type, stepdata.Types...)
	p.Unit, p.Optional = cmp.Or(n.Get("unit").String(), p.Unit), n.Get("optional").Bool()
	if _, err := units.Parse(p.Unit); err != nil {
		cmp.Or(n.Get("unit"), n).Fail("%v", err)
	}
	if n.Get("displayable") != nil {
		p.Displayable = n.Get("displayable").Bool()
	}
	if n.Get("default") != nil {
		p.Default = p.valueAt(n.Get("default"))
	}
	return p
}

func (p *Property) valueAt(n *yamlfile.Node) Value {
	v, err := stepdata.ParseScalar(n.String(), p.Type, p.Unit)
	if err != nil {
		n.Fail("%s: %v", p.Symbol, err)
	}
	return v
}

// formula returns nil for an absent one.
func (c *Class) formula(n *yamlfile.Node) *express.Formula {
	if n == nil {
		return nil
	}
	formula, err := express.ParseFormula(n.String())
	if err != nil {
		n.Fail("%v", err)
		formula, _ = express.ParseFormula("?")
	}
	for _, name := range formula.Names {
		if p := c.property(name); p == nil || p.Symbol != name {
			n.Fail("%s has no property %s", c.Symbol, name)
		}
	}
	return formula
}

func (c *Class) unitOf(name string) string { return cmp.Or(c.property(name), &Property{}).Unit }

func readRules(c *Class, p *Property, n *yamlfile.Node) {
	for _, d := range append([]*yamlfile.Node{n}, n.Get("domains").List()...) {
		if d != n {
			d.Only("when", "values", "range")
		}
		if values := d.Get("values"); values != nil {
			next := domain{guard: c.formula(d.Get("when"))}
			for _, item := range d.Need("values").List() {
				next.values = append(next.values, p.valueAt(item))
			}
			p.domains = append(p.domains, next)
		}
		if r := d.Get("range").Only("from", "to", "step"); r != nil {
			next := domain{guard: c.formula(d.Get("when"))}
			next.from, _ = p.valueAt(r.Need("from")).Float()
			next.to, _ = p.valueAt(r.Need("to")).Float()
			if r.Get("step") != nil {
				next.step, _ = p.valueAt(r.Get("step")).Float()
			} else if p.Type == "integer" {
				next.step = 1
			}
			if next.from > next.to || next.step < 0 || next.step > 0 && (next.to-next.from)/next.step > math.MaxInt64>>12 {
				r.Fail("a range runs upwards from 'from' to 'to', by a positive step")
			}
			p.domains = append(p.domains, next)
		}
	}
	for _, f := range n.Get("formula").List() {
		d := derivation{}
		if f.IsMap {
			d.guard, f = c.formula(f.Only("when", "is").Get("when")), f.Need("is")
		}
		var err error
		d.formula = c.formula(f)
		if d.scale, err = units.Scale(d.formula, c.unitOf, p.Unit); err != nil {
			f.Fail("%s: %v", p.Symbol, err)
		} else if p.Role != Derived {
			f.Fail("%s has a formula, so it cannot also be chosen", p.Symbol)
		}
		p.derivations = append(p.derivations, d)
	}
}

func (a *author) program(n *yamlfile.Node) {
	n.Only("parameters", "steps", "keep")
	p := &draw.Program{Name: strings.ToLower(n.Key), Parameters: strings.Fields(strings.ToLower(strings.Join(n.Get("parameters").Strings(), " ")))}
	for _, s := range n.Need("steps").Pairs() {
		step, err := draw.ParseStep(s.Key, s.String(), a.programs)
		if err != nil {
			s.Fail("%v", err)
		}
		p.Steps, p.Kept, a.steps[p] = append(p.Steps, step), []string{step.Name}, append(a.steps[p], s)
	}
	if kept := n.Get("keep"); kept != nil {
		p.Kept = strings.Fields(strings.ToLower(strings.Join(kept.Strings(), " ")))
		for _, name := range p.Kept {
			if !slices.ContainsFunc(p.Steps, func(s draw.Step) bool { return s.Name == name }) {
				kept.Fail("there is no step %s", name)
			}
		}
	}
	a.programs = append(a.programs, p)
}

func (a *author) view(c *Class, n *yamlfile.Node) {
	n.Only("level", "detail", "side", "program")
	view := View{Level: oneOf(n.Need("level"), "", Flat, Wireframe, Solid), Detail: oneOf(n.Get("detail"), "standard", "simplified", "standard", "extended")}
	if view.program = draw.Find(a.programs, strings.ToLower(n.Need("program").String())); view.program == nil {
		n.Need("program").Fail("there is no program %q", n.Need("program").Text)
		return
	}
	if step, name := view.program.Unknown(func(name string) bool { return c.property(name) != nil }); name != "" {
		a.steps[view.program][step].Fail("%s is neither an earlier step nor a property of %s", name, c.Symbol)
	}
	sides := []*yamlfile.Node{nil}
	if view.Level == Flat {
		sides = n.Need("side").List()
	}
	for _, side := range sides {
		view.Side = oneOf(side, "", "front", "rear", "left", "right", "top", "bottom")
		c.views = append(c.views, view)
	}
}
