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
	var queue []int
	for place, part := range o.Outline.Parts {
		if test(part) {
			queue = append(queue, place)
			if includeItself {
				hits = append(hits, Hit(o, place))
			}
		}
	}
	parents, seen := map[int][]int{}, map[int]bool{}
	for place := 0; place < len(o.Outline.Parts) && len(queue) > 0; place++ {
		for _, line := range o.Outline.Parts[place].Lines {
			parents[line.Part] = append(parents[line.Part], place)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, parent := range parents[queue[0]] {
			if !seen[parent] {
				seen[parent], queue, hits = true, append(queue, parent), append(hits, Hit(o, parent))
			}
		}
	}
	return hits
}
