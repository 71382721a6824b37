package inspect

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
)

// ReadPacks reads a version in the store's binary form.
func (svc *Service) ReadPacks(ctx context.Context, call *op.Call, target api.Target) (api.PackedVersion, error) {
	s, source, err := svc.federation.Fetch(ctx, call, target)
	if err != nil {
		return api.PackedVersion{}, err
	}
	if err := memory.Reserve(ctx, graphsize.Of(s.Graph())/4); err != nil {
		return api.PackedVersion{}, err
	}
	result := api.PackedVersion{
		Source: source, Branch: s.Version.Branch, Digest: s.Version.Graph, ReadOnly: s.IsCopy() && (s.Extras == nil || !s.Extras.Write),
	}
	if result.Schema, err = s.SchemaHash(s.Version); err == nil {
		_, err = call.Output.Write(replication.Delta(nil, s.Graph()))
	}
	return result, err
}
