package product

import "slices"

// settleDescriptions is settle, and also hides what describes a hidden instance without referring to it.
func (c *cutter) settleDescriptions() {
	for {
		c.settle()
		c.hideOrphans()
		c.hideEmptyProperties()
		c.hideEmptyFeatures()
		c.hideDatumTargets()
		c.hideCallouts()
		c.hideCalloutContents()
		c.hideDrawingsOfHiddenParts()
		c.hideTotalsOfAnnotations()
		c.hideMeasuresOfHiddenSolids()
		c.hideDocuments()
		if len(c.dirty) == 0 && len(c.gone) == 0 {
			return
		}
	}
}

// hideWithAll hides an instance if there are others, and all of them are hidden.
func (c *cutter) hideWithAll(index int32, others []int32) {
	if len(others) > 0 && !slices.ContainsFunc(others, func(other int32) bool { return !c.isHidden(other) }) {
		c.hideWith(index, others[0])
	}
}

// undecided returns the instances of some entities that are neither kept nor hidden yet.
func (c *cutter) undecided(entities ...string) (found []int32) {
	for _, entity := range entities {
		for _, index := range c.all(entity) {
			if c.fates[index].Reason == Unused {
				found = append(found, index)
			}
		}
	}
	return found
}

// usersBy returns the instances of an entity that refer to an instance by one attribute.
func (c *cutter) usersBy(index int32, entity, attribute string) []int32 {
	return slices.DeleteFunc(c.users(index, entity), func(user int32) bool { return c.follow(user, attribute) != index })
}

// hideEmptyProperties hides the name and the description of a property whose values have all gone.
func (c *cutter) hideEmptyProperties() {
	for _, property := range c.undecided("property_definition") {
		if !c.is(property, "product_definition_shape") {
			c.hideWithAll(property, c.users(property, "property_definition_representation"))
		}
	}
}

// hideEmptyFeatures hides a feature whose geometry has all gone. Its dimensions and tolerances need it, and follow.
func (c *cutter) hideEmptyFeatures() {
	for _, feature := range c.undecided("shape_aspect") {
		pieces := c.users(feature, "item_identified_representation_usage")
		pieces = slices.DeleteFunc(pieces, func(usage int32) bool { return c.is(usage, "draughting_model_item_association") })
		if c.is(feature, "composite_shape_aspect") {
			relations := c.usersBy(feature, "shape_aspect_relationship", "relating_shape_aspect")
			pieces = append(pieces, slices.DeleteFunc(relations, func(r int32) bool { return c.is(r, "dimensional_location") })...)
		}
		// A rule that hides the link itself says nothing against the feature.
		if !slices.ContainsFunc(pieces, func(piece int32) bool { return c.fates[piece].Reason == ByRule }) {
			c.hideWithAll(feature, pieces)
		}
	}
}

// hideDrawingsOfHiddenParts hides a drawing or a saved view that shows only the shapes of hidden parts and boxes.
func (c *cutter) hideDrawingsOfHiddenParts() {
	for _, drawing := range c.undecided("draughting_model") {
		items := c.mappedItems([]int32{drawing})
		showsOther := slices.ContainsFunc(items, func(item int32) bool {
			shape := c.follow(item, "mapping_source", "mapped_representation")
			return shape < 0 || !c.sealed[shape] && c.fates[shape].Reason != InHiddenPart
		})
		if !showsOther {
			c.hideWithAll(drawing, items)
		}
	}
}

// hideMeasuresOfHiddenSolids hides the volume, area and centroid of a part that has lost a solid, and of those above it.
func (c *cutter) hideMeasuresOfHiddenSolids() {
	causes := map[*Part]int32{}
	var queue []*Part
	reach := func(part *Part, solid int32) {
		if _, known := causes[part]; part != nil && !known {
			causes[part] = solid
			queue = append(queue, part)
		}
	}
	for _, solid := range slices.Concat(c.all("solid_model"), c.all("shell_based_surface_model"), c.all("tessellated_solid")) {
		if c.isWithheld(solid) {
			for _, representation := range c.users(solid, "representation") {
				part, _ := c.Owner(representation)
				reach(part, solid)
			}
		}
	}
	if len(queue) == 0 {
		return
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, o := range queue[0].Parents {
			reach(o.Parent, causes[queue[0]])
		}
	}
	for _, property := range c.propertiesNamed("geometric_validation_property") {
		part, _ := c.Owner(property)
		if solid, lost := causes[part]; lost {
			c.hideWith(property, solid)
		}
	}
}

// isWithheld reports whether a rule hides an instance, or something that it needs or describes.
func (c *cutter) isWithheld(index int32) bool {
	return c.fates[index].Reason == ByRule || c.fates[index].Reason == NeedsHidden
}

func (c *cutter) propertiesNamed(name string) []int32 {
	return slices.DeleteFunc(c.undecided("property_definition"), func(p int32) bool { return identifier(c.text(p, "name")) != name })
}

// hideDocuments hides a product that stands for a document, when all that cite the document are hidden.
func (c *cutter) hideDocuments() {
	citations := map[*Part][]int32{}
	var documents []*Part
	for _, link := range c.all("document_product_equivalence") {
		related := c.follow(link, "related_product")
		if related < 0 {
			continue
		}
		part, _ := c.Owner(related)
		if part == nil || len(part.Parents) > 0 || len(part.Children) > 0 || !c.isEmpty(part) || slices.Contains(c.cut.Only, part) {
			continue
		}
		documents = append(documents, part)
		citations[part] = append(citations[part], c.users(c.follow(link, "relating_document"), "document_reference")...)
	}
	for _, part := range documents {
		c.hideWithAll(part.index, citations[part])
	}
}
