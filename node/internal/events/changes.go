package events

import (
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

const maxEventParts = 1000

// Describe names the parts in which two graphs differ. With no earlier graph, that is all of them.
func Describe(d *api.EventData, before, after *graph.Graph) {
	if before == nil {
		for _, part := range product.Of(after).Parts {
			d.Parts = append(d.Parts, part.Label())
		}
	} else {
		d.Changes, _ = outline.Changes(before, after)
		for _, change := range d.Changes {
			d.Parts = append(d.Parts, change.Part)
		}
	}
	d.Parts = slices.Compact(slices.Sorted(slices.Values(d.Parts)))
	d.MoreParts = max(0, len(d.Parts)-maxEventParts)
	d.Parts, d.Changes = d.Parts[:len(d.Parts)-d.MoreParts], d.Changes[:min(len(d.Changes), maxEventParts)]
}
