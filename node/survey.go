package node

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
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
	TimeoutMS int    `json:"timeout_ms,omitempty" doc:"how long a partner may take before it is a gap; by default, until it falls silent"`
}

// surveyWorkLimit keeps one partner from holding up an answer that many contribute to.
const surveyWorkLimit = 30 * time.Second

// withPatience bounds the time for a partner's share of an answer, if the user did. Otherwise a slow link may take as
// long as it needs.
func withPatience(ctx context.Context, milliseconds int) (_ context.Context, stop func()) {
	if milliseconds > 0 {
		return context.WithTimeout(ctx, time.Duration(milliseconds)*time.Millisecond)
	}
	return context.WithCancel(rpc.LimitWork(ctx, surveyWorkLimit))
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
	asking, stop := withPatience(ctx, scope.TimeoutMS)
	replies, err := askPartners(asking, c, scope, func(partner mesh.Member) (Result, error) {
		return s.peer.ask(asking, c, partner, request)
	})
	if err != nil {
		stop()
		return nil, nil, err
	}
	defer replies()
	defer stop()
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
	gaps = []Gap{}
	for _, reply := range replies() {
		if reply.err == nil {
			answers = append(answers, surveyed[Result]{reply.partner.Name, reply.result})
		} else {
			gaps = append(gaps, newGap(reply.partner.Name, reply.err))
		}
	}
	return answers, gaps, ctx.Err()
}

// partnersReply is what came of asking one partner.
type partnersReply[Result any] struct {
	partner mesh.Member
	result  Result
	err     error
}

// askPartners asks all the partners in a scope at once. The function that it returns waits for their replies, and gives
// them by name. The roster is refreshed meanwhile, so that a silent member is waited for only once.
func askPartners[Result any](
	ctx context.Context, c *call, scope Scope, ask func(mesh.Member) (Result, error),
) (func() []*partnersReply[Result], error) {
	known, err := c.partnersIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	var asking rescue.Group
	asked := map[mesh.Member]*partnersReply[Result]{}
	askAll := func(partners []mesh.Member) (replies []*partnersReply[Result]) {
		for _, partner := range partners {
			if asked[partner] == nil {
				reply := &partnersReply[Result]{partner: partner}
				asked[partner] = reply
				asking.Go(func() { reply.result, reply.err = rescue.Value(func() (Result, error) { return ask(partner) }) })
			}
			replies = append(replies, asked[partner])
		}
		return replies
	}
	replies := askAll(known)
	if scope.isWholeMesh() {
		asking.Go(func() {
			c.mesh.Refresh(ctx)
			replies = askAll(c.partnersByName())
		})
	}
	return func() []*partnersReply[Result] {
		asking.Wait()
		return replies
	}, nil
}

func (s Scope) isWholeMesh() bool { return s.Owner == "" && !s.Local && s.AsPartner == "" }

func (c *call) partnersIn(ctx context.Context, scope Scope) ([]mesh.Member, error) {
	if !c.isOwnName(scope.Owner) {
		partner, err := c.mesh.Lookup(ctx, scope.Owner)
		return []mesh.Member{partner}, err
	} else if !scope.isWholeMesh() {
		return nil, nil
	}
	return c.partnersByName(), nil
}

func (c *call) partnersByName() []mesh.Member {
	partners := c.mesh.Partners()
	slices.SortFunc(partners, func(a, b mesh.Member) int { return cmp.Compare(a.Name, b.Name) })
	return partners
}
