package sharing

import (
	"context"
	"errors"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Explain says why a partner sees an instance or not.
func (svc *Service) Explain(ctx context.Context, call *op.Call, request api.ExplainRequest) (api.Explanation, error) {
	s, err := svc.models.OwnSnapshot(ctx, request.Ref)
	if err != nil {
		return api.Explanation{}, err
	}
	index, err := s.IndexOf(request.ID)
	if err != nil {
		return api.Explanation{}, err
	}
	partner, err := svc.mesh.Lookup(ctx, request.Partner)
	if err != nil {
		return api.Explanation{}, err
	}
	p, err := svc.publicationTo(ctx, call, s.History, partner)
	if errors.Is(err, fault.NotFound) {
		return api.Explanation{Rule: "no grant", Reason: partner.Name + " has no grant on " + s.Name + " that is in force"}, nil
	}
	if err != nil {
		return api.Explanation{}, err
	}
	_, shown, err := p.viewNumbered(s.Version.Number)
	if err != nil {
		return api.Explanation{}, err
	}
	if !shown && p.memory.Served != s.Version.Number {
		return api.Explanation{
			Rule:   "versions",
			Reason: "the grant does not cover this version, or it is held back, or it changed nothing that the partner sees",
		}, nil
	}
	cut, err := p.cut(ctx, s)
	if err != nil {
		return api.Explanation{}, err
	}
	return p.asServed(ctx, s, request.ID, cut.Explain(index))
}

// asServed corrects an explanation by the view that was stored, since the grant or its ledger may have changed since.
func (p *publication) asServed(ctx context.Context, s *models.Snapshot, id part21.ID, now api.Explanation) (api.Explanation, error) {
	number := s.Version.Number
	if number == p.memory.Served {
		number = p.head()
	}
	seen, err := p.svc.models.HistoryOf(p.shown).LoadNumber(ctx, number)
	if err != nil {
		return api.Explanation{}, err
	}
	if _, visible := seen.Graph().Index(id); visible != now.Visible {
		const reason = "that is how the version was served, and the grant would now decide otherwise"
		return api.Explanation{Visible: visible, Rule: "versions", Reason: reason}, nil
	}
	return now, nil
}
