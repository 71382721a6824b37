package inspect

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

// Scene reads a version as lines and triangles.
func (svc *Service) Scene(ctx context.Context, call *op.Call, request api.SceneRequest) (result api.SceneResult, err error) {
	s, source, err := svc.federation.Fetch(ctx, call, request.Target)
	if err != nil {
		return result, err
	}
	g := s.Graph()
	if request.Deep {
		if g, err = svc.assemble(ctx, call, s, request.AsPartner, true); err != nil {
			return result, err
		}
	}
	return read.Scene(ctx, source, g)
}
