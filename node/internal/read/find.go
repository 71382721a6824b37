package read

import (
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
)

// Hit describes the part at a place of an outline as the result of a search.
func Hit(o outline.Linked, place int) api.Hit {
	part := o.Outline.Parts[place]
	return api.Hit{
		Model: o.Model, Version: o.Version, Part: part.Number, ID: part.ID, Name: part.Name,
		Description: strings.TrimSpace(part.Description),
	}
}

// Above returns the assemblies that hold, at any level, a part that passes a test, the nearest first.
func Above(o outline.Linked, test func(outline.Part) bool, includeItself bool) (hits []api.Hit) {
	for place, part := range o.Outline.Parts {
		if includeItself && test(part) {
			hits = append(hits, Hit(o, place))
		}
	}
	for _, place := range o.Outline.Holders(test) {
		hits = append(hits, Hit(o, place))
	}
	return hits
}
