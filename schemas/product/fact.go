package product

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Fact is something that a file says about a part, besides its number, name, shape, colours and places.
type Fact struct {
	Name  string       // such as "revision", "mass" or "flatness"
	Value part21.Value // a real or a string
	Unit  string
	Index int32 // of the instance that states it
	// On holds the faces and edges that a tolerance or a dimension applies to.
	On []part21.ID
}

// Facts returns what is said about a part, in words and units that do not depend on the exporter. It leaves out what
// exporters write by themselves: dates, people, classifications, categories, layers, helper axes and
// validation properties. With nil it returns what is said about several parts at once, or about none.
func (s *Structure) Facts(part *Part) []Fact {
	r := &factReader{Structure: s, covered: map[int32]bool{}}
	if part == nil {
		unowned := s.statements()[len(s.Parts)]
		for _, index := range unowned {
			r.readKnown(index)
		}
		r.readOthers(unowned)
		return r.facts
	}
	r.addText("revision", part.Revision, part.index)
	if part.Description != part.Name && part.Description != part.Number && !generatedDescription.MatchString(part.Description) {
		r.addText("description", part.Description, part.index)
	}
	owned := s.statements()[part.place]
	for _, index := range owned {
		r.readKnown(index)
	}
	for _, p := range s.Properties(part) {
		if !r.covered[p.Index] {
			r.facts = append(r.facts, Fact{Name: words(p.Name), Value: p.Value, Unit: p.Unit, Index: p.Index})
		}
	}
	for _, fact := range r.facts {
		r.covered[fact.Index] = true
	}
	r.readOthers(owned)
	return r.facts
}

func (s *Structure) findStatements() [][]int32 {
	o, byPart := s.ownership(), make([][]int32, len(s.Parts)+1)
	for index, rank := range o.rank {
		if rank <= 1 || o.generic[index] {
			continue
		}
		place := int32(len(s.Parts))
		if part, _ := s.Owner(int32(index)); part != nil {
			place = part.place
		}
		byPart[place] = append(byPart[place], int32(index))
	}
	return byPart
}

type factReader struct {
	*Structure
	facts   []Fact
	covered map[int32]bool // the instances that need no fact of their own
}

var placeholders = []string{
	"", "any", "none", "unknown", "not_specified", "unspecified", "last_version", "n_a", "null", "version_0", "product_version_id",
}

var generatedDescription = regexp.MustCompile(`^(PART-.*-DESC|STEP AP\d+.*)$`)

func (r *factReader) addText(name, text string, index int32) {
	if !slices.Contains(placeholders, identifier(text)) {
		r.facts = append(r.facts, Fact{Name: name, Value: part21.String(strings.TrimSpace(text)), Index: index})
	}
}

// cover marks a statement and its content, short of the features that other statements may share.
func (r *factReader) cover(index int32) {
	for stack := []int32{index}; len(stack) > 0; {
		index, stack = stack[len(stack)-1], stack[:len(stack)-1]
		if !r.covered[index] && r.ownership().rank[index] > 1 && !r.is(index, "datum") {
			r.covered[index] = true
			stack = append(stack, r.graph.Uses(index)...)
		}
	}
}

func (r *factReader) readKnown(index int32) {
	switch {
	case r.is(index, "property_definition_representation"):
		definition := r.follow(index, "definition")
		if !containsWord(r.text(definition, "name")+" "+r.text(definition, "description"), "validation") {
			return
		}
	case r.is(index, "geometric_tolerance"):
		r.readTolerance(index)
	case r.is(index, "dimensional_characteristic_representation"):
		r.readDimension(index)
	case r.is(index, "plus_minus_tolerance"):
		r.readLimits(index)
	default:
		return
	}
	r.cover(index)
}

// The types that only hold other statements together, or that exporters write by themselves.
var silentEntities = []string{
	"property_definition", "property_definition_representation", "representation", "representation_relationship", "general_property",
	"general_property_association", "item_identified_representation_usage", "shape_aspect_relationship", "representation_map",
	"styled_item", "presentation_layer_assignment", "product_category", "product_category_relationship", "id_attribute",
	"date", "date_and_time", "local_time", "coordinated_universal_time_offset", "date_and_time_assignment", "date_time_role",
	"date_assignment", "date_role", "person", "organization", "person_and_organization", "person_and_organization_role",
	"person_and_organization_assignment", "organization_assignment", "organization_role", "address",
	"security_classification", "security_classification_assignment", "security_classification_level",
	"approval", "approval_assignment", "approval_date_time", "approval_person_organization", "approval_role",
	"product_definition_context_association", "product_definition_context_role", "role_association", "object_role",
	"surface_style_rendering", "surface_style_reflectance_ambient", "fill_area_style_colour", "name_attribute",
	"application_protocol_definition", "shape_aspect", "measure_with_unit", "annotation_occurrence_relationship",
}

func (r *factReader) isSilent(index int32) bool {
	switch {
	case r.covered[index] || strings.Contains(r.graph.At(index).Type(), "UUID"):
		return true
	case r.is(index, "approval_status"):
		status := identifier(r.text(index, "name"))
		return status == "not_yet_approved" || slices.Contains(placeholders, status)
	case r.is(index, "surface_style_transparent"):
		share, _ := r.value(index, "transparency").Float()
		return share == 0
	}
	return r.is(index, silentEntities...)
}

// readOthers makes a fact of each instance that is left, so that no change goes unsaid. What annotations draw is one fact.
func (r *factReader) readOthers(owned []int32) {
	annotations, drawing, last := 0, uint64(0), int32(-1)
	isDrawn := func(index int32) bool {
		return r.is(index, "geometric_representation_item", "mapped_item") && !r.is(index, "text_literal")
	}
	for _, index := range owned {
		in := r.graph.At(index)
		switch {
		case r.is(index, "annotation_occurrence"):
			annotations, last = annotations+1, index
		case r.is(index, "datum"):
			r.addText("datum", r.text(index, "identification"), index)
		case r.isSilent(index):
		case isDrawn(index):
			drawing += xxhash.Sum64String(spell(in, false))
			if r.ownership().rank[index] == unranked && len(r.graph.Users(index)) == 0 {
				annotations, last = annotations+1, index // geometry that no part holds
			}
		default:
			r.facts = append(r.facts, Fact{Name: words(in.Type()), Value: part21.String(cmp.Or(spell(in, true), "stated")), Index: index})
		}
	}
	if annotations > 0 {
		r.addText("annotations", fmt.Sprintf("%d (drawn as %08x)", annotations, uint32(drawing)), last)
	}
}

// spell returns the values of an instance, without its references or the noise in its numbers.
func spell(in part21.Instance, withTexts bool) string {
	var values []string
	for leaf := range in.Leaves() {
		if number, ok := leaf.Float(); ok {
			if math.Abs(number) < 1e-9 {
				number = 0
			}
			values = append(values, strconv.FormatFloat(number, 'g', 7, 64))
		} else if withTexts && leaf.Kind() != part21.KindRef && strings.TrimSpace(leaf.Text()) != "" {
			values = append(values, leaf.Text())
		}
	}
	return strings.Join(values, " ")
}
