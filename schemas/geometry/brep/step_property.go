package brep

import (
	"math"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

func (w *writer) addColor(c *Color, bodies []part21.Value, space part21.Value) {
	if c == nil || len(bodies) == 0 {
		return
	}
	colour := w.Add("FILL_AREA_STYLE_COLOUR", noName, w.Add("COLOUR_RGB", noName, tidy(c.R), tidy(c.G), tidy(c.B)))
	fill := w.Add("SURFACE_STYLE_FILL_AREA", w.Add("FILL_AREA_STYLE", noName, part21.List(colour)))
	usage := w.Add("SURFACE_STYLE_USAGE", part21.Enum("BOTH"), w.Add("SURFACE_SIDE_STYLE", noName, part21.List(fill)))
	style := part21.List(w.Add("PRESENTATION_STYLE_ASSIGNMENT", part21.List(usage)))
	styled := part21.ListOf(bodies, func(body part21.Value) part21.Value {
		return w.Add("STYLED_ITEM", text("color"), style, body)
	})
	w.Add("MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION", noName, styled, space)
}

// addProperties writes material, mass and volume under the names that CAD systems exchange them by.
func (w *writer) addProperties(p *Part, definition, shape, space part21.Value) {
	add := func(group, name string, of, item part21.Value) {
		w.Add("PROPERTY_DEFINITION_REPRESENTATION", w.Add("PROPERTY_DEFINITION", text(group), text(name), of),
			w.Add("REPRESENTATION", text(name), part21.List(item), space))
	}
	if p.Material != "" {
		add("material property", "material name", definition,
			w.Add("DESCRIPTIVE_REPRESENTATION_ITEM", text(p.Material), text(p.Material)))
	}
	if p.Mass != 0 {
		kilogram := w.siUnit("MASS_UNIT", part21.Enum("KILO"), "GRAM")
		add("material property", "mass", definition,
			w.Add("MEASURE_REPRESENTATION_ITEM", text("mass measure"), part21.Typed("MASS_MEASURE", tidy(p.Mass)), kilogram))
	}
	if len(p.Solids) > 0 {
		cubic := w.Add("DERIVED_UNIT", part21.List(w.Add("DERIVED_UNIT_ELEMENT", w.lengthUnit, tidy(3))))
		volume := math.Round(p.Volume()/math.Pow(w.unit.millimetres(), 3)*1e6) / 1e6
		add("geometric validation property", "volume", shape, w.Add("MEASURE_REPRESENTATION_ITEM",
			text("volume measure"), part21.Typed("VOLUME_MEASURE", part21.Real(volume)), cubic))
	}
}
