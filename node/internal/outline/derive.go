package outline

import (
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Format names what Of derives. Raise it when Of would give a graph another outline, so that stored ones are not trusted.
const Format = "2"

// Of derives the outline of a graph.
func Of(g *graph.Graph) *Outline {
	structure, places := product.Of(g), map[*product.Part]int{}
	o := &Outline{Parts: make([]Part, len(structure.Parts))}
	for i, part := range structure.Parts {
		places[part] = i
		// The texts are slices of whole packs, which the cache must not keep alive.
		o.Parts[i] = Part{
			ID: part.ID, Number: strings.Clone(part.Number), Name: strings.Clone(part.Name), Description: strings.Clone(part.Description),
			Revision: strings.Clone(strings.TrimSpace(part.Revision)), Material: materialOf(structure, part),
		}
	}
	ambiguous, schema := o.Ambiguous(), parts.SchemaOf(g)
	for i, part := range structure.Parts {
		o.Parts[i].Lines = linesOf(part, places, ambiguous)
		if bodies := bodyNames(g, schema, part); len(bodies) > 1 {
			o.Parts[i].Bodies = bodies
		} else if ambiguous[i] {
			o.Parts[i].Bodies = beyondNumber(bodies, part)
		}
		if ambiguous[i] {
			for _, revision := range structure.Find(o.Parts[i].IDName())[1:] {
				o.Parts[places[revision]].Product = part.ID
			}
		}
	}
	for _, root := range structure.Roots() {
		o.Roots = append(o.Roots, places[root])
	}
	return o
}

func linesOf(assembly *product.Part, places map[*product.Part]int, ambiguous []bool) (lines []Line) {
	names := map[product.Line][]string{}
	for _, occurrence := range assembly.Children {
		if ambiguous[places[occurrence.Child]] {
			key := product.Line{Part: occurrence.Child, Unit: occurrence.Unit}
			names[key] = append(names[key], occurrence.Name)
		}
	}
	for _, line := range assembly.Lines() {
		lines = append(lines, Line{
			Part: places[line.Part], Quantity: line.Quantity, Unit: strings.Clone(line.Unit),
			Occurrences: beyondNumber(chosenNames(names[product.Line{Part: line.Part, Unit: line.Unit}]), line.Part),
		})
	}
	return lines
}

func materialOf(structure *product.Structure, part *product.Part) string {
	var materials []string
	for _, property := range structure.Properties(part) {
		if text := strings.TrimSpace(property.Value.Text()); property.Name == "material" && text != "" {
			materials = append(materials, strings.Clone(text))
		}
	}
	return strings.Join(Distinct(materials), "; ")
}
