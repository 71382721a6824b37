package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// chooseParts returns the parts that are shown, and hides the spines of the others.
func (c *cutter) chooseParts() map[*Part]bool {
	boxed, banned := setOf(c.cut.Boxes), setOf(c.cut.Hidden)
	for _, part := range c.Parts {
		banned[part] = banned[part] || slices.ContainsFunc(append([]int32{part.product, part.index}, part.definitions...), c.isHidden)
	}
	cutOff := func(o *Occurrence) bool { return banned[o.Child] || boxed[o.Parent] || c.isHidden(o.index) }
	descend := func(from []*Part) map[*Part]bool {
		return walk(map[*Part]bool{}, from, func(p *Part) []*Occurrence { return slices.DeleteFunc(slices.Clone(p.Children), cutOff) })
	}
	withStock := func(parts map[*Part]bool) map[*Part]bool {
		if c.cut.Level != LevelShape && c.cut.Level != LevelStructure {
			addStock(parts, func(made, stock *Part) bool { return !boxed[made] && !banned[stock] && c.isSaidToBeOf(made, stock) })
		}
		return parts
	}
	shown := withStock(descend(slices.DeleteFunc(c.Roots(), func(p *Part) bool { return banned[p] })))
	if c.cut.Only != nil {
		shown = withStock(descend(slices.DeleteFunc(slices.Clone(c.cut.Only), func(p *Part) bool { return !shown[p] })))
	}
	needed := make([]bool, c.graph.Len()) // parts may share a representation
	var dropped []int32
	var incomplete []*Part
	settleSpine := func(owner int32, keep bool) {
		for _, index := range c.spines[owner] {
			if needed[index] = needed[index] || keep; !keep {
				dropped = append(dropped, index)
			}
		}
	}
	for _, part := range c.Parts {
		if settleSpine(part.place, shown[part]); boxed[part] {
			incomplete = append(incomplete, part)
		}
	}
	for _, o := range c.Occurrences {
		if settleSpine(c.ownerOfOccurrence(o), shown[o.Parent] && !cutOff(o)); cutOff(o) {
			incomplete = append(incomplete, o.Parent)
		}
	}
	for _, index := range dropped {
		if !needed[index] {
			c.hide(index, Fate{Reason: InHiddenPart})
		}
	}
	for _, part := range c.cut.Boxes {
		if shown[part] {
			c.seal(part)
		}
	}
	for part := range Above(incomplete...) {
		if shown[part] && !boxed[part] {
			c.keepPlaceable(part)
		}
		c.hideMeasures(part)
	}
	return shown
}

// isSaidToBeOf reports whether the view may say that a part is made from some stock.
func (c *cutter) isSaidToBeOf(made, stock *Part) bool {
	for _, definition := range made.definitions {
		for _, usage := range c.users(definition, "make_from_usage_option") {
			if !c.isHidden(usage) && c.byDefinition[c.follow(usage, "related_product_definition")] == stock {
				return true
			}
		}
	}
	return false
}

func setOf(parts []*Part) map[*Part]bool {
	set := map[*Part]bool{}
	for _, part := range parts {
		set[part] = true
	}
	return set
}

// origins returns the axes in one of a part's representations by which assemblies place it.
func (c *cutter) origins(part *Part, representation int32) (axes []int32) {
	for _, o := range part.Parents {
		if p := c.placed[o.place]; p.Child == representation && p.From >= 0 && !c.isHidden(o.index) && !slices.Contains(axes, p.From) {
			axes = append(axes, p.From)
		}
	}
	return axes
}

// keepPlaceable keeps an assembly's representation from losing all its items along with its children.
func (c *cutter) keepPlaceable(part *Part) {
	for _, representation := range c.Representations(part) {
		if axes := c.origins(part, representation); len(axes) > 0 &&
			!slices.ContainsFunc(c.members(representation, "items"), func(item int32) bool { return !c.isHidden(item) }) {
			c.edited[representation] = c.with(c.at(representation), "items", part21.ListOf(axes, c.ref))
		}
	}
}

// seal empties a part of all but its number, its name and the axes by which it is placed.
func (c *cutter) seal(part *Part) {
	blank := part21.String("")
	for _, index := range c.spines[part.place] {
		in := c.at(index)
		c.sealed[index] = true
		switch {
		case c.is(index, "representation"):
			axes := c.origins(part, index)
			if len(part.Parents) == 0 && c.isMainShape(index) {
				axes = slices.DeleteFunc(c.members(index, "items"), func(item int32) bool { return !c.is(item, "placement") || c.isHidden(item) })
			}
			if len(axes) > 0 {
				in = part21.NewInstance(in.ID, "shape_representation", blank, part21.ListOf(axes, c.ref), c.value(index, "context_of_items"))
			} else {
				c.hide(index, Fate{Reason: InBox})
			}
		case c.is(index, "product_definition_formation"):
			in = part21.NewInstance(in.ID, "product_definition_formation", blank, blank, c.ref(part.product))
		case c.is(index, "product_definition"):
			in = part21.NewInstance(in.ID, "product_definition", blank, blank, c.value(index, "formation"), c.value(index, "frame_of_reference"))
		case c.is(index, "product"):
			in = c.with(in, "description", blank)
		default:
			in = c.with(c.with(in, "name", blank), "description", blank)
		}
		c.edited[index] = in
	}
}

func (c *cutter) dropStatementsAboutBoxes() {
	for index := range c.sealed {
		c.dirty = append(c.dirty, c.graph.Users(index)...)
	}
}

// hideMeasures hides the properties of an assembly, and of its occurrences, that are anything but text.
func (c *cutter) hideMeasures(part *Part) {
	subjects := slices.Clone(part.definitions)
	for _, o := range part.Parents {
		subjects = append(subjects, o.index)
	}
	seen := map[int32]bool{}
	for i := 0; i < len(subjects); i++ {
		for _, user := range c.graph.Users(subjects[i]) {
			if !seen[user] && c.is(user, "property_definition", "shape_aspect") {
				seen[user], subjects = true, append(subjects, user)
			}
			if c.rank[user] == 0 || !c.is(user, "property_definition_representation") {
				continue
			}
			representation := c.follow(user, "used_representation")
			if slices.ContainsFunc(c.members(representation, "items"), func(item int32) bool {
				return !c.is(item, "descriptive_representation_item") || slices.ContainsFunc(measureWords, func(word string) bool {
					return containsWord(c.text(item, "name")+" "+c.text(subjects[i], "name"), word)
				})
			}) {
				c.hide(user, Fate{Reason: GivesAway})
				if c.rank[subjects[i]] > 0 {
					c.hide(subjects[i], Fate{Reason: GivesAway})
				}
			}
		}
	}
}

// measureWords mark the measures that exporters write as text.
var measureWords = []string{"mass", "weight", "volume", "area", "centroid", "gravity", "inertia"}

var (
	structureEntities = []string{
		"product", "product_definition_formation", "product_definition", "assembly_component_usage",
		"product_related_product_category", "product_category_relationship",
	}
	colourEntities = []string{
		"styled_item", "mechanical_design_geometric_presentation_representation", "invisibility",
		"presentation_style_by_context",
	}
)

// applyLevel hides the statements that the level does not name. Their content goes with them.
func (c *cutter) applyLevel() {
	if c.cut.Level != LevelShape && c.cut.Level != LevelStructure {
		return
	}
	shape := c.cut.Level == LevelShape
	allowed := c.mark(func(l *express.Layout) bool {
		return slices.ContainsFunc(structureEntities, l.IsA) ||
			shape && slices.ContainsFunc(colourEntities, l.IsA) && !l.IsA("annotation_occurrence")
	})
	for index, rank := range c.rank {
		if rank%2 == 0 && !allowed[index] && (rank > 0 || !shape) {
			c.hide(int32(index), Fate{Reason: AboveLevel})
		}
	}
}
