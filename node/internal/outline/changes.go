package outline

import (
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Changes says by part how two graphs with the same ids differ, and apart from that which parts were only rewritten.
// The answer is kept with the later graph, and must not be changed.
func Changes(before, after *graph.Graph) (changed, rewritten []api.PartChange) {
	type key struct{ before graph.Hash }
	parts, _ := graph.Memo(after, key{before.Digest()}, func() ([]api.PartChange, error) {
		return replication.DiffAllParts(before, after, replication.Compare(before, after)), nil
	})
	first := slices.IndexFunc(parts, func(c api.PartChange) bool { return c.Change == replication.Rewritten })
	if first < 0 {
		first = len(parts)
	}
	return parts[:first:first], parts[first:]
}
