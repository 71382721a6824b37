package outline

import (
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// counter is how exporters number things of one name: 2, _2, :2, (2) or <2>. SHELL-100 is more likely a real number.
const counter = `[ _.:]*(\d+|\(\d+\)|<\d+>|\[\d+\])`

var (
	// Kinds of shape that are also everyday words count only in capitals, as Open CASCADE writes them.
	placeholder = regexp.MustCompile(`^((SHELL|FACE|WIRE|EDGE|VERTEX|SHAPE|ASSEMBLY|` +
		`(?i:solid|solid body|compound|compsolid|partbody|none|unnamed|untitled|unknown|no ?name|default-id))(` + counter + `)?|` +
		`(?i:body)` + counter + `|(?i:open cascade step translator).*|\P{L}?)$`)
	generated = regexp.MustCompile(`^(\P{L}*|(NAUO|\*[A-Z]+|brep)(` + counter + `)?|(?i:next assembly (relationship|usage occurrence)))$`)
	onlyCount = regexp.MustCompile(`^-?(` + counter + `)?$`)
)

// IsPlaceholder reports whether a number is empty, or one that an exporter gives to any part that has none.
func IsPlaceholder(number string) bool { return placeholder.MatchString(strings.TrimSpace(number)) }

// Ambiguous reports for each part whether its number fails to tell it from the others.
func (o *Outline) Ambiguous() []bool {
	counts := map[string]int{}
	for _, part := range o.Parts {
		counts[strings.TrimSpace(part.Number)]++
	}
	ambiguous := make([]bool, len(o.Parts))
	for i, part := range o.Parts {
		ambiguous[i] = counts[strings.TrimSpace(part.Number)] > 1 || IsPlaceholder(part.Number) || strings.HasPrefix(part.Number, "#")
	}
	return ambiguous
}

// Distinct returns each of some names once, in their order.
func Distinct(names []string) (found []string) {
	seen := map[string]bool{}
	for _, name := range names {
		if !seen[name] {
			seen[name] = true
			found = append(found, name)
		}
	}
	return found
}

// chosenNames returns those of some names that a person gave, as far as one can tell.
func chosenNames(names []string) (chosen []string) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		if !placeholder.MatchString(name) && !generated.MatchString(name) {
			chosen = append(chosen, strings.Clone(name))
		}
	}
	return Distinct(chosen)
}

// beyondNumber drops the names that only repeat a part's number, with or without a counter.
func beyondNumber(names []string, part *product.Part) []string {
	return slices.DeleteFunc(names, func(name string) bool {
		rest, repeats := strings.CutPrefix(name, strings.TrimSpace(part.Number))
		return repeats && onlyCount.MatchString(rest) && strings.IndexAny(rest, "0123456789") != 0
	})
}

var bodyEntities = []string{"solid_model", "shell_based_surface_model", "tessellated_solid", "tessellated_shell"}

func bodyNames(g *graph.Graph, schema *express.Schema, part *product.Part) []string {
	var names []string
	for _, representation := range product.Of(g).Representations(part) {
		for id := range g.At(representation).Refs() {
			item, exists := g.Index(id)
			if !exists {
				continue
			}
			layout := schema.Layout(g.At(item).Type())
			if field := layout.Field("name"); field != nil && slices.ContainsFunc(bodyEntities, layout.IsA) {
				names = append(names, field.Value(g.At(item)).Text())
			}
		}
	}
	return chosenNames(names)
}
