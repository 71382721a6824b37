package inspect

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

// Diff compares two versions.
func (svc *Service) Diff(ctx context.Context, call *op.Call, request api.DiffRequest) (result api.DiffResult, err error) {
	a, from, err := svc.federation.Fetch(ctx, call, api.Target{Ref: request.From, AsPartner: request.AsPartner})
	if err != nil {
		return result, err
	}
	b, to, err := svc.federation.Fetch(ctx, call, api.Target{Ref: request.To, AsPartner: request.AsPartner})
	if err != nil {
		return result, err
	}
	result, err = read.Diff(ctx, a, b, a.ModelID == b.ModelID, request)
	result.From, result.To = from, to
	if err == nil && a.ModelID == b.ModelID {
		result.Kept, err = b.KeptSince(a.Version.Number)
	}
	return result, err
}
