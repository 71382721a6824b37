package outline

import (
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// defaultName is what CAD systems call a thing that nobody has named.
var defaultName = regexp.MustCompile(`(?i)^\(?(part( studio)?|body|component|assem(bly)?|asm|product|model|design|default|document|` +
	`surface|unnamed|untitled|unsaved|not[ _]?specified|teil|bauteil|baugruppe|pi[eè]ce|assemblage)\)?(-?` + counter + `)?( v\d+)?$`)

// IsDistinctive reports whether a number, a name or another text is one that a person chose, and so tells one thing from others.
func IsDistinctive(text string) bool {
	const fewestDigits = 4
	text = strings.TrimSpace(text)
	if IsPlaceholder(text) || defaultName.MatchString(text) {
		return false
	}
	isLongNumber := len(text) >= fewestDigits && strings.Trim(text, "0123456789-./ ") == ""
	return isLongNumber || !generated.MatchString(text)
}

// ShareAPart reports whether two models have a part in common: one with the same distinctive number or name, a solid of the
// same shape, or one that has kept half of its faces. Their ids need have nothing to do with each other.
func ShareAPart(a, b *graph.Graph) bool {
	return shareAName(a, b) || shareASolid(solidsOf(a), solidsOf(b))
}

func shareAName(a, b *graph.Graph) bool {
	names := map[string]bool{}
	for _, part := range product.Of(a).Parts {
		names[part.Number], names[part.Name] = true, true
	}
	return slices.ContainsFunc(product.Of(b).Parts, func(part *product.Part) bool {
		return names[part.Number] && IsDistinctive(part.Number) || names[part.Name] && IsDistinctive(part.Name)
	})
}

func solidsOf(g *graph.Graph) (solids []*shapes.Form) {
	for _, part := range product.Of(g).Parts {
		solids = append(solids, shapes.Of(g).Form(part).Solids()...)
	}
	return solids
}

func shareASolid(a, b []*shapes.Form) bool {
	faces := map[uint64]bool{}
	for _, solid := range a {
		for _, key := range solid.Keys() {
			faces[key] = true
		}
	}
	for _, solid := range b {
		if changed := slices.DeleteFunc(solid.Keys(), func(key uint64) bool { return faces[key] }); 2*len(changed) <= solid.Len() {
			return true
		}
	}
	prints := make([]shapes.Print, len(a))
	for i, solid := range a {
		prints[i] = solid.Print()
	}
	return slices.ContainsFunc(b, func(solid *shapes.Form) bool {
		own := solid.Print()
		return slices.ContainsFunc(prints, func(other shapes.Print) bool { return own.Apart(other) <= shapes.LikePrints })
	})
}
