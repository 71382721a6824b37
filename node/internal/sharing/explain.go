package sharing

import (
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/security/view"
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
	all, err := svc.publications(call, s.Name)
	i := slices.IndexFunc(all, func(p *publication) bool { return p.grant.Partner == partner })
	if i < 0 {
		return api.Explanation{Rule: "no grant", Reason: partner.Name + " has no grant on " + s.Name + " that is in force"}, err
	}
	p := all[i]
	if _, err := svc.models.HistoryOf(p.shown).LoadNumber(ctx, s.Version.Number); errors.Is(err, fault.NotFound) &&
		p.memory.Version != s.Version.Number {
		return api.Explanation{
			Rule:   "versions",
			Reason: "the grant does not cover this version, or it is held back, or it changed nothing that the partner sees",
		}, nil
	}
	source, err := svc.viewSource(s)
	if err != nil {
		return api.Explanation{}, err
	}
	v, err := view.Follow(ctx, source, p.grant.Terms.Rules, s.Graph(), p.memory.Matched)
	if err != nil {
		return api.Explanation{}, err
	}
	return v.Explain(index), nil
}
