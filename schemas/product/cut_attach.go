package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// attachment is a type whose instances are about others, and keep none of them alive: a style, a layer, a group, or one
// of IFC's relationships. Such an instance is kept when its subjects are, and lists only those that are.
type attachment struct {
	subjects []slot
	// stylesOnly marks a representation, of whose items only the styles are subjects. The rest is its content.
	stylesOnly bool
}

// slot is the place of a parameter in an instance.
type slot struct{ record, position int }

func (s slot) of(in part21.Instance) part21.Value { return in.Params(s.record).At(s.position) }

// subjectAttributes gives the attribute of each of STEP's attachments that holds its subjects.
var subjectAttributes = []struct{ entity, attribute string }{
	{"styled_item", "item"},
	{"presentation_layer_assignment", "assigned_items"},
	{"invisibility", "invisible_items"},
	{"group_assignment", "items"},
	{"draughting_model", "items"},
	{"mechanical_design_geometric_presentation_representation", "items"},
	{"mechanical_design_shaded_presentation_representation", "items"},
}

// findAttachments returns, by index, the attachment that each instance is, or nil.
func (d data) findAttachments() []*attachment {
	all := make([]*attachment, d.graph.Len())
	for _, extent := range d.graph.Extents() {
		if a := attachmentOf(d.schema.Layout(extent.Type)); a != nil {
			for _, index := range extent.Indexes {
				all[index] = a
			}
		}
	}
	return all
}

func attachmentOf(l *express.Layout) *attachment {
	if l.IsA("annotation_occurrence") { // a styled item that owns what it draws
		return nil
	}
	for _, row := range subjectAttributes {
		if field := l.Field(row.attribute); field != nil && l.IsA(row.entity) {
			return &attachment{subjects: []slot{{field.Record, field.Position}}, stylesOnly: l.IsA("representation")}
		}
	}
	return ifcAttachment(l.Type)
}

// links is what an attachment refers to.
type links struct {
	single  []int32   // subjects that it cannot do without
	sets    [][]int32 // subjects of which it needs one from each set
	content []int32
	// standsAlone is set if it has no subjects, or draws something of its own.
	standsAlone bool
}

func (c *cutter) linksOf(index int32, in part21.Instance) (l links) {
	a := c.attachments[index]
	for r, record := range in.Records() {
		for position, v := range record.Params.Slice() {
			targets := c.targets(v)
			switch {
			case len(targets) == 0:
			case !slices.Contains(a.subjects, slot{r, position}):
				l.content = append(l.content, targets...)
			case v.Kind() != part21.KindList:
				l.single = append(l.single, targets...)
			case a.stylesOnly:
				c.sortItems(&l, index, targets)
			default:
				l.sets = append(l.sets, targets)
			}
		}
	}
	if len(l.single) == 0 && len(l.sets) == 0 {
		l.standsAlone = true
	}
	return l
}

// sortItems tells the styles of a representation from what it draws.
func (c *cutter) sortItems(l *links, representation int32, items []int32) {
	isDrawing := c.is(representation, "draughting_model")
	var styles []int32
	for _, item := range items {
		// Some exporters draw an annotation with a plain style, on geometry that nothing else holds.
		if c.isStyle(item) && c.rank[item] > 1 && (!isDrawing || c.isHeld(c.follow(item, "item"))) {
			styles = append(styles, item)
		} else {
			l.content = append(l.content, item)
			l.standsAlone = true
		}
	}
	if len(styles) > 0 {
		l.sets = append(l.sets, styles)
	}
}

func (c *cutter) isStyle(index int32) bool {
	return c.attachments[index] != nil && c.is(index, "styled_item")
}

// isHeld reports whether anything but an attachment refers to an instance.
func (c *cutter) isHeld(index int32) bool {
	return index >= 0 && slices.ContainsFunc(c.graph.Users(index), func(user int32) bool { return c.attachments[user] == nil })
}

// hasKeptSubjects reports whether an attachment is about what is kept.
func (c *cutter) hasKeptSubjects(index int32) bool {
	l := c.linksOf(index, c.at(index))
	for _, subject := range l.single {
		if !c.isKept(subject) {
			return false
		}
	}
	return !slices.ContainsFunc(l.sets, func(set []int32) bool { return !slices.ContainsFunc(set, c.isKept) })
}

// trimAttachments takes out of the kept attachments the subjects that nothing else has kept.
func (c *cutter) trimAttachments() {
	isLeftOut := func(member part21.Value) bool {
		return slices.ContainsFunc(c.targets(member), func(target int32) bool { return !c.isKept(target) })
	}
	for i, a := range c.attachments {
		index := int32(i)
		if a == nil || !c.isKept(index) {
			continue
		}
		for _, s := range a.subjects {
			if v := s.of(c.at(index)); isLeftOut(v) {
				c.edited[index] = c.at(index).WithParam(s.record, s.position, part21.List(slices.DeleteFunc(v.Slice(), isLeftOut)...))
			}
		}
	}
}
