package node

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// The reasons for a Gap.
const (
	GapDenied      = "denied"      // absent, or not shared with the asker
	GapUnreachable = "unreachable" // no answer by the deadline
	GapCycle       = "cycle"       // the link leads back to a model above it
)

// Gap is a partner whose share of an answer is missing.
type Gap struct {
	Owner  string `json:"owner"`
	Reason string `json:"reason" enum:"denied,unreachable,cycle"`
	Detail string `json:"detail,omitempty"`

	cause error
}

func newGap(owner string, err error) Gap { return Gap{owner, gapReason(err), err.Error(), err} }

func gapReason(err error) string {
	if kind := fault.KindOf(err); kind == fault.NotFound || kind == fault.Denied {
		return GapDenied
	}
	return GapUnreachable
}

// Scope says whom a question goes to. The zero Scope is this node and every partner.
type Scope struct {
	Owner     string `json:"owner,omitempty" doc:"ask only this company"`
	Local     bool   `json:"local,omitempty" doc:"ask no partner"`
	AsPartner string `json:"as_partner,omitempty" doc:"answer from own models alone, as this partner gets them"`
	TimeoutMS int    `json:"timeout_ms,omitempty" doc:"how long a partner may take before it is a gap; 2000 by default"`
}

const defaultPatience = 2 * time.Second

func patience(milliseconds int) time.Duration {
	return cmp.Or(time.Duration(max(milliseconds, 0))*time.Millisecond, defaultPatience)
}

// survey is a question that this node and all its partners answer at once, each from its own models.
type survey[Request, Result any] struct {
	peer *peerOperation[Request, Result]
}

func defineSurvey[Request, Result any](
	name string, run func(*asker, context.Context, Request) (Result, error),
) survey[Request, Result] {
	return survey[Request, Result]{definePeer(peerSpec{name: name}, run)}
}

// surveyed is one company's answer.
type surveyed[Result any] struct {
	owner  string
	result Result
}

// ask returns the answers, this node's first and the rest by name. The gaps are never nil.
func (s survey[Request, Result]) ask(
	ctx context.Context, c *call, scope Scope, request Request,
) (answers []surveyed[Result], gaps []Gap, err error) {
	partners, err := c.partnersIn(ctx, scope)
	if err != nil {
		return nil, nil, err
	}
	asking, stop := context.WithTimeout(ctx, patience(scope.TimeoutMS))
	results, errs := make([]Result, len(partners)), make([]error, len(partners))
	var waiting sync.WaitGroup
	defer waiting.Wait()
	defer stop()
	for i, partner := range partners {
		waiting.Go(func() { results[i], errs[i] = s.peer.ask(asking, c, partner, request) })
	}
	if c.isOwnName(scope.Owner) {
		a, err := c.askerFor(ctx, scope.AsPartner)
		if err != nil {
			return nil, nil, err
		}
		own, err := s.peer.run(a, ctx, request)
		if err != nil {
			return nil, nil, err
		}
		answers = append(answers, surveyed[Result]{c.name(), own})
	}
	waiting.Wait()
	gaps = []Gap{}
	for i, partner := range partners {
		if errs[i] == nil {
			answers = append(answers, surveyed[Result]{partner.Name, results[i]})
		} else {
			gaps = append(gaps, newGap(partner.Name, errs[i]))
		}
	}
	return answers, gaps, ctx.Err()
}

func (c *call) partnersIn(ctx context.Context, scope Scope) ([]mesh.Member, error) {
	if !c.isOwnName(scope.Owner) {
		partner, err := c.mesh.Lookup(ctx, scope.Owner)
		return []mesh.Member{partner}, err
	}
	if scope.Owner != "" || scope.Local || scope.AsPartner != "" {
		return nil, nil
	}
	c.mesh.Refresh(ctx)
	partners := c.mesh.Partners()
	slices.SortFunc(partners, func(a, b mesh.Member) int { return cmp.Compare(a.Name, b.Name) })
	return partners, nil
}
