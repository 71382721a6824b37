package plib

import (
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/plib/internal/draw"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// writer numbers classes and properties first, since they refer to one another in circles.
type writer struct {
	graph.Builder
	named     []part21.Instance
	classes   map[*Class]part21.ID
	refs      map[*Property]part21.ID
	bySymbol  map[string][]part21.Value
	suppliers map[string]part21.Value
	programs  map[*draw.Program]part21.Value
}

var text = part21.String

// Graph returns the catalogue as a model.
func (c *Catalogue) Graph() *graph.Graph {
	w := &writer{
		classes: map[*Class]part21.ID{}, refs: map[*Property]part21.ID{}, bySymbol: map[string][]part21.Value{},
		suppliers: map[string]part21.Value{}, programs: map[*draw.Program]part21.Value{},
	}
	var properties []*Property
	for _, class := range c.Classes {
		w.Last++
		w.classes[class] = w.Last
		for _, p := range class.properties {
			if w.refs[p] == 0 {
				w.Last++
				w.refs[p], w.bySymbol[p.Symbol], properties = w.Last, append(w.bySymbol[p.Symbol], part21.Ref(w.Last)), append(properties, p)
			}
		}
	}
	programs := each(c.programs, w.program)
	for _, p := range properties {
		w.property(p)
	}
	w.Add("catalogue", stepdata.Set(each(c.Classes, w.class)), stepdata.Set(programs))
	return w.Builder.Graph(part21.NewHeader(strings.ToUpper(SchemaName))).Edit(w.named, nil)
}

func each[T any](all []T, write func(T) part21.Value) []part21.Value {
	return part21.ListOf(all, write).Slice()
}

func (w *writer) ref(p *Property) part21.Value { return part21.Ref(w.refs[p]) }

func (w *writer) bsu(b *BSU) (v part21.Value) {
	if b == nil {
		return v
	} else if _, known := w.suppliers[b.Supplier]; !known {
		w.suppliers[b.Supplier] = w.Add("supplier", text(b.Supplier), text(b.supplierName))
	}
	return w.Add("bsu", w.suppliers[b.Supplier], text(b.Code), text(b.Version))
}

func (w *writer) element(id part21.ID, entity string, e Element, more ...part21.Value) {
	names := part21.ListOf(slices.Sorted(maps.Keys(e.Names)), func(language string) part21.Value { return part21.List(text(language), text(e.Names[language])) })
	own := []part21.Value{w.bsu(&e.BSU), text(e.Symbol), names, stepdata.Optional(e.Definition), w.bsu(e.CaseOf)}
	w.named = append(w.named, part21.NewInstance(id, entity, append(own, more...)...))
}

func (w *writer) expression(f *express.Formula) part21.Value {
	var reads []part21.Value
	for _, name := range f.Names {
		reads = append(reads, w.bySymbol[name]...)
	}
	return w.Add("expression", text(f.Text), part21.List(reads...))
}

func (w *writer) guard(f *express.Formula) part21.Value {
	if f == nil {
		return part21.List()
	}
	return part21.List(w.expression(f))
}

func (w *writer) property(p *Property) {
	domains := each(p.domains, func(d domain) part21.Value {
		ends := make([]part21.Value, 3)
		if d.values == nil {
			ends = each([]float64{d.from, d.to, d.step}, part21.Real)
		}
		return w.Add("value_domain", w.guard(d.guard), part21.ListOf(d.values, Value.Stored), ends[0], ends[1], ends[2])
	})
	derivations := each(p.derivations, func(d derivation) part21.Value {
		return w.Add("derivation", w.guard(d.guard), w.expression(d.formula), part21.Real(d.scale))
	})
	w.element(w.refs[p], "property", p.Element, part21.Enum(p.Role), part21.Enum(p.Type+"_type"), stepdata.Optional(p.Unit),
		part21.Bool(p.Optional), part21.Bool(p.Displayable), p.Default.Stored(), stepdata.Set(domains), stepdata.Set(derivations))
}

func (w *writer) class(c *Class) part21.Value {
	var superclass part21.Value
	if c.Superclass != nil {
		superclass = part21.Ref(w.classes[c.Superclass])
	}
	views := each(c.views, func(v View) part21.Value {
		return w.Add("functional_view", text(v.Level), text(v.Detail), text(v.Side), w.programs[v.program])
	})
	w.element(w.classes[c], "item_class", c.Element, superclass, stepdata.Set(each(c.properties, w.ref)),
		stepdata.Set(each(c.tables, w.table)), stepdata.Set(each(c.guards, w.expression)), stepdata.Set(views))
	return part21.Ref(w.classes[c])
}

func (w *writer) table(t *table) part21.Value {
	rows := each(t.rows, func(r row) part21.Value { return w.Add("table_row", part21.ListOf(r.key, Value.Stored)) })
	ref := w.Add("data_table", text(t.name), part21.ListOf(t.key, w.ref), stepdata.Set(rows))
	for _, p := range t.columns {
		column := w.Add("table_column", ref, w.ref(p))
		for i, r := range t.rows {
			if v := r.cells[p.Symbol]; v.Known() {
				w.Add("table_cell", rows[i], column, v.Stored())
			}
		}
	}
	return ref
}

func (w *writer) program(p *draw.Program) part21.Value {
	w.programs[p] = w.Add("program", text(p.Name), part21.ListOf(p.Parameters, text), part21.ListOf(p.Kept, text),
		part21.ListOf(p.Steps, func(s draw.Step) part21.Value {
			return w.Add("program_step", text(s.Name), text(s.Operation), part21.ListOf(s.Arguments, w.expression))
		}))
	return w.programs[p]
}
