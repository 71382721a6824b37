package inspect

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

// BOM reads a bill of materials.
func (svc *Service) BOM(ctx context.Context, call *op.Call, request api.BOMRequest) (api.BOMResult, error) {
	top, err := svc.federation.OutlineOfTarget(ctx, call, request.Target)
	if err != nil {
		return api.BOMResult{}, err
	}
	var linked map[string]*outline.Reached[outline.Linked]
	if request.Deep {
		linked = svc.federation.LinkedOutlines(ctx, call, top.Links, request.AsPartner, request.TimeoutMS)
	}
	result, err := read.BOM(top, linked, request.Flat)
	if err != nil {
		return result, err
	}
	return result, ctx.Err()
}
