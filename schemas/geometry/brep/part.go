package brep

import (
	"strconv"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Part is a product: a piece with a shape, an assembly of other parts, or both.
type Part struct {
	Number, Name, Description string

	Solids     []*Solid
	Booleans   []*Boolean
	Curves     []Curve
	Color      *Color
	Material   string
	Mass       float64 // in kilograms; 0 if it is not known
	Components []Component
}

// Component is one use of a part in an assembly. A part that is used many times is written once.
type Component struct {
	Name string
	Part *Part
	At   Frame
}

// Color has red, green and blue between 0 and 1.
type Color struct{ R, G, B float64 }

// Unit is the length unit in which a model is written. Its size in space does not depend on it.
type Unit int

// The units.
const (
	Millimetre Unit = iota
	Inch
)

func (u Unit) millimetres() float64 {
	if u == Inch {
		return 25.4
	}
	return 1
}

// Volume returns the volume of the part and of all that is in it.
func (p *Part) Volume() float64 {
	sum := 0.0
	for _, s := range p.Solids {
		sum += s.Volume
	}
	for _, c := range p.Components {
		sum += c.Part.Volume()
	}
	return sum
}

// Graph returns the part, and all that is in it, as an AP214 model.
func (p *Part) Graph(unit Unit) *graph.Graph {
	w := &writer{unit: unit, written: map[*Part]writtenPart{}}
	w.addContexts()
	w.part(p)
	return w.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"))
}

type writer struct {
	graph.Builder
	unit        Unit
	written     map[*Part]writtenPart
	occurrences int

	productContext, definitionContext, lengthUnit, space part21.Value
}

type writtenPart struct{ definition, representation, origin part21.Value }

var text = part21.String

func (w *writer) addContexts() {
	application := w.Add("APPLICATION_CONTEXT", text("core data for automotive mechanical design processes"))
	w.Add("APPLICATION_PROTOCOL_DEFINITION",
		text("international standard"), text("automotive_design"), part21.Integer(2000), application)
	w.productContext = w.Add("PRODUCT_CONTEXT", noName, application, text("mechanical"))
	w.definitionContext = w.Add("PRODUCT_DEFINITION_CONTEXT", text("part definition"), application, text("design"))
	w.lengthUnit = w.siUnit("LENGTH_UNIT", part21.Enum("MILLI"), "METRE")
	if w.unit == Inch {
		size := w.Add("LENGTH_MEASURE_WITH_UNIT", part21.Typed("LENGTH_MEASURE", tidy(Inch.millimetres())), w.lengthUnit)
		zero := tidy(0)
		exponents := w.Add("DIMENSIONAL_EXPONENTS", tidy(1), zero, zero, zero, zero, zero, zero)
		w.lengthUnit = w.AddComplex(part21.NewRecord("CONVERSION_BASED_UNIT", text("INCH"), size),
			part21.NewRecord("LENGTH_UNIT"), part21.NewRecord("NAMED_UNIT", exponents))
	}
	w.space = part21.List(w.lengthUnit, w.siUnit("PLANE_ANGLE_UNIT", part21.Value{}, "RADIAN"),
		w.siUnit("SOLID_ANGLE_UNIT", part21.Value{}, "STERADIAN"))
}

func (w *writer) siUnit(kind string, prefix part21.Value, name string) part21.Value {
	return w.AddComplex(part21.NewRecord(kind), part21.NewRecord("NAMED_UNIT", part21.Derived()),
		part21.NewRecord("SI_UNIT", prefix, part21.Enum(name)))
}

// addSpace adds a coordinate space. Each part needs its own, or placing it in another would mean nothing.
func (w *writer) addSpace() part21.Value {
	accuracy := w.Add("UNCERTAINTY_MEASURE_WITH_UNIT", part21.Typed("LENGTH_MEASURE", w.length(1e-6)), w.lengthUnit,
		text("distance_accuracy_value"), noName)
	return w.AddComplex(
		part21.NewRecord("GEOMETRIC_REPRESENTATION_CONTEXT", part21.Integer(3)),
		part21.NewRecord("GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT", part21.List(accuracy)),
		part21.NewRecord("GLOBAL_UNIT_ASSIGNED_CONTEXT", w.space),
		part21.NewRecord("REPRESENTATION_CONTEXT", noName, text("3D")))
}

func (w *writer) part(p *Part) writtenPart {
	if done, ok := w.written[p]; ok {
		return done
	}
	product := w.Add("PRODUCT", text(p.Number), text(p.Name), text(p.Description), part21.List(w.productContext))
	w.Add("PRODUCT_RELATED_PRODUCT_CATEGORY", text("part"), part21.Value{}, part21.List(product))
	formation := w.Add("PRODUCT_DEFINITION_FORMATION", noName, noName, product)
	this := writtenPart{definition: w.Add("PRODUCT_DEFINITION", text("design"), noName, formation, w.definitionContext)}
	shape := w.Add("PRODUCT_DEFINITION_SHAPE", noName, noName, this.definition)
	space := w.addSpace()

	this.origin = w.placement(At(0, 0, 0))
	items := []part21.Value{this.origin}
	for _, c := range p.Components {
		items = append(items, w.placement(c.At))
	}
	kind, bodies := w.bodies(p)
	this.representation = w.Add(kind, text(p.Number), part21.List(append(items, bodies...)...), space)
	w.Add("SHAPE_DEFINITION_REPRESENTATION", shape, this.representation)
	w.addColor(p.Color, bodies, space)
	w.addProperties(p, this.definition, shape, space)
	for i, c := range p.Components {
		w.addOccurrence(c, this, items[i+1])
	}
	w.written[p] = this
	return this
}

// bodies adds the part's own geometry, and names the kind of representation that holds it.
func (w *writer) bodies(p *Part) (kind string, items []part21.Value) {
	for _, s := range p.Solids {
		items = append(items, w.solid(s))
	}
	for _, tree := range p.Booleans {
		items = append(items, w.Add("CSG_SOLID", noName, w.boolean(tree, map[*Boolean]part21.Value{})))
	}
	if len(p.Curves) > 0 {
		items = append(items, w.Add("GEOMETRIC_CURVE_SET", noName, part21.ListOf(p.Curves, w.boundedCurve)))
	}
	switch {
	case len(items) == 0:
	case len(items) == len(p.Solids):
		return "ADVANCED_BREP_SHAPE_REPRESENTATION", items
	case len(items) == len(p.Booleans):
		return "CSG_SHAPE_REPRESENTATION", items
	case len(items) == 1:
		return "GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION", items
	}
	return "SHAPE_REPRESENTATION", items
}

func (w *writer) addOccurrence(c Component, parent writtenPart, at part21.Value) {
	child := w.part(c.Part)
	w.occurrences++
	usage := w.Add("NEXT_ASSEMBLY_USAGE_OCCURRENCE", text(strconv.Itoa(w.occurrences)), text(c.Name), noName,
		parent.definition, child.definition, part21.Value{})
	transformation := w.Add("ITEM_DEFINED_TRANSFORMATION", noName, noName, child.origin, at)
	relationship := w.AddComplex(
		part21.NewRecord("REPRESENTATION_RELATIONSHIP", noName, noName, child.representation, parent.representation),
		part21.NewRecord("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION", transformation),
		part21.NewRecord("SHAPE_REPRESENTATION_RELATIONSHIP"))
	w.Add("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", relationship, w.Add("PRODUCT_DEFINITION_SHAPE", noName, noName, usage))
}
