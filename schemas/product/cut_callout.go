package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// A file states a tolerance twice: as data, and as the lines and letters of a callout. This file hides the second
// with the first.

var (
	// requirementEntities are what a callout draws, as opposed to the features that it points at.
	requirementEntities = []string{
		"geometric_tolerance", "dimensional_size", "dimensional_location", "datum", "datum_feature", "datum_target",
	}
	calloutEntities = []string{"draughting_callout", "annotation_occurrence"}
)

// qualifiers refer to a requirement or to one of its values, and are drawn in the same callout.
var qualifiers = []struct {
	entity string
	of     []string
}{
	{"plus_minus_tolerance", []string{"dimensional_size", "dimensional_location"}},
	{"dimensional_characteristic_representation", []string{"dimensional_size", "dimensional_location"}},
	{"tolerance_zone", []string{"geometric_tolerance"}},
	{"tolerance_zone_definition", []string{"tolerance_zone"}},
	{"measure_qualification", []string{"measure_with_unit"}},
}

// hideCallouts hides each callout that draws anything hidden.
func (c *cutter) hideCallouts() {
	callouts := c.undecided(calloutEntities...)
	if len(callouts) == 0 {
		return
	}
	losses := map[int32]int32{}
	byFeature, byName := c.lostRequirements(losses)
	for _, callout := range callouts {
		var subjects []int32
		for _, link := range c.users(callout, "draughting_model_item_association") {
			if subject := c.follow(link, "definition"); subject >= 0 {
				subjects = append(subjects, subject)
			}
		}
		// One that does not say what it draws may draw what was required of its feature, or what has its name.
		isVague := !slices.ContainsFunc(subjects, func(subject int32) bool { return c.is(subject, requirementEntities...) })
		for _, subject := range subjects {
			if loss := c.lossOf(subject, losses); loss >= 0 {
				c.hideCallout(callout, loss)
			} else if loss, ok := byFeature[subject]; ok && isVague {
				c.hideCallout(callout, loss)
			}
		}
		if loss, ok := byName[c.text(callout, "name")]; ok && isVague {
			c.hideCallout(callout, loss)
		}
	}
}

func (c *cutter) hideCallout(callout, loss int32) {
	if !c.isHidden(loss) {
		c.blamed[loss] = true
	}
	c.hideWith(callout, loss)
}

// lostRequirements returns the losses of the requirements that no callout claims, by their features and by their names.
func (c *cutter) lostRequirements(losses map[int32]int32) (byFeature map[int32]int32, byName map[string]int32) {
	byFeature, byName = map[int32]int32{}, map[string]int32{}
	for _, entity := range requirementEntities {
		for _, requirement := range c.all(entity) {
			loss := c.lossOf(requirement, losses)
			if loss < 0 || len(c.users(requirement, "draughting_model_item_association")) > 0 {
				continue
			}
			if name := c.text(requirement, "name"); name != "" {
				byName[name] = loss
			}
			for _, used := range c.graph.Uses(requirement) {
				if c.is(used, "shape_aspect") {
					byFeature[used] = loss
				}
			}
		}
	}
	return byFeature, byName
}

// lossOf returns something that a callout of an instance would draw, and that is hidden or has lost a value; or -1.
// It remembers its answers in known.
func (c *cutter) lossOf(index int32, known map[int32]int32) int32 {
	if loss, ok := known[index]; ok {
		return loss
	}
	known[index] = -1
	if c.isHidden(index) || c.hasLostValue(index) {
		known[index] = index
		return index
	}
	for _, piece := range c.drawnWith(index) {
		if loss := c.lossOf(piece, known); loss >= 0 {
			known[index] = loss
			return loss
		}
	}
	return -1
}

// drawnWith returns the values, qualifiers and datums that a callout of an instance also draws.
func (c *cutter) drawnWith(index int32) (pieces []int32) {
	for _, used := range c.graph.Uses(index) {
		isFeature := c.is(used, "shape_aspect") && !c.is(used, "datum", "datum_system", "general_datum_reference")
		isOther := c.is(used, "geometric_tolerance", "dimensional_size", "dimensional_location", "geometric_representation_item")
		if !c.generic[used] && c.rank[used] > 0 && !isFeature && !isOther {
			pieces = append(pieces, used)
		}
	}
	for _, qualifier := range qualifiers {
		if c.is(index, qualifier.of...) {
			pieces = append(pieces, c.users(index, qualifier.entity)...)
		}
	}
	return append(pieces, c.datumsOf(index)...)
}

// datumsOf returns the datums that a datum feature or a datum target establishes.
func (c *cutter) datumsOf(feature int32) (datums []int32) {
	if !c.is(feature, "datum_feature", "datum_target") {
		return nil
	}
	for _, relation := range c.users(feature, "shape_aspect_relationship") {
		for _, side := range c.graph.Uses(relation) {
			if c.is(side, "datum") && !c.is(relation, "dimensional_location") {
				datums = append(datums, side)
			}
		}
	}
	return datums
}

// hasLostValue reports whether the cut replaces more of an instance than its name and description.
func (c *cutter) hasLostValue(index int32) bool {
	replacement, ok := c.cut.Replaced[index]
	unnamed := func(in part21.Instance) part21.Instance {
		return c.with(c.with(in, "name", part21.Value{}), "description", part21.Value{})
	}
	return ok && unnamed(replacement) != unnamed(c.graph.At(index))
}

func (c *cutter) hideDatumTargets() {
	for _, target := range c.undecided("datum_target") {
		c.hideWithAll(target, c.datumsOf(target))
	}
}

// hideCalloutContents hides the text and the lines of a hidden callout, which a drawing may also list on their own.
func (c *cutter) hideCalloutContents() {
	for _, content := range c.undecided("annotation_occurrence") {
		c.hideWithAll(content, c.users(content, "draughting_callout"))
	}
}

// hideTotalsOfAnnotations hides the validation properties that count or add up the annotations of a part or of a saved
// view, when the part has lost one.
func (c *cutter) hideTotalsOfAnnotations() {
	totals := slices.DeleteFunc(c.propertiesNamed("pmi_validation_property"), func(property int32) bool {
		subject := c.follow(property, "definition")
		return !c.is(subject, "product_definition_shape", "product_definition", "representation", "model_geometric_view")
	})
	if len(totals) == 0 {
		return
	}
	lost := map[int32]int32{} // by owner
	for _, entity := range slices.Concat(requirementEntities, calloutEntities) {
		for _, index := range c.all(entity) {
			if c.isWithheld(index) {
				lost[c.owner[index]] = index
			}
		}
	}
	for _, total := range totals {
		for _, owner := range []int32{c.owner[total], several} {
			if cause, ok := lost[owner]; ok {
				c.hideWith(total, cause)
			}
		}
	}
}
