package product

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Property is a value that a file states about a part.
type Property struct {
	// Name is mass, volume, area, density or material where the property is one of those. Any other name is the
	// file's, in lower case and with _ between words.
	Name  string
	Value part21.Value // a real or a string
	Unit  string       // kg, m, m2, m3 or kg/m3 where the value could be converted; else as the file names it
	Index int32        // of the instance that holds it
}

var namesOfUnits = map[string]string{"kg": "mass", "m3": "volume", "m2": "area", "kg/m3": "density"}

// Properties returns the properties of a part. Several may have one name.
func (s *Structure) Properties(part *Part) (found []Property) {
	add := func(p Property) {
		if p.Name != "" {
			found = append(found, p)
		}
	}
	for _, definition := range part.definitions {
		for _, designation := range s.users(definition, "material_designation") {
			add(Property{Name: "material", Value: part21.String(s.text(designation, "name")), Index: designation})
		}
		for _, usage := range s.users(definition, "make_from_usage_option") {
			if stock := s.byDefinition[s.follow(usage, "related_product_definition")]; stock != nil && stock != part {
				add(Property{Name: "material", Value: part21.String(cmp.Or(stock.Name, stock.Number)), Index: usage})
			}
		}
		for _, property := range s.propertiesOf(definition) {
			for _, link := range s.users(property, "property_definition_representation") {
				if representation := s.follow(link, "used_representation"); !s.is(representation, "shape_representation") {
					for _, item := range s.members(representation, "items") {
						add(s.property(property, representation, item))
					}
				}
			}
		}
	}
	return found
}

// propertiesOf returns the properties of a definition, of its shape and, if there is just one, of its solid.
func (s *Structure) propertiesOf(definition int32) []int32 {
	all := s.users(definition, "property_definition")
	for _, shape := range s.users(definition, "product_definition_shape") {
		all = append(all, s.users(shape, "property_definition")...)
		if aspects := s.users(shape, "shape_aspect"); len(aspects) == 1 {
			all = append(all, s.users(aspects[0], "property_definition")...)
		}
	}
	return all
}

func (s *Structure) property(definition, representation, item int32) Property {
	p := Property{Index: item, Name: identifier(cmp.Or(s.text(item, "name"), s.text(definition, "name"), s.text(representation, "name")))}
	number, isNumber := cmp.Or(s.value(item, "value_component"), s.value(item, "the_value")).Float()
	switch {
	case s.is(item, "descriptive_representation_item"):
		p.Value = part21.String(s.text(item, "description"))
		if identifier(s.text(representation, "name")) == "material_name" {
			p.Name, p.Value = "material", part21.String(cmp.Or(s.text(item, "name"), p.Value.Text()))
		}
	case isNumber:
		u := s.unit(s.follow(item, "unit_component"), 0)
		p.Value, p.Unit = part21.Real(number), u.name
		if si, ok := siNames[[2]float64{u.length, u.mass}]; ok && u.factor > 0 {
			p.Value, p.Unit = part21.Real(number*u.factor), si
		}
		if name := namesOfUnits[p.Unit]; name != "" && (strings.Contains(p.Name, name) || name == "mass" && p.Name == "weight") {
			p.Name = name
		}
	default:
		return Property{}
	}
	return p
}

func identifier(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.Join(words, "_")
}
