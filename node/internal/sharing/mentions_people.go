package sharing

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The places of parameters in the header's FILE_NAME.
const (
	headerAuthors       = 2
	headerOrganisations = 3
	headerAuthoriser    = 6
)

// peopleIn returns the people that a graph names. STEP and IFC both give an id, then last, first and middle names.
func peopleIn(g *graph.Graph) []string {
	names := slices.Concat(headerTexts(g, headerAuthors), headerTexts(g, headerAuthoriser))
	for _, index := range g.OfType(func(name string) bool { return name == "PERSON" || name == "IFCPERSON" }) {
		person := g.At(index)
		full := realNames(slices.Concat(textsOf(person.Param(2)), textsOf(person.Param(3)), textsOf(person.Param(1))))
		names = append(names, cmp.Or(strings.Join(full, " "), person.Param(0).Text()))
	}
	return outline.Distinct(realNames(names))
}

// organisationsIn returns the organisations that a graph names. STEP, IFC and catalogues all give an id, then a name.
func organisationsIn(g *graph.Graph) []string {
	names := headerTexts(g, headerOrganisations)
	for _, index := range g.OfType(func(name string) bool {
		return name == "ORGANIZATION" || name == "IFCORGANIZATION" || name == "SUPPLIER"
	}) {
		organisation := g.At(index)
		names = append(names, cmp.Or(realNames([]string{organisation.Param(1).Text(), organisation.Param(0).Text()})...))
	}
	return outline.Distinct(realNames(names))
}

func headerTexts(g *graph.Graph, position int) []string {
	for _, record := range g.Header().Entities {
		if record.Name == "FILE_NAME" {
			return textsOf(record.Params.At(position))
		}
	}
	return nil
}

// textsOf returns a string, or the strings of a list.
func textsOf(v part21.Value) (texts []string) {
	if v.Kind() != part21.KindList {
		return []string{v.Text()}
	}
	for member := range v.Members() {
		texts = append(texts, member.Text())
	}
	return texts
}

// realNames drops what exporters write for want of a name.
func realNames(names []string) (found []string) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		if !outline.IsPlaceholder(name) && !strings.EqualFold(name, "unspecified") {
			found = append(found, name)
		}
	}
	return found
}
