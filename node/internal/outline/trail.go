package outline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Trail follows some parts from one version to the next. Their ids say which they are. A part that skips an export comes
// back under a new id, so the trail also has what was last known of them.
type Trail struct {
	IDs     []part21.ID `json:"ids"`               // all that they have had
	Numbers []string    `json:"numbers,omitempty"` // one for each product that its number told from the other parts
	Label   string      `json:"label,omitempty"`   // of the first
	Above   []part21.ID `json:"above,omitempty"`   // the assemblies that held them, at any level
}

// Has reports whether a part is one that the trail follows. A product's id stands for all its revisions.
func (t Trail) Has(part Part) bool {
	return slices.Contains(t.IDs, part.ID) || part.Product != 0 && slices.Contains(t.IDs, part.Product)
}

// In returns the parts of an outline that the trail follows.
func (t Trail) In(o *Outline) (parts []Part) {
	for _, part := range o.Parts {
		if t.Has(part) {
			parts = append(parts, part)
		}
	}
	return parts
}

// Step returns the trail as of the next version. If none of its ids is there, it takes up the new parts that have its
// numbers. Earlier are the versions before, the newest first. Later is one that comes after, or nil.
func (t Trail) Step(next *Outline, earlier []*Outline, later *Outline) Trail {
	if len(t.In(next)) == 0 {
		t.IDs = slices.Concat(t.IDs, t.returned(next, earlier, later))
	}
	parts := t.In(next)
	if len(parts) == 0 {
		return t
	}
	others := map[string]bool{}
	for _, part := range next.Parts {
		others[part.Number] = others[part.Number] || !t.Has(part)
	}
	t.Label, t.Numbers, t.Above = parts[0].Label(), nil, next.above(t.Has)
	for _, part := range parts {
		if part.Product == 0 && !others[part.Number] && !IsPlaceholder(part.Number) {
			t.Numbers = append(t.Numbers, part.Number)
		}
	}
	return t
}

// returned gives the ids of the parts that have come back. If more have a number than had it, none is guessed at.
func (t Trail) returned(next *Outline, earlier []*Outline, later *Outline) (ids []part21.ID) {
	had, have := map[string]int{}, map[string][]part21.ID{}
	for _, number := range t.Numbers {
		had[number]++
	}
	for _, part := range next.Parts {
		if had[part.Number] > 0 && part.Product == 0 && !t.isAnother(part, earlier, later) {
			have[part.Number] = append(have[part.Number], part.ID)
		}
	}
	for _, number := range slices.Sorted(maps.Keys(have)) {
		if len(have[number]) <= had[number] {
			ids = append(ids, have[number]...)
		}
	}
	return ids
}

// isAnother reports whether a part is known as one of its own: it was there all along, or had another number, or stands
// beside those that the trail follows.
func (t Trail) isAnother(part Part, earlier []*Outline, later *Outline) bool {
	for i, o := range earlier {
		if was, existed := o.part(part.ID); existed && (i == 0 || was.Number != part.Number || len(t.In(o)) > 0) {
			return true
		}
	}
	if later == nil {
		return false
	}
	_, exists := later.part(part.ID)
	return exists && len(t.In(later)) > 0
}

func (o *Outline) part(id part21.ID) (Part, bool) {
	place, found := slices.BinarySearchFunc(o.Parts, id, func(p Part, id part21.ID) int { return cmp.Compare(p.ID, id) })
	if !found {
		return Part{}, false
	}
	return o.Parts[place], true
}

// above returns the ids of the assemblies that hold, at any level, a part that passes a test.
func (o *Outline) above(test func(Part) bool) (ids []part21.ID) {
	for _, place := range o.Holders(test) {
		ids = append(ids, o.Parts[place].ID)
	}
	return ids
}
