package sample

import (
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// This file writes small models as Part 21 text, for what package brep never writes: the habits of other exporters,
// and their mistakes. An instance in braces stands where it is used, until Unnest gives it an id.

// Units of measure.
const (
	Millimetre = "{(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))}"
	Radian     = "{(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))}"
	Metre      = "{(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.))}"
	Inch       = "{(CONVERSION_BASED_UNIT('INCH',{LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4)," + Millimetre + ")})" +
		"LENGTH_UNIT()NAMED_UNIT(*))}"
	Degree = "{(CONVERSION_BASED_UNIT('DEGREE',{PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE(0.0174532925199433)," + Radian + ")})" +
		"NAMED_UNIT(*)PLANE_ANGLE_UNIT())}"
)

// Unnest replaces each instance in braces by a reference, and appends it with an id above 100000.
func Unnest(text string) string {
	var instances strings.Builder
	for id := 100001; strings.Contains(text, "}"); id++ {
		end := strings.Index(text, "}")
		start := strings.LastIndex(text[:end], "{")
		fmt.Fprintf(&instances, "\n#%d=%s;", id, text[start+1:end])
		text = fmt.Sprintf("%s#%d%s", text[:start], id, text[end+1:])
	}
	return text + instances.String()
}

// Reals returns a list of numbers.
func Reals(numbers ...float64) string { return part21.ListOf(numbers, part21.Real).String() }

// Point returns a cartesian point.
func Point(coordinates ...float64) string {
	return "{CARTESIAN_POINT(''," + Reals(coordinates...) + ")}"
}

// Axes returns a placement that is not turned.
func Axes(x, y, z float64) string { return "{AXIS2_PLACEMENT_3D(''," + Point(x, y, z) + ",$,$)}" }

// TextPart is a part with one shape. It takes five ids: from ID on, the product, its definition, the definition's
// shape, the representation and the axes at its origin.
type TextPart struct {
	ID     int
	Number string
	Items  []string // of the representation, after the origin
	Units  []string // millimetres and radians, if there are none
}

// Definition refers to the product definition.
func (p TextPart) Definition() string { return fmt.Sprint("#", p.ID+1) }

// Representation refers to the shape representation.
func (p TextPart) Representation() string { return fmt.Sprint("#", p.ID+3) }

// Origin refers to the axes at the origin.
func (p TextPart) Origin() string { return fmt.Sprint("#", p.ID+4) }

// String returns the part's instances.
func (p TextPart) String() string {
	units := p.Units
	if units == nil {
		units = []string{Millimetre, Radian}
	}
	space := "{(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((" + strings.Join(units, ",") + "))" +
		"REPRESENTATION_CONTEXT('',''))}"
	items := strings.Join(append([]string{p.Origin()}, p.Items...), ",")
	return fmt.Sprintf("#%d=PRODUCT('%s','','',());", p.ID, p.Number) +
		fmt.Sprintf("%s=PRODUCT_DEFINITION('','',{PRODUCT_DEFINITION_FORMATION('','',#%d)},$);", p.Definition(), p.ID) +
		fmt.Sprintf("#%d=PRODUCT_DEFINITION_SHAPE('','',%s);", p.ID+2, p.Definition()) +
		fmt.Sprintf("%s=SHAPE_REPRESENTATION('',(%s),%s);", p.Representation(), items, space) +
		fmt.Sprintf("%s=AXIS2_PLACEMENT_3D('',%s,$,$);", p.Origin(), Point(0, 0, 0)) +
		fmt.Sprintf("#%d=SHAPE_DEFINITION_REPRESENTATION(#%d,%s);", 50000+p.ID, p.ID+2, p.Representation())
}

// Uses returns an occurrence of a child that says nothing of its place.
func (p TextPart) Uses(id int, child TextPart) string {
	return fmt.Sprintf("#%d=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',%s,%s,$);", id, p.Definition(), child.Definition())
}

// Places returns an occurrence of a child, whose origin meets some axes. It takes two ids.
func (p TextPart) Places(id int, child TextPart, axes string) string {
	transformation := "{ITEM_DEFINED_TRANSFORMATION('',''," + child.Origin() + "," + axes + ")}"
	return p.Uses(id, child) + Relation(id, child.Representation(), p.Representation(), transformation)
}

// Relation places an occurrence by a transformation between two representations. It takes the id after the occurrence's.
func Relation(occurrence int, first, second, transformation string) string {
	return fmt.Sprintf("#%d=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({(REPRESENTATION_RELATIONSHIP('','',%s,%s)"+
		"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(%s)SHAPE_REPRESENTATION_RELATIONSHIP())},{PRODUCT_DEFINITION_SHAPE('','',#%d)});",
		occurrence+1, first, second, transformation, occurrence)
}

// InFile says that the part's content is in another file. It takes two ids.
func (p TextPart) InFile(id int, name string) string {
	return fmt.Sprintf("#%d=DOCUMENT_FILE('%s','',$,{DOCUMENT_TYPE('')},'',$);#%d=APPLIED_DOCUMENT_REFERENCE(#%[1]d,'',(%[4]s));",
		id, name, id+1, p.Definition())
}
