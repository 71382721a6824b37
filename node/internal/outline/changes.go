package outline

import (
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Changes says by part how two graphs with the same ids differ. The answer is kept with the later graph.
func Changes(before, after *graph.Graph) []api.PartChange {
	type key struct{ before graph.Hash }
	parts, _ := graph.Memo(after, key{before.Digest()}, func() ([]api.PartChange, error) {
		return replication.DiffParts(before, after, replication.Compare(before, after)), nil
	})
	return parts
}
