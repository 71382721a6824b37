package parts

import (
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// label is one of the texts that name a part.
type label string

const (
	numberLabel      label = "number"
	nameLabel        label = "name"
	descriptionLabel label = "description"
	revisionLabel    label = "revision"
)

var labels = []label{numberLabel, nameLabel, descriptionLabel, revisionLabel}

func (l label) of(part *product.Part) string {
	switch l {
	case numberLabel:
		return part.Number
	case nameLabel:
		return part.Name
	case descriptionLabel:
		return part.Description
	}
	return part.Revision
}

// edits is a comparison less what another CAD system did by itself, in saving the file.
type edits struct {
	*Comparison
	otherSystem bool
	stated      func() map[string]bool // the names of all the facts in After
	keepsEmpty  func() bool            // After has a part with no shape in or below it
	keptLabel   func() label           // the text that After has as both number and name, if any
}

func editsIn(c *Comparison) *edits {
	return &edits{
		Comparison: c, otherSystem: IsOtherSystem(c.Before, c.After),
		stated:     sync.OnceValue(func() map[string]bool { return factNames(c.After, product.Of(c.After).Parts...) }),
		keepsEmpty: sync.OnceValue(func() bool { return hasEmptyPart(c.After) }),
		keptLabel:  sync.OnceValue(c.onlyLabel),
	}
}

func factNames(g *graph.Graph, parts ...*product.Part) map[string]bool {
	names := map[string]bool{}
	for _, part := range parts {
		for _, fact := range product.Of(g).Facts(part) {
			names[fact.Name] = true
		}
		for colour := range shapes.Of(g).Form(part).Colours() {
			names["colour"] = names["colour"] || colour != ""
		}
	}
	return names
}

// isEmpty reports whether there is no shape in a part or below it, as with a black box.
func isEmpty(g *graph.Graph, part *product.Part) bool {
	for below := range product.Below(part) {
		if shapes.Of(g).Form(below).Len() > 0 {
			return false
		}
	}
	return true
}

func hasEmptyPart(g *graph.Graph) bool {
	return slices.ContainsFunc(product.Of(g).Parts, func(part *product.Part) bool {
		return len(part.Parents) > 0 && len(part.Children) == 0 && isEmpty(g, part)
	})
}

// onlyLabel returns the label that the later version writes as both the number and the name of every part, or "".
func (c *Comparison) onlyLabel() (kept label) {
	for _, d := range c.Deltas {
		switch {
		case d.Before == nil || d.After == nil:
		case d.After.Number != d.After.Name:
			return ""
		case d.Before.Number == d.Before.Name || d.Before.Name == "":
		case d.After.Name == d.Before.Name:
			kept = nameLabel
		case d.After.Number == d.Before.Number && kept == "":
			kept = numberLabel
		}
	}
	return kept
}

// IsOtherSystem reports whether different programs wrote two files.
func IsOtherSystem(a, b *graph.Graph) bool { return systemOf(a) != systemOf(b) }

// systemOf names the program that wrote a file, without its version.
func systemOf(g *graph.Graph) string {
	for _, r := range g.Header().Entities {
		if r.Name == "FILE_NAME" {
			return strings.Map(func(c rune) rune {
				if unicode.IsLetter(c) {
					return c
				}
				return -1
			}, r.Params.At(4).Text()+r.Params.At(5).Text())
		}
	}
	return ""
}

// facts leaves out those that the other system dropped from every part.
func (e *edits) facts(d *Delta) []FactChange {
	return slices.DeleteFunc(slices.Clone(d.Facts), func(f FactChange) bool {
		return e.otherSystem && f.After == nil && !e.stated()[f.Name]
	})
}

func (e *edits) changesFact(d *Delta, name string) bool {
	return slices.ContainsFunc(e.facts(d), func(f FactChange) bool { return f.Name == name })
}

func (e *edits) changesLabel(d *Delta, l label) bool {
	if l == descriptionLabel || l == revisionLabel {
		return e.changesFact(d, string(l))
	}
	if !d.IsRenamed() || l.of(d.Before) == l.of(d.After) {
		return false
	}
	// Some systems keep one text, and write it as both the number and the name.
	keptOne := d.After.Number == d.After.Name && (d.After.Name == d.Before.Name || d.After.Name == d.Before.Number)
	if !e.otherSystem {
		return true
	}
	// A new text from such a system is a new name, or a new number, and not both.
	hadBoth := d.Before.Name != "" && d.Before.Name != d.Before.Number
	isDropped := hadBoth && e.keptLabel() != "" && e.keptLabel() != l
	return !keptOne && !isDropped
}

// isLost reports whether a part went only because the other system keeps no stock, or no part that has no shape.
func (e *edits) isLost(d *Delta) bool {
	if !e.otherSystem || d.After != nil {
		return false
	}
	return e.IsStock(d) || !e.keepsEmpty() && isEmpty(e.Before, d.Before)
}

func (e *edits) changes(d *Delta) bool {
	if d.Wrapped || d.Before == nil || d.After == nil {
		return !d.Wrapped && !e.isLost(d)
	}
	return d.Shape != nil || len(d.Uses)+len(e.facts(d)) > 0 || e.changesLabel(d, numberLabel) || e.changesLabel(d, nameLabel)
}

// Unexplained returns the parts in which a merge differs from one side in a way that the other side did not ask for.
// Got compares that side with the merge, and asked compares their base with the other side.
func Unexplained(got, asked *Comparison) (ids []part21.ID) {
	for _, d := range got.Deltas {
		if d.IsChanged() && !explains(asked.Delta(d.Part().ID), d) {
			ids = append(ids, d.Part().ID)
		}
	}
	return ids
}

func explains(asked, got *Delta) bool {
	switch {
	case asked == nil:
		return false
	case got.Before == nil:
		return asked.Before == nil
	case got.After == nil || asked.After == nil || asked.Before == nil:
		return got.After == nil && asked.After == nil
	case got.Shape != nil && (asked.Shape == nil || !shapes.Compare(asked.Shape.After, got.Shape.After).Same):
		return false
	case got.IsRenamed() && !asked.IsRenamed():
		return false
	}
	isAskedFact := func(f FactChange) bool {
		return slices.ContainsFunc(asked.Facts, func(a FactChange) bool {
			return a.Name == f.Name && (f.After == nil || f.After.Index < 0 || a.After != nil && sameValue(a.After, f.After))
		})
	}
	isAskedUse := func(u UseChange) bool {
		return slices.ContainsFunc(asked.Uses, func(a UseChange) bool { return u.After == nil || samePlace(a.After, u.After) })
	}
	return !slices.ContainsFunc(got.Facts, func(f FactChange) bool { return !isAskedFact(f) }) &&
		!slices.ContainsFunc(got.Uses, func(u UseChange) bool { return !isAskedUse(u) })
}

// samePlace reports whether two occurrences of one part stand in one place. Either may be nil.
func samePlace(a, b *Use) bool {
	const tolerance = 1e-3
	return a != nil && b != nil && a.Parent.ID == b.Parent.ID && !a.At.MotionTo(b.At).Exceeds(tolerance)
}
