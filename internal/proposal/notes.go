package proposal

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// listOf joins the first few of some names.
func listOf(names []string) string {
	const most = 8
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func labelsOf(some []*product.Part) string {
	var labels []string
	for _, part := range some {
		labels = append(labels, part.Label())
	}
	return listOf(labels)
}

// describeKept says what an adoption did not take from a file.
func describeKept(asked *parts.Comparison, adopted *graph.Graph) (notes []string) {
	for _, loss := range asked.Losses(adopted) {
		var note string
		switch loss.What {
		case "":
			note = "%s, which the file left out as it did all parts with no shape or place"
		case "number":
			note = "the number of %s, which the file replaced by the name"
		case "name":
			note = "the name of %s, which the file replaced by the number"
		default:
			notes = append(notes, fmt.Sprintf("the %s of %s, which the file dropped", loss.What, labelsOf(loss.Parts)))
			continue
		}
		notes = append(notes, fmt.Sprintf(note, labelsOf(loss.Parts)))
	}
	if types := passedOver(asked.After, adopted); len(types) > 0 {
		notes = append(notes, "what belongs to no part's design, although the file differs in: "+strings.Join(types, ", "))
	}
	return notes
}

// passedOver returns the types of the statements whose words differ between a file and its adoption. The comparison of
// parts does not see people, dates, layers and the like, and someone may have meant to change them.
func passedOver(sent, adopted *graph.Graph) (types []string) {
	said, have := wordsIn(sent), wordsIn(adopted)
	for _, pair := range [][2]map[statement]bool{{said, have}, {have, said}} {
		for s := range pair[0] {
			if !pair[1][s] {
				types = append(types, strings.ToLower(s.entity))
			}
		}
	}
	slices.Sort(types)
	return slices.Compact(types)
}

// statement is an instance without its references.
type statement struct{ entity, words string }

// wordsIn returns what a graph says besides parts' shapes, places and facts.
func wordsIn(g *graph.Graph) map[statement]bool {
	structure, schema := product.Of(g), parts.SchemaOf(g)
	isFact := map[int32]bool{}
	for _, part := range structure.Parts {
		for _, fact := range structure.Facts(part) {
			isFact[fact.Index] = true
		}
	}
	found := map[statement]bool{}
	for _, index := range g.OfType(func(name string) bool { return !slices.ContainsFunc(scaffolding, schema.Layout(name).IsA) }) {
		if _, aspect := structure.Owner(index); aspect != product.Properties || isFact[index] {
			continue
		}
		var words strings.Builder
		for leaf := range g.At(index).Leaves() {
			if kind := leaf.Kind(); kind != part21.KindRef && kind != part21.KindUnset && leaf != part21.String("") {
				words.WriteString(leaf.String())
			}
		}
		found[statement{g.At(index).Type(), words.String()}] = true
	}
	return found
}

// scaffolding lists the entities that only carry shapes, colours and facts, which are compared as such.
var scaffolding = slices.Concat(valueEntities, []string{
	"representation", "representation_relationship", "representation_map", "property_definition", "property_definition_representation",
	"general_property", "general_property_association", "application_protocol_definition", "product", "product_definition",
	"product_definition_formation", "product_definition_relationship", "shape_aspect", "item_identified_representation_usage",
})
