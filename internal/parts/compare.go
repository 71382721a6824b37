package parts

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Comparison is how the parts of two versions with the same ids differ.
type Comparison struct {
	Before, After *graph.Graph
	// Deltas has one entry for each part: those of After in order, and then those that are gone.
	Deltas []*Delta

	byID   map[part21.ID]*Delta
	folded [2]*folder
}

// Delta is how one part changed.
type Delta struct {
	Before, After *product.Part // one is nil for a part that was added or removed
	// Wrapped is set for a part that only one side has, because the other holds that body in the assembly itself.
	Wrapped bool
	// Touched is set if any of its instances differ, even if nothing that they mean does.
	Touched bool
	Shape   *ShapeChange
	Facts   []FactChange
	Uses    []UseChange
}

// ShapeChange is a part's two shapes, which are not known to be one.
type ShapeChange struct {
	Before, After *shapes.Form
	shapes.Difference
}

// Part returns the part as it was last.
func (d *Delta) Part() *product.Part { return cmp.Or(d.After, d.Before) }

// IsRenamed reports whether the number or the name changed, other than from one that was made up to another.
func (d *Delta) IsRenamed() bool {
	if d.Before == nil || d.After == nil || IsGeneratedNumber(d.Before.Number) && IsGeneratedNumber(d.After.Number) {
		return false
	}
	return d.Before.Number != d.After.Number || cmp.Or(d.Before.Name, d.Before.Number) != cmp.Or(d.After.Name, d.After.Number)
}

// IsChanged reports whether anything changed that an engineer would call a change.
func (d *Delta) IsChanged() bool {
	return !d.Wrapped && (d.Before == nil || d.After == nil || d.IsRenamed() || d.Shape != nil || len(d.Facts)+len(d.Uses) > 0)
}

// Delta returns how the part with an id changed, or nil if neither version has it.
func (c *Comparison) Delta(id part21.ID) *Delta { return c.byID[id] }

// IsStock reports whether a part is only what others are made from.
func (c *Comparison) IsStock(d *Delta) bool {
	part, g := d.After, c.After
	if part == nil {
		part, g = d.Before, c.Before
	}
	return len(part.Parents)+len(part.Children) == 0 && !slices.Contains(product.Of(g).Roots(), part)
}

// FindOwners does ahead of time, for another core, the slow step of saying which parts changed.
func FindOwners(g *graph.Graph) {
	if g.Len() > 0 {
		product.Of(g).Owner(0)
	}
}

// Compare compares two versions part by part. It looks only at the parts that own an instance which differs.
func Compare(before, after *graph.Graph, touched map[part21.ID]bool) *Comparison {
	c := &Comparison{Before: before, After: after, byID: map[part21.ID]*Delta{}}
	for _, part := range product.Of(after).Parts {
		c.add(&Delta{Before: product.Of(before).Part(part.ID), After: part, Touched: touched[part.ID]})
	}
	for _, part := range product.Of(before).Parts {
		if c.byID[part.ID] == nil {
			c.add(&Delta{Before: part, Touched: true})
		}
	}
	c.findWrapped()
	isWrapped := func(part *product.Part) bool { return c.byID[part.ID].Wrapped }
	c.folded = [2]*folder{newFolder(before, isWrapped), newFolder(after, isWrapped)}

	var kept []*Delta
	for _, d := range c.Deltas {
		if d.Before == nil || d.After == nil {
			continue
		}
		if d.Touched || c.folded[0].hasBodies(d.Before) || c.folded[1].hasBodies(d.After) {
			d.Touched, d.Shape = true, &ShapeChange{Before: c.folded[0].form(d.Before), After: c.folded[1].form(d.After)}
			kept = append(kept, d)
		}
	}
	inParallel(len(kept), func(i int) { c.compareOwn(kept[i]) })
	c.compareUses()
	return c
}

// CompareAll is Compare for a caller that takes no part to be untouched.
func CompareAll(before, after *graph.Graph) *Comparison {
	touched := map[part21.ID]bool{}
	for _, part := range product.Of(after).Parts {
		touched[part.ID] = true
	}
	return Compare(before, after, touched)
}

func (c *Comparison) add(d *Delta) {
	c.Deltas = append(c.Deltas, d)
	c.byID[d.Part().ID] = d
}

// findWrapped marks the wrappers that came or went where their assembly lost or gained bodies of its own.
func (c *Comparison) findWrapped() {
	var mark func(part *product.Part)
	mark = func(part *product.Part) {
		for _, o := range part.Children {
			if d := c.byID[o.Child.ID]; (d.Before == nil || d.After == nil) && !d.Wrapped && isWrapper(o.Child) {
				d.Wrapped = true
				mark(o.Child)
			}
		}
	}
	for _, d := range c.Deltas {
		if d.Before == nil || d.After == nil || !d.Touched || len(d.Before.Children)+len(d.After.Children) == 0 {
			continue
		}
		had, has := shapes.Of(c.Before).Form(d.Before).Len(), shapes.Of(c.After).Form(d.After).Len()
		if had > has {
			mark(d.After)
		} else if has > had {
			mark(d.Before)
		}
	}
}

// compareOwn compares all of a part but its places.
func (c *Comparison) compareOwn(d *Delta) {
	forms := d.Shape
	forms.Difference = shapes.Compare(forms.Before, forms.After)
	d.Facts = c.compareFacts(d, forms.Before.Hash == forms.After.Hash)
	if change, ok := compareColours(forms.Before, forms.After); ok {
		d.Facts = append(d.Facts, change)
	}
	if forms.CurvesDiffer {
		d.Facts = append(d.Facts, curvesChange(forms.Before, forms.After))
	}
	if forms.Same {
		d.Shape = nil
	}
}

// MeasureChanged measures the changed shapes side by side, so that asking each for its measures is quick.
func (c *Comparison) MeasureChanged() {
	var forms []*shapes.Form
	for _, d := range c.Deltas {
		if d.Shape != nil {
			forms = append(forms, d.Shape.Before, d.Shape.After)
		}
	}
	inParallel(len(forms), func(i int) { forms[i].Measure() })
}
