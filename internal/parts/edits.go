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
}

func editsIn(c *Comparison) *edits {
	return &edits{Comparison: c, otherSystem: systemOf(c.Before) != systemOf(c.After), stated: sync.OnceValue(func() map[string]bool {
		names := map[string]bool{}
		for _, part := range product.Of(c.After).Parts {
			for _, fact := range product.Of(c.After).Facts(part) {
				names[fact.Name] = true
			}
			for colour := range shapes.Of(c.After).Form(part).Colours() {
				names["colour"] = names["colour"] || colour != ""
			}
		}
		return names
	})}
}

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
	return !e.otherSystem || !keptOne
}

// isLost reports whether a part went only because the other system keeps no stock.
func (e *edits) isLost(d *Delta) bool {
	return e.otherSystem && d.After == nil && e.IsStock(d)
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
