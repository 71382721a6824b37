package proposal

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// valueEntities are values even if they have a name.
var valueEntities = []string{
	"representation_item", "representation_context", "named_unit", "derived_unit", "derived_unit_element", "dimensional_exponents",
	"measure_with_unit", "colour", "founded_item", "pre_defined_item", "presentation_style_assignment", "curve_style",
	"surface_style_usage", "surface_side_style", "fill_area_style", "fill_area_style_colour", "application_context",
	"application_context_element",
}

// findSubjects tells apart, by index, the two things that hidden data can refer to. A subject is what it speaks of, such as
// a part, a face or a wall: that stays the same thing when it is edited. A value is what it is made of, such as a point, a
// unit or a colour: an edit of that would change the hidden data.
func findSubjects(g *graph.Graph) []bool {
	subjects := make([]bool, g.Len())
	var stack []int32
	for index := range int32(g.Len()) {
		if hasIdentity(g, index) {
			subjects[index], stack = true, append(stack, index)
		}
	}
	// What refers to a subject says something about it, and a second copy would say it twice.
	for len(stack) > 0 {
		index := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, user := range g.Users(index) {
			if !subjects[user] {
				subjects[user], stack = true, append(stack, user)
			}
		}
	}
	return subjects
}

func hasIdentity(g *graph.Graph, index int32) bool {
	in, structure := g.At(index), product.Of(g)
	layout := parts.SchemaOf(g).Layout(in.Type())
	switch {
	case len(structure.Parts) > 0 && isBodyOrFace(g, index):
		part, _ := structure.Owner(index)
		return part != nil
	case slices.ContainsFunc(valueEntities, layout.IsA):
		return false
	case len(structure.Parts) > 0:
		return !structure.IsContent(index)
	case strings.HasPrefix(in.Type(), "IFC"):
		const globalIDLength = 22
		return in.Param(0).Kind() == part21.KindString && len(in.Param(0).Text()) == globalIDLength
	}
	for leaf := range in.Leaves() {
		if leaf.Kind() == part21.KindString && leaf.Text() != "" {
			return true
		}
	}
	return false
}

func isBodyOrFace(g *graph.Graph, index int32) bool {
	return isA(g, index, "topological_representation_item", "solid_model", "shell_based_surface_model")
}

func isA(g *graph.Graph, index int32, entities ...string) bool {
	return slices.ContainsFunc(entities, parts.SchemaOf(g).Layout(g.At(index).Type()).IsA)
}
