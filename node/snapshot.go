package node

import (
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// snapshot is one version of a history, loaded. For a partner, version and graph are those of a view.
type snapshot struct {
	*history
	version store.Version
	graph   *graph.Graph
}

// Source says which version answered a request.
type Source struct {
	Owner   string `json:"owner"`
	Model   string `json:"model"`
	Version int    `json:"version"`
	Partial bool   `json:"partial,omitempty" doc:"the version is a view that may leave things out"`
	Stale   bool   `json:"stale,omitempty" doc:"a pulled copy answered, and not the owner"`
}

func (s *Source) source() *Source { return s }

// sourced is a result that embeds a Source, which a reading fills in.
type sourced interface{ source() *Source }

func (s *snapshot) findParts(name string) ([]*product.Part, error) {
	parts := product.Of(s.graph).Find(name)
	if len(parts) == 0 {
		return nil, fault.NotFound.Errorf("%s@%d has no part %q: 'stepmesh bom' lists its parts", s.Name, s.version.Number, name)
	}
	return parts, nil
}

// filter returns a test of the instance at an index.
func (s *snapshot) filter(ctx context.Context, schema *express.Schema, entity, condition string) (func(int32) (bool, error), error) {
	if condition == "" {
		return func(int32) (bool, error) { return true, nil }, nil
	}
	filter, err := express.ParseFilter(schema, entity, condition)
	if err != nil {
		return nil, fault.Usage.Wrap(fmt.Errorf("--where: %w", err))
	}
	ev := express.NewEvaluator(ctx, schema, s.graph, s.stepBudget())
	return func(index int32) (bool, error) {
		result, err := ev.Test(filter, index)
		return result == express.True, err
	}, nil
}
