package product

import (
	"slices"
	"strings"
)

// keepWhatIsLeft cuts a model that has no parts. It keeps what is there for its own sake, and what is attached to that.
func (c *cutter) keepWhatIsLeft() {
	if c.cut.Level == LevelShape || c.cut.Level == LevelStructure {
		return
	}
	c.hideIFCPieces()
	c.hideDictionaryCodes()
	c.settleDescriptions()
	var kept []int32
	for _, root := range c.roots() {
		kept = c.keep(root, kept)
	}
	// In waves, so that an attachment of many subjects is read a few times and not once for each.
	for len(kept) > 0 {
		var wave []int32
		for _, subject := range kept {
			for _, user := range c.graph.Users(subject) {
				if c.attachments[user] != nil && c.fates[user].Reason == Unused {
					wave = append(wave, user)
				}
			}
		}
		slices.Sort(wave)
		kept = nil
		for _, index := range slices.Compact(wave) {
			if !c.linksOf(index, c.at(index)).standsAlone && c.hasKeptSubjects(index) {
				kept = c.keep(index, kept)
			}
		}
	}
}

// hideDictionaryCodes hides the code of an ISO 13584 property or class whose definition a rule names. Values refer to
// the code, and not to the definition.
func (c *cutter) hideDictionaryCodes() {
	for _, index := range c.cut.HiddenInstances {
		in := c.graph.At(index)
		if !strings.HasSuffix(in.Type(), "_DET") && !strings.HasSuffix(in.Type(), "_CLASS") {
			continue
		}
		if code := c.target(in.Param(0)); c.is(code, "property_bsu", "class_bsu") {
			c.hideWith(code, index)
		}
	}
}

// roots returns the instances that are there for their own sake: in the whole model, they are nothing's content.
func (c *cutter) roots() (roots []int32) {
	count := int32(c.graph.Len())
	isContent, isAttached, reached := make([]bool, count), make([]bool, count), make([]bool, count)
	for index := range count {
		content := c.graph.Uses(index)
		if c.attachments[index] != nil {
			l := c.linksOf(index, c.graph.At(index))
			content, isAttached[index] = l.content, !l.standsAlone
		}
		for _, used := range content {
			isContent[used] = true
		}
	}
	add := func(index int32) {
		c.graph.Reach(reached, index)
		if !isAttached[index] {
			roots = append(roots, index)
		}
	}
	for index := range count {
		if !isContent[index] {
			add(index)
		}
	}
	for index := range count {
		if !reached[index] { // a circle that nothing uses
			add(index)
		}
	}
	return roots
}
