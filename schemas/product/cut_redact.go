package product

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// settle makes every instance that refers to a hidden one do without it, or hides it too. It goes in waves, so that a
// set of many members is rewritten a few times and not once for each.
func (c *cutter) settle() {
	for len(c.dirty) > 0 {
		wave := c.dirty
		c.dirty = nil
		slices.Sort(wave)
		for _, index := range slices.Compact(wave) {
			if c.fates[index].Reason == Unused {
				c.redact(index)
			}
		}
	}
}

func (c *cutter) redact(index int32) {
	cause := int32(-1)
	needsHidden := func(v part21.Value) bool {
		for id := range v.Refs() {
			if used, ok := c.graph.Index(id); ok && (c.isHidden(used) || c.sealed[used] && c.rank[index] > 0 && c.rank[index]%2 == 0) {
				cause = used
				return true
			}
		}
		return false
	}
	in := c.at(index)
	layout := cmp.Or(c.cut.Schema, c.schema).Layout(in.Type())
	for r, record := range in.Records() {
		for position, v := range record.Params.Slice() {
			if !needsHidden(v) {
				continue
			}
			var field *express.Field
			if fields := layout.Records[r].Fields; position < len(fields) {
				field = fields[position]
			}
			left, ok := without(v, field, needsHidden)
			if c.holdsSubjects(index, slot{r, position}, field) {
				left, ok = withoutSubjects(v, needsHidden)
			}
			if !ok {
				c.hide(index, Fate{NeedsHidden, cause})
				return
			}
			in = in.WithParam(r, position, left)
			c.edited[index] = in
		}
	}
}

// without returns what an attribute can hold in place of a value that needs something hidden.
func without(v part21.Value, field *express.Field, needsHidden func(part21.Value) bool) (part21.Value, bool) {
	if field == nil {
		return v, false
	}
	if t := field.Type.Base(); (t.Kind == express.TypeSet || t.Kind == express.TypeBag) && v.Kind() == part21.KindList {
		if left := slices.DeleteFunc(v.Slice(), needsHidden); int64(len(left)) >= max(t.Lower.Value, 1) {
			return part21.List(left...), true
		}
	}
	return part21.Value{}, field.Optional
}

// holdsSubjects reports whether a parameter says what its instance is about. It is never unset, even if optional.
func (c *cutter) holdsSubjects(index int32, s slot, field *express.Field) bool {
	if a := c.attachments[index]; a != nil {
		return slices.Contains(a.subjects, s)
	}
	if field == nil {
		return false
	}
	isMeshOf := field.Name == "geometric_link" || field.Name == "topological_link"
	return isMeshOf && c.is(index, "tessellated_item") || field.Name == "elements" && c.is(index, "annotation_plane")
}

// withoutSubjects returns the subjects that are not hidden, if there are any.
func withoutSubjects(v part21.Value, needsHidden func(part21.Value) bool) (part21.Value, bool) {
	if v.Kind() != part21.KindList {
		return v, false
	}
	left := slices.DeleteFunc(v.Slice(), needsHidden)
	return part21.List(left...), len(left) > 0
}

func containsWord(text, word string) bool { return strings.Contains(identifier(text), word) }
