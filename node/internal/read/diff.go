package read

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Diff compares two versions. Those of one model share their ids, and others are matched first.
func Diff(ctx context.Context, a, b Snapshot, oneModel bool, request api.DiffRequest) (result api.DiffResult, err error) {
	after := b.Graph()
	if err := memory.Reserve(ctx, graphsize.ToWorkOn(after.Len())); err != nil {
		return result, err
	}
	if !oneModel {
		after = replication.Match(a.Graph(), after, 0)
	}
	changes := replication.Compare(a.Graph(), after)
	result.Added, result.Changed, result.Removed = len(changes.Added), len(changes.Changed), len(changes.Removed)
	changed, rewritten := outline.Changes(a.Graph(), after)
	result.Parts, result.Rewritten = changed, len(rewritten)
	if request.All {
		result.Parts = append(result.Parts, rewritten...)
	}
	if !request.Instances {
		return result, nil
	}
	const namedBytes = 1000 // an instance with the names of its attributes
	if err := memory.Take(ctx, namedBytes*int64(result.Added+2*result.Changed+result.Removed)); err != nil {
		return result, err
	}
	schema, err := b.Schema()
	named := func(g *graph.Graph, id part21.ID) *api.Instance {
		if in, ok := g.Get(id); ok {
			return new(nameAttributes(schema, in))
		}
		return nil
	}
	for _, id := range slices.Concat(changes.Changed, changes.Added, changes.Removed) {
		result.Instances = append(result.Instances, api.InstanceChange{Before: named(a.Graph(), id), After: named(after, id)})
	}
	return result, err
}
