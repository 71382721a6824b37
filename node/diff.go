package node

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Diff says how two versions differ. They may be of different models, and of different owners.
var Diff = define(spec{name: "diff", route: "GET /diff", summary: "Compare two versions", role: reader}, (*call).diff)

// DiffRequest is the request of Diff.
type DiffRequest struct {
	From      string `json:"from"`
	To        string `json:"to"`
	AsPartner string `json:"as_partner,omitempty"`
	Instances bool   `json:"instances,omitempty" doc:"list the instances that differ"`
}

// InstanceChange is an instance before and after. One that was added has no Before, and one that was removed no After.
type InstanceChange struct {
	Before *Instance `json:"before,omitempty"`
	After  *Instance `json:"after,omitempty"`
}

// DiffResult is the result of Diff.
type DiffResult struct {
	From      Source           `json:"from"`
	To        Source           `json:"to"`
	Added     int              `json:"added"`
	Changed   int              `json:"changed"`
	Removed   int              `json:"removed"`
	Parts     []PartChange     `json:"parts"`
	Instances []InstanceChange `json:"instances,omitempty"`
}

func diffParts(before, after *graph.Graph) []PartChange {
	type key struct{ before graph.Hash }
	parts, _ := graph.Memo(after, key{before.Digest()}, func() ([]PartChange, error) {
		return replication.DiffParts(before, after, replication.Compare(before, after)), nil
	})
	return parts
}

func (c *call) diff(ctx context.Context, request DiffRequest) (result DiffResult, err error) {
	var a, b *snapshot
	if a, result.From, err = c.fetch(ctx, Target{Ref: request.From, AsPartner: request.AsPartner}); err != nil {
		return result, err
	}
	if b, result.To, err = c.fetch(ctx, Target{Ref: request.To, AsPartner: request.AsPartner}); err != nil {
		return result, err
	}
	after := b.graph
	if a.ModelID != b.ModelID {
		after = replication.Match(a.graph, after, 0)
	}
	changes := replication.Compare(a.graph, after)
	result.Added, result.Changed, result.Removed = len(changes.Added), len(changes.Changed), len(changes.Removed)
	if result.Parts = diffParts(a.graph, after); !request.Instances {
		return result, nil
	}
	schema, err := b.schema()
	named := func(g *graph.Graph, id part21.ID) *Instance {
		if in, ok := g.Get(id); ok {
			return new(nameAttributes(schema, in))
		}
		return nil
	}
	for _, id := range slices.Concat(changes.Changed, changes.Added, changes.Removed) {
		result.Instances = append(result.Instances, InstanceChange{named(a.graph, id), named(after, id)})
	}
	return result, err
}
