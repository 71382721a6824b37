package inspect

import (
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Export writes a version as a file.
func (svc *Service) Export(ctx context.Context, call *op.Call, request api.ExportRequest) (api.ExportResult, error) {
	out := call.NewWriter(ctx)
	request.Format = strings.ToLower(request.Format)
	if request.Original {
		if request.Part != "" || request.Assemble {
			return api.ExportResult{}, fault.Usage.Errorf("the original is the whole file: it cannot go with --part or --assemble")
		}
		result, err := svc.exportOriginal(ctx, call, request, out)
		result.Bytes = out.Written
		return result, err
	}
	s, source, err := svc.federation.Fetch(ctx, call, request.Target)
	if err != nil {
		return api.ExportResult{}, err
	}
	g, err := svc.exportedGraph(ctx, call, s, request)
	if err != nil {
		return api.ExportResult{}, err
	}
	if write, ok := svc.formats[request.Format]; ok {
		err = write(ctx, out, s.Name, g)
	} else {
		err = read.WriteStep(out, g)
	}
	return api.ExportResult{Source: source, Instances: g.Len(), Bytes: out.Written}, err
}

func (svc *Service) exportedGraph(
	ctx context.Context, call *op.Call, s *models.Snapshot, request api.ExportRequest,
) (g *graph.Graph, err error) {
	if request.Assemble {
		if g, err = svc.assemble(ctx, call, s, request.AsPartner, request.AllowGaps); err != nil {
			return nil, err
		}
		s = s.SnapshotOf(s.Version, g)
	}
	if request.Part == "" {
		return s.Graph(), nil
	}
	if err := memory.Reserve(ctx, 2*graphsize.ToRead(s.Graph().Len())); err != nil {
		return nil, err
	}
	parts, err := s.FindParts(request.Part)
	if err != nil {
		return nil, err
	}
	return product.Of(s.Graph()).Extract(parts...), nil
}
