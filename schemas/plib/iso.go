package plib

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// isoReader reads ISO 13584 files by the places of attributes, which all their editions share.
type isoReader struct {
	*graph.Graph
	Catalogue
	language   string
	suppliers  map[part21.Value]string // names, by BSU
	classes    map[part21.Value]*Class
	properties map[part21.Value]*Property
}

// The places of attributes.
const (
	isoNames      = 3
	isoDefinition = 4
	isoSuperclass = 8
	isoDescribed  = 9
	isoDomain     = 12
	isoIdentified = 8 // of an explicit extension
	isoPopulation = 9
)

// FromISO reads the dictionary of an ISO 13584 file, and the parts that it lists one by one. It counts, by type, the
// instances of the content that it does not carry over.
func FromISO(g *graph.Graph) (c *Catalogue, leftOut map[string]int, err error) {
	r := &isoReader{Graph: g, language: "en", suppliers: map[part21.Value]string{}, classes: map[part21.Value]*Class{}, properties: map[part21.Value]*Property{}}
	leftOut = map[string]int{}
	r.each("GLOBAL_LANGUAGE_ASSIGNMENT", func(in part21.Instance) { r.language = strings.ToLower(in.Param(0).Text()) })
	r.each("SUPPLIER_ELEMENT", func(in part21.Instance) { r.suppliers[in.Param(0)] = r.at(in.Param(3)).Param(1).Text() })
	r.each(".*_DET", func(in part21.Instance) { r.properties[in.Param(0)] = r.property(in) })
	const classes = ".*_CLASS(_CASE_OF)?|.*_CLASS_VIEW_OF"
	r.each(classes, func(in part21.Instance) {
		if r.at(in.Param(0)).Type() == "CLASS_BSU" {
			r.classes[in.Param(0)] = &Class{Element: r.element(in)}
			r.Classes = append(r.Classes, r.classes[in.Param(0)])
		}
	})
	r.each(classes, r.link)
	r.each("PROPERTY_BSU", func(in part21.Instance) { // one that no class describes stays with the class that defines it
		p, scope := r.properties[part21.Ref(in.ID)], r.classes[in.Param(2)]
		if p != nil && scope != nil && !slices.ContainsFunc(r.Classes, func(c *Class) bool { return slices.Contains(c.properties, p) }) {
			scope.properties = append(scope.properties, p)
		}
	})
	r.separateSymbols()
	r.each(".*_CLASS_EXTENSION|DOCUMENT_ELEMENT|.*TABLE_EXTENSION", func(in part21.Instance) {
		if !strings.HasPrefix(in.Type(), "EXPLICIT") || !r.extension(in) {
			leftOut[strings.ToLower(in.Type())]++
		}
	})
	if len(r.Classes) == 0 {
		return nil, nil, fault.Invalid.Errorf("the file defines no class of an ISO 13584 dictionary")
	}
	return &r.Catalogue, leftOut, nil
}

func (r *isoReader) each(pattern string, visit func(part21.Instance)) {
	for _, index := range r.OfType(regexp.MustCompile("^(" + pattern + ")$").MatchString) {
		visit(r.At(index))
	}
}

func (r *isoReader) at(v part21.Value) part21.Instance {
	in, _ := r.Follow(v)
	return in
}

func (r *isoReader) bsu(v part21.Value) BSU {
	in, supplier := r.at(v), r.at(v).Param(2)
	if in.Type() == "PROPERTY_BSU" {
		supplier = r.at(supplier).Param(2)
	}
	return BSU{r.at(supplier).Param(0).Text(), in.Param(0).Text(), in.Param(1).Text(), r.suppliers[supplier]}
}

// translations reads a plain label or text, or one in several languages.
func (r *isoReader) translations(v part21.Value) map[string]string {
	in := r.at(v)
	if in.Type() == "" {
		return map[string]string{r.language: v.Text()}
	}
	all := map[string]string{}
	for i, label := range in.Param(0).Slice() {
		all[strings.ToLower(r.at(r.at(in.Param(1)).Param(0).At(i)).Param(0).Text())] = label.Text()
	}
	return all
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

func (r *isoReader) element(in part21.Instance) Element {
	e := Element{BSU: r.bsu(in.Param(0)), Names: r.translations(r.at(in.Param(isoNames)).Param(0))}
	e.Definition = Element{Names: r.translations(in.Param(isoDefinition))}.Name()
	if e.Symbol = strings.ToLower(e.BSU.Code); !stepdata.IsName(e.Symbol) {
		e.Symbol = strings.Trim(notInName.ReplaceAllString(strings.ToLower(e.Name()), "_"), "_")
	}
	if !stepdata.IsName(e.Symbol) {
		e.Symbol = "x_" + e.Symbol
	}
	return e
}

func (r *isoReader) separateSymbols() {
	taken := map[string]*Element{}
	separate := func(kind string, e *Element) {
		for base, n := e.Symbol, 2; cmp.Or(taken[kind+e.Symbol], e) != e; n++ {
			e.Symbol = fmt.Sprintf("%s_%d", base, n)
		}
		taken[kind+e.Symbol] = e
	}
	for _, c := range r.Classes {
		separate("class ", &c.Element)
		for _, p := range c.properties {
			separate("property ", &p.Element)
		}
	}
}

func (r *isoReader) property(in part21.Instance) *Property {
	p := &Property{Element: r.element(in), Role: Derived, Type: "string", Displayable: true, Optional: true}
	if in.Type() == "CONDITION_DET" {
		p.Role = ContextDependent
	}
	valueType := r.at(in.Param(isoDomain))
	if valueType.Type() == "LEVEL_TYPE" {
		valueType = r.at(valueType.Param(1))
	}
	for word, name := range map[string]string{"REAL": "real", "NUMBER": "real", "INT_": "integer", "BOOLEAN": "boolean"} {
		if strings.Contains(valueType.Type(), word) {
			p.Type = name
		}
	}
	switch detail := r.at(valueType.Param(1)); detail.Type() {
	case "DIC_UNIT":
		p.Unit = cmp.Or(r.unit(r.at(detail.Param(0)), true), r.at(detail.Param(1)).Param(0).Text())
	case "VALUE_DOMAIN":
		d := domain{}
		for member := range detail.Param(0).Members() {
			d.values = append(d.values, stepdata.Load(r.at(member).Param(0)))
		}
		if len(d.values) > 0 {
			p.domains = []domain{d}
		}
	}
	return p
}

var isoUnitWords = strings.NewReplacer("MEGA", "M", "KILO", "k", "CENTI", "c", "MILLI", "m", "MICRO", "µ", "NANO", "n", "METRE", "m", "GRAM", "g",
	"SECOND", "s", "AMPERE", "A", "KELVIN", "K", "RADIAN", "rad", "NEWTON", "N", "PASCAL", "Pa", "JOULE", "J", "WATT", "W", "VOLT", "V",
	"HERTZ", "Hz", "OHM", "ohm")

func (r *isoReader) unit(in part21.Instance, mayBeDerived bool) string {
	if in.Type() == "SI_UNIT" {
		return isoUnitWords.Replace(in.Param(1).Text() + in.Param(2).Text())
	} else if in.Type() != "DERIVED_UNIT" || !mayBeDerived {
		return ""
	}
	var factors []string
	for member := range in.Param(0).Members() {
		name := r.unit(r.at(r.at(member).Param(0)), false)
		power, _ := r.at(member).Param(1).Float()
		if factors = append(factors, strings.TrimSuffix(fmt.Sprintf("%s^%g", name, power), "^1")); name == "" {
			return ""
		}
	}
	return strings.Join(factors, "*")
}

func (r *isoReader) link(in part21.Instance) {
	c := r.classes[in.Param(0)]
	if c == nil {
		return
	}
	c.Superclass = r.classes[in.Param(isoSuperclass)]
	for position, attribute := range in.Params(0).Slice() {
		for _, v := range append(attribute.Slice(), attribute) {
			// After the described properties come those imported from the classes that this one is a case or a view of.
			if p := r.properties[v]; position >= isoDescribed && p != nil && !slices.Contains(c.properties, p) {
				c.properties = append(c.properties, p)
			} else if position > isoDescribed && r.at(v).Type() == "CLASS_BSU" && c.CaseOf == nil {
				c.CaseOf = new(r.bsu(v))
			}
		}
	}
}

// extension makes a table of the parts that a class lists.
func (r *isoReader) extension(in part21.Instance) bool {
	c, t := r.classes[in.Param(0)], &table{name: "extension"}
	for v := range in.Param(isoIdentified).Members() {
		if p := r.properties[v]; p != nil {
			t.key = append(t.key, p)
		}
	}
	if c == nil || len(t.key) == 0 || len(t.key) != in.Param(isoIdentified).Len() {
		return false
	}
	order := c.Properties()
	slices.SortFunc(t.key, func(a, b *Property) int { return slices.Index(order, a) - slices.Index(order, b) })
	for part := range in.Param(isoPopulation).Members() {
		next := row{key: make([]Value, len(t.key)), cells: map[string]Value{}}
		for v := range r.at(part).Param(1).Members() {
			p, value := r.properties[r.at(v).Param(1)], stepdata.Load(r.at(v).Param(0))
			if place := slices.Index(t.key, p); place >= 0 {
				next.key[place] = value
			} else if p != nil {
				if next.cells[p.Symbol] = value; !slices.Contains(t.columns, p) {
					t.columns = append(t.columns, p)
				}
			}
		}
		if slices.ContainsFunc(next.key, func(v Value) bool { return !v.Known() }) {
			return false
		}
		t.rows = append(t.rows, next)
	}
	for _, p := range t.key {
		p.Role, p.Optional = Identifying, false
	}
	c.tables = append(c.tables, t)
	return true
}
