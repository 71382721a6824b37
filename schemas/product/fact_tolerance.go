package product

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// addMeasure adds a length in millimetres, an angle in degrees, or another measure as it is stated.
func (r *factReader) addMeasure(name string, measure, statement int32, on []part21.ID) {
	number, ok := r.value(measure, "value_component").Float()
	if !ok {
		r.facts = append(r.facts, Fact{Name: name, Value: part21.String("stated"), Index: statement, On: on})
		return
	}
	unitIndex := r.follow(measure, "unit_component")
	u := r.unit(unitIndex, 0)
	switch {
	case u.factor > 0 && u.length == 1 && u.mass == 0:
		number, u.name = number*(u.factor*1e3), "mm"
	case u.factor > 0 && r.is(unitIndex, "plane_angle_unit"):
		number, u.name = number*u.factor*180/math.Pi, "deg"
	}
	r.facts = append(r.facts, Fact{Name: name, Value: part21.Real(number), Unit: u.name, Index: statement, On: on})
}

// appliesTo returns the geometry behind the features that an instance refers to.
func (r *factReader) appliesTo(index int32) (items []part21.ID) {
	if index < 0 {
		return nil
	}
	features, seen := slices.Clone(r.graph.Uses(index)), map[int32]bool{}
	for i := 0; i < len(features); i++ {
		feature := features[i]
		if seen[feature] {
			continue
		}
		seen[feature] = true
		if r.is(feature, "dimensional_size", "dimensional_location") {
			features = append(features, r.graph.Uses(feature)...)
		}
		if !r.is(feature, "shape_aspect") {
			continue
		}
		for _, usage := range r.users(feature, "geometric_item_specific_usage") {
			items = slices.AppendSeq(items, r.value(usage, "identified_item").Refs())
		}
		for _, relation := range r.users(feature, "shape_aspect_relationship") {
			if !r.is(relation, "dimensional_location") && r.follow(relation, "relating_shape_aspect") == feature {
				features = append(features, r.follow(relation, "related_shape_aspect"))
			}
		}
	}
	return items
}

func (r *factReader) readTolerance(index int32) {
	name := "tolerance"
	for _, entity := range part21.TypeNames(r.graph.At(index).Type()) {
		if kind, ok := strings.CutSuffix(entity, "_TOLERANCE"); ok && !strings.Contains(kind, "GEOMETRIC") {
			name = words(kind)
		}
	}
	on := r.appliesTo(index)
	r.addMeasure(name, r.follow(index, "magnitude"), index, on)
	for _, used := range r.graph.Uses(index) {
		if r.is(used, "measure_with_unit") && used != r.follow(index, "magnitude") {
			r.addMeasure(name+" zone", used, index, on)
		}
	}
	var datums []string
	for _, system := range r.members(index, "datum_system") {
		datums = append(datums, r.datumsOf(system, 0)...)
	}
	r.addText(name+" datums", strings.Join(datums, " | "), index)
	r.addText(name+" modifiers", enumsIn(r.graph.At(index)), index)
}

// datumsOf returns the letters of the datums that an instance leads to, in order, each with its modifiers.
func (r *factReader) datumsOf(index int32, depth int) (letters []string) {
	const deepest = 4
	switch {
	case r.is(index, "datum") && !r.is(index, "common_datum"):
		return []string{r.text(index, "identification")}
	case depth == deepest || !r.is(index, "shape_aspect", "datum_reference"):
		return nil
	}
	for _, used := range r.graph.Uses(index) {
		letters = append(letters, r.datumsOf(used, depth+1)...)
	}
	if modifiers := enumsIn(r.graph.At(index)); modifiers != "" && len(letters) > 0 {
		letters[len(letters)-1] += " (" + modifiers + ")"
	}
	return letters
}

// enumsIn spells the enumeration values of an instance, apart from truth values.
func enumsIn(in part21.Instance) string {
	var found []string
	for leaf := range in.Leaves() {
		if leaf.Kind() == part21.KindEnum && len(leaf.Text()) > 1 {
			found = append(found, words(leaf.Text()))
		}
	}
	return strings.Join(found, ", ")
}

func words(name string) string { return strings.ReplaceAll(identifier(name), "_", " ") }

func (r *factReader) dimensionName(dimension int32) string {
	return cmp.Or(words(r.text(dimension, "name")), "dimension")
}

func (r *factReader) readDimension(link int32) {
	dimension := r.follow(link, "dimension")
	for _, item := range r.members(r.follow(link, "representation"), "items") {
		name := r.dimensionName(dimension)
		if role := words(r.text(item, "name")); role != "" && role != "nominal value" {
			name += " " + role
		}
		if r.is(item, "measure_with_unit") {
			r.addMeasure(name, item, link, r.appliesTo(dimension))
		} else {
			r.addText(name, spell(r.graph.At(item), true), link)
		}
	}
}

func (r *factReader) readLimits(tolerance int32) {
	dimension, limits := r.follow(tolerance, "toleranced_dimension"), r.follow(tolerance, "range")
	name, on := r.dimensionName(dimension), r.appliesTo(dimension)
	if r.is(limits, "tolerance_value") {
		r.addMeasure(name+" lower deviation", r.follow(limits, "lower_bound"), tolerance, on)
		r.addMeasure(name+" upper deviation", r.follow(limits, "upper_bound"), tolerance, on)
	} else if limits >= 0 {
		r.addText(name+" fit", spell(r.graph.At(limits), true), tolerance)
	}
}
