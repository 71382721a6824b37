package inspect

import (
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// linkedGraph is a whole version with its links.
type linkedGraph struct {
	source api.Source
	graph  *graph.Graph
	links  []outline.PartLink
	gone   []outline.GoneLink
}

// checkGone warns of the links whose parts are gone, and unless allowGaps is set refuses them.
func (m linkedGraph) checkGone(call *op.Call, allowGaps bool) error {
	for _, link := range m.gone {
		if !allowGaps {
			return fault.NotFound.Errorf("%s; --allow-gaps exports without it", link.Describe(m.source))
		}
		call.Warnf("%s", link.Describe(m.source))
	}
	return nil
}

func (svc *Service) linkedGraphs(
	ctx context.Context, call *op.Call, links []outline.PartLink, asPartner string,
) map[string]*outline.Reached[linkedGraph] {
	fetch := func(ctx context.Context, link api.LinkTarget) (m linkedGraph, _ []outline.PartLink, err error) {
		target, err := svc.federation.TargetOf(link, asPartner)
		if err != nil {
			return m, nil, err
		}
		var s *models.Snapshot
		if s, m.source, err = svc.federation.Fetch(ctx, call, target); err != nil {
			return m, nil, err
		}
		if len(link.Size) > 0 {
			m.graph, err = read.SolidOfSize(ctx, s, link.Size)
			return m, nil, err
		}
		m.graph = s.Graph()
		m.links, m.gone, err = s.Links(s.Version)
		return m, m.links, err
	}
	return federation.WalkLinks(ctx, links, fetch)
}

// assemble returns a version with each linked model in place of its part. If one cannot be had and allowGaps is set,
// the part's own geometry stays.
func (svc *Service) assemble(
	ctx context.Context, call *op.Call, s *models.Snapshot, asPartner string, allowGaps bool,
) (*graph.Graph, error) {
	links, gone, err := s.Links(s.Version)
	if err != nil {
		return nil, err
	}
	linked := svc.linkedGraphs(ctx, call, links, asPartner)
	open := map[*graph.Graph]bool{}
	var join func(linkedGraph) (*graph.Graph, error)
	join = func(m linkedGraph) (*graph.Graph, error) {
		if err := m.checkGone(call, allowGaps); err != nil {
			return nil, err
		}
		open[m.graph] = true
		defer delete(open, m.graph)
		var grafts []product.Graft
		for _, link := range m.links {
			part, target := product.Of(m.graph).Part(link.ID), linked[api.LinkKey(link.LinkTarget)]
			if part == nil {
				continue
			}
			g, err := target.Model.graph, target.Err
			if err == nil && open[g] {
				err = fault.Invalid.Errorf("it leads back to a model above it")
			} else if err == nil {
				if g, err = join(target.Model); err == nil {
					target.Model = linkedGraph{graph: g}
				}
			}
			if err != nil && !allowGaps {
				return nil, fmt.Errorf("cannot put %s in place of %s: %w; pass --allow-gaps to keep the stand-in",
					link.Ref, part.Label(), err)
			}
			if err != nil {
				call.Warnf("%s keeps its stand-in, since %s cannot be had: %v", part.Label(), link.Ref, err)
			} else {
				grafts = append(grafts, product.Graft{Part: part, Model: g})
			}
		}
		return joinGrafts(ctx, m.graph, grafts)
	}
	return join(linkedGraph{source: s.SourceOf(s.Version), graph: s.Graph(), links: links, gone: gone})
}

// joinGrafts counts a copy for each use of a model, since a few tiers of small ones can make billions of instances.
func joinGrafts(ctx context.Context, g *graph.Graph, grafts []product.Graft) (*graph.Graph, error) {
	if len(grafts) == 0 {
		return g, nil
	}
	const copies = 3 // as it is joined, and with its parts found
	size := graphsize.Of(g)
	for _, graft := range grafts {
		size += graphsize.Of(graft.Model)
	}
	if err := memory.Take(ctx, copies*size); err != nil {
		return nil, err
	}
	return product.Of(g).Join(grafts), nil
}
