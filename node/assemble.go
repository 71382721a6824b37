package node

import (
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// linkedGraph is a whole version with its links.
type linkedGraph struct {
	source Source
	graph  *graph.Graph
	links  []partLink
}

func (c *call) linkedGraphs(ctx context.Context, links []partLink, asPartner string) map[string]*reached[linkedGraph] {
	return walkLinks(ctx, links, func(ctx context.Context, link LinkTarget) (m linkedGraph, _ []partLink, err error) {
		target, err := c.targetOf(link, asPartner)
		if err != nil {
			return m, nil, err
		}
		var s *snapshot
		if s, m.source, err = c.fetch(ctx, target); err != nil {
			return m, nil, err
		} else if len(link.Size) > 0 {
			m.graph, err = s.solidOfSize(ctx, link.Size)
			return m, nil, err
		}
		m.graph = s.graph
		m.links, err = s.links(s.version)
		return m, m.links, err
	})
}

// assemble returns a version with each linked model in place of its part. If one cannot be had and allowGaps is set,
// the part's own geometry stays.
func (c *call) assemble(ctx context.Context, s *snapshot, asPartner string, allowGaps bool) (*graph.Graph, error) {
	links, err := s.links(s.version)
	if err != nil {
		return nil, err
	}
	linked := c.linkedGraphs(ctx, links, asPartner)
	open := map[*graph.Graph]bool{}
	var join func(linkedGraph) (*graph.Graph, error)
	join = func(m linkedGraph) (*graph.Graph, error) {
		open[m.graph] = true
		defer delete(open, m.graph)
		var grafts []product.Graft
		for _, link := range m.links {
			part, target := product.Of(m.graph).Part(link.ID), linked[link.key()]
			if part == nil {
				continue
			}
			g, err := target.model.graph, target.err
			if err == nil && open[g] {
				err = fault.Invalid.Errorf("it leads back to a model above it")
			} else if err == nil {
				if g, err = join(target.model); err == nil {
					target.model = linkedGraph{graph: g}
				}
			}
			if err != nil && !allowGaps {
				return nil, fmt.Errorf("cannot put %s in place of %s: %w; pass --allow-gaps to keep the stand-in", link.Ref, part.Label(), err)
			} else if err != nil {
				c.warnf("%s keeps its stand-in, since %s cannot be had: %v", part.Label(), link.Ref, err)
			} else {
				grafts = append(grafts, product.Graft{Part: part, Model: g})
			}
		}
		return product.Of(m.graph).Join(grafts), nil
	}
	return join(linkedGraph{graph: s.graph, links: links})
}
