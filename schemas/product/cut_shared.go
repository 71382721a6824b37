package product

import "slices"

// Exporters write one point or one origin for many users. That something refers to a kept point is therefore no reason
// to keep it. This file finds what must not be kept on such grounds.

// markShared marks the geometry of the parts that are hidden or boxed. What is kept of it is a box's axes, and what a
// shown part has too.
func (c *cutter) markShared(shown map[*Part]bool) {
	var stack []int32
	for _, part := range c.Parts {
		if !shown[part] || c.sealed[part.index] {
			for _, index := range c.spines[part.place] {
				stack = append(stack, c.graph.Uses(index)...)
			}
		}
	}
	for len(stack) > 0 {
		index := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if c.rank[index] == 1 && !c.shared[index] {
			c.shared[index] = true
			stack = append(stack, c.graph.Uses(index)...)
		}
	}
}

// isAboutShared is isAbout for a subject that a hidden part has too: it keeps its colours and layers, and no more.
func (c *cutter) isAboutShared(user, subject int32, rank uint8) bool {
	if c.attachments[user] == nil || c.is(user, "draughting_model") || c.is(subject, "placement", "point", "direction") {
		return false
	}
	return c.isAbout(user, subject, rank)
}

// contentEntities are there for the sake of what refers to them.
var contentEntities = []string{"representation_item", "representation", "representation_map", "datum_system", "general_datum_reference"}

// hideOrphans hides the content that only hidden statements hold, such as the lines of a callout.
func (c *cutter) hideOrphans() {
	for len(c.gone) > 0 {
		holder := c.gone[len(c.gone)-1]
		c.gone = c.gone[:len(c.gone)-1]
		if !c.isHolder(holder) {
			continue
		}
		for _, used := range slices.Compact(slices.Sorted(slices.Values(c.graph.Uses(holder)))) {
			if c.fates[used].Reason != Unused || c.rank[used] < 2 || c.attachments[used] != nil || !c.is(used, contentEntities...) {
				continue
			}
			if _, counted := c.holders[used]; !counted {
				c.holders[used] = c.countHolders(used)
			}
			c.holders[used]--
			if c.holders[used] == 0 {
				c.hide(used, Fate{Reason: leftOver})
			}
		}
	}
}

func (c *cutter) countHolders(index int32) (n int) {
	for _, user := range c.graph.Users(index) {
		if c.isHolder(user) {
			n++
		}
	}
	return n
}

// isHolder tells the instances that have content from those that only say something about it.
func (c *cutter) isHolder(index int32) bool {
	if a := c.attachments[index]; a != nil {
		return a.stylesOnly
	}
	return !c.is(index, "id_attribute", "name_attribute", "description_attribute", "characterized_item_within_representation")
}
