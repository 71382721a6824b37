package plib

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/plib/internal/draw"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type reader struct {
	err        error
	properties map[part21.ID]*Property
	programs   map[part21.ID]*draw.Program
	tables     map[part21.ID]*table
	cells      map[part21.ID]map[string]Value // by row
}

// Of returns the catalogue that a model, or a view of one, holds.
func Of(g *graph.Graph) (*Catalogue, error) {
	type key struct{}
	if !stepdata.IsOn(g, SchemaName) {
		return nil, fault.Invalid.Errorf("the model is not a catalogue: make one with 'stepmesh catalog import'")
	}
	return graph.Memo(g, key{}, func() (*Catalogue, error) { return read(g) })
}

func read(g *graph.Graph) (*Catalogue, error) {
	all := func(entity string) []stepdata.Record { return stepdata.All(g, Schema(), entity) }
	r := &reader{
		properties: map[part21.ID]*Property{}, programs: map[part21.ID]*draw.Program{}, tables: map[part21.ID]*table{},
		cells: map[part21.ID]map[string]Value{},
	}
	c, classes := &Catalogue{}, map[part21.ID]*Class{}
	for _, p := range all("property") {
		r.properties[p.ID] = r.property(p)
	}
	for _, p := range all("program") {
		program := &draw.Program{Name: p.Text("name"), Parameters: p.Texts("parameters"), Kept: p.Texts("kept")}
		for _, s := range p.Members("steps") {
			program.Steps = append(program.Steps, draw.Step{Name: s.Text("name"), Operation: s.Text("operation"), Arguments: r.formulas(s, "arguments")})
		}
		r.programs[p.ID], c.programs = program, append(c.programs, program)
	}
	for _, t := range all("data_table") {
		r.tables[t.ID] = r.table(t)
	}
	for _, column := range all("table_column") {
		if t, p := r.tables[column.Follow("of_table").ID], r.properties[column.Follow("holds").ID]; t != nil && p != nil {
			t.columns = append(t.columns, p)
		}
	}
	for _, cell := range all("table_cell") {
		if cells, p := r.cells[cell.Follow("row").ID], r.properties[cell.Follow("column").Follow("holds").ID]; cells != nil && p != nil {
			cells[p.Symbol] = stepdata.Load(cell.Value("its_value"))
		}
	}
	for _, class := range all("item_class") {
		classes[class.ID] = r.class(class)
		c.Classes = append(c.Classes, classes[class.ID])
	}
	for _, class := range all("item_class") {
		classes[class.ID].Superclass = classes[class.Follow("superclass").ID]
	}
	return c, r.err
}

// known returns those of the records that have been read as something.
func known[T any](read map[part21.ID]*T, records []stepdata.Record) (found []*T) {
	for _, record := range records {
		if read[record.ID] != nil {
			found = append(found, read[record.ID])
		}
	}
	return found
}

func (r *reader) formula(e stepdata.Record) *express.Formula {
	formula, err := express.ParseFormula(e.Text("text"))
	if err != nil {
		r.err = cmp.Or(r.err, fmt.Errorf("the expression #%d: %w", e.ID, err))
	}
	return formula
}

func (r *reader) formulas(owner stepdata.Record, attribute string) (all []*express.Formula) {
	for _, e := range owner.Members(attribute) {
		all = append(all, r.formula(e))
	}
	return all
}

func readBSU(b stepdata.Record) BSU {
	supplier := b.Follow("defined_by")
	return BSU{supplier.Text("code"), b.Text("code"), b.Text("version"), supplier.Text("name")}
}

func readElement(e stepdata.Record) Element {
	element := Element{Symbol: e.Text("symbol"), BSU: readBSU(e.Follow("identified_by")), Definition: e.Text("definition"), Names: map[string]string{}}
	for pair := range e.Value("names").Members() {
		element.Names[pair.At(0).Text()] = pair.At(1).Text()
	}
	if other := e.Follow("is_case_of"); other.Type() != "" {
		element.CaseOf = new(readBSU(other))
	}
	return element
}

func values(list part21.Value) (all []Value) {
	for member := range list.Members() {
		all = append(all, stepdata.Load(member))
	}
	return all
}

func (r *reader) property(e stepdata.Record) *Property {
	p := &Property{
		Element: readElement(e), Role: e.Item("role"), Type: strings.TrimSuffix(e.Item("its_type"), "_type"), Unit: e.Text("unit"),
		Optional: e.Bool("is_optional"), Displayable: e.Bool("is_displayable"), Default: stepdata.Load(e.Value("default_value")),
	}
	for _, d := range e.Members("domains") {
		p.domains = append(p.domains, domain{cmp.Or(r.formulas(d, "guard")...), values(d.Value("allowed")), d.Float("range_from"), d.Float("range_to"), d.Float("range_step")})
	}
	for _, d := range e.Members("derivations") {
		p.derivations = append(p.derivations, derivation{cmp.Or(r.formulas(d, "guard")...), r.formula(d.Follow("formula")), d.Float("scale")})
	}
	return p
}

func (r *reader) table(e stepdata.Record) *table {
	t := &table{name: e.Text("name"), key: known(r.properties, e.Members("key"))}
	for _, record := range e.Members("rows") {
		r.cells[record.ID] = map[string]Value{}
		if key := values(record.Value("key_values")); len(key) == len(t.key) {
			t.rows = append(t.rows, row{key, r.cells[record.ID]})
		} else {
			r.err = cmp.Or(r.err, fault.Invalid.Errorf("the row #%d does not fit the key of its table", record.ID))
		}
	}
	return t
}

func (r *reader) class(e stepdata.Record) *Class {
	c := &Class{
		Element: readElement(e), properties: known(r.properties, e.Members("described_by")), tables: known(r.tables, e.Members("tables")),
		guards: r.formulas(e, "guards"),
	}
	for _, v := range e.Members("views") {
		if program := r.programs[v.Follow("drawn_by").ID]; program != nil {
			c.views = append(c.views, View{v.Text("geometry_level"), v.Text("detail_level"), v.Text("side"), program})
		}
	}
	return c
}
