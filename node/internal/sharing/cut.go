package sharing

import (
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/security/view"
)

// cut applies the grant to a version.
func (p *publication) cut(ctx context.Context, s *models.Snapshot) (*ledger.Cut, error) {
	source, err := p.svc.viewSource(s)
	if err != nil {
		return nil, err
	}
	recall := p.memory.Ledger
	if p.svc.gateAlone {
		recall = &ledger.Ledger{Known: recall.Known}
	}
	return recall.Cut(ctx, source, p.grant.Terms, p.shared)
}

func (svc *Service) viewSource(s *models.Snapshot) (view.Source, error) {
	schema, err := s.Schema()
	return view.Source{Graph: s.Graph(), Schema: schema, Property: func(name string) (indexes []int32) {
		structure := product.Of(s.Graph())
		for _, part := range structure.Parts {
			for _, property := range structure.Properties(part) {
				if strings.EqualFold(property.Name, strings.ReplaceAll(name, " ", "_")) {
					indexes = append(indexes, property.Index)
				}
			}
		}
		for _, find := range svc.hooks.Properties {
			indexes = append(indexes, find(s.Graph(), name)...)
		}
		return indexes
	}}, err
}
