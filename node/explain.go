package node

import (
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// Explain names the rule that shows an instance to a partner, or hides it.
var Explain = define(spec{
	name: "explain", route: "GET /explain", summary: "Say why a partner sees an instance or not", role: reader,
}, (*call).explain)

// ExplainRequest is the request of Explain.
type ExplainRequest struct {
	Partner string    `json:"partner"`
	Ref     string    `json:"ref"`
	ID      part21.ID `json:"id"`
}

// Explanation is the result of Explain.
type Explanation = view.Explanation

func (c *call) explain(ctx context.Context, request ExplainRequest) (Explanation, error) {
	s, err := c.ownSnapshot(ctx, request.Ref)
	if err != nil {
		return Explanation{}, err
	}
	index, err := s.indexOf(request.ID)
	if err != nil {
		return Explanation{}, err
	}
	partner, err := c.mesh.Lookup(ctx, request.Partner)
	if err != nil {
		return Explanation{}, err
	}
	all, err := c.publications(s.Name)
	i := slices.IndexFunc(all, func(p *publication) bool { return p.grant.Partner == partner })
	if i < 0 {
		return Explanation{Rule: "no grant", Reason: partner.Name + " has no grant on " + s.Name + " that is in force"}, err
	}
	p := all[i]
	if _, err := (&history{Model: p.shown, node: c.node}).loadNumber(ctx, s.version.Number); errors.Is(err, ErrNotFound) &&
		p.memory.Version != s.version.Number {
		return Explanation{Rule: "versions", Reason: "the grant does not cover this version, or it is held back, or it changed nothing that the partner sees"}, nil
	}
	source, err := s.viewSource()
	if err != nil {
		return Explanation{}, err
	}
	v, err := view.Follow(ctx, source, p.grant.Terms.Rules, s.graph, p.memory.Matched)
	if err != nil {
		return Explanation{}, err
	}
	return v.Explain(index), nil
}
