package federation

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

// broadcastWorkLimit keeps one partner from holding up an answer that many contribute to.
const broadcastWorkLimit = 30 * time.Second

// WithPatience bounds the time for a partner's share of an answer, if the user did. Otherwise a slow link may take as
// long as it needs.
func WithPatience(ctx context.Context, milliseconds int) (_ context.Context, stop func()) {
	if milliseconds > 0 {
		return context.WithTimeout(ctx, time.Duration(milliseconds)*time.Millisecond)
	}
	return context.WithCancel(rpc.LimitWork(ctx, broadcastWorkLimit))
}

// Broadcast is a question that this node and all its partners answer at once, each from its own models.
type Broadcast[Request, Result any] struct {
	*Operation[Request, Result]
}

// NewBroadcast declares a Broadcast.
func NewBroadcast[Request, Result any](
	name string, run func(context.Context, *sharing.Views, Request) (Result, error),
) Broadcast[Request, Result] {
	return Broadcast[Request, Result]{newOperation(peerSpec{name: name}, run)}
}

// Answer is one company's answer.
type Answer[Result any] struct {
	Owner  string
	Result Result
}

// AskAll returns the answers, this node's first and the rest by name. The gaps are never nil.
func (s Broadcast[Request, Result]) AskAll(
	ctx context.Context, svc *Service, call *op.Call, scope api.Scope, request Request,
) (answers []Answer[Result], gaps []api.Gap, err error) {
	asking, stop := WithPatience(ctx, scope.TimeoutMS)
	replies, err := askPartners(asking, svc, scope, func(partner mesh.Member) (Result, error) {
		return s.ask(asking, svc, call, partner, request)
	})
	if err != nil {
		stop()
		return nil, nil, err
	}
	defer replies()
	defer stop()
	if svc.models.IsOwnName(scope.Owner) {
		a, err := svc.sharing.ViewsFor(ctx, call, scope.AsPartner)
		if err != nil {
			return nil, nil, err
		}
		own, err := s.run(ctx, a, request)
		if err != nil {
			return nil, nil, err
		}
		answers = append(answers, Answer[Result]{svc.models.Company(), own})
	}
	gaps = []api.Gap{}
	for _, reply := range replies() {
		if reply.err == nil {
			answers = append(answers, Answer[Result]{reply.partner.Name, reply.result})
		} else {
			gaps = append(gaps, api.NewGap(reply.partner.Name, reply.err))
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
	ctx context.Context, svc *Service, scope api.Scope, ask func(mesh.Member) (Result, error),
) (func() []*partnersReply[Result], error) {
	known, err := svc.partnersIn(ctx, scope)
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
	if isWholeMesh(scope) {
		asking.Go(func() {
			svc.mesh.Refresh(ctx)
			replies = askAll(svc.partnersByName())
		})
	}
	return func() []*partnersReply[Result] {
		asking.Wait()
		return replies
	}, nil
}

func isWholeMesh(s api.Scope) bool { return s.Owner == "" && !s.Local && s.AsPartner == "" }

func (svc *Service) partnersIn(ctx context.Context, scope api.Scope) ([]mesh.Member, error) {
	if !svc.models.IsOwnName(scope.Owner) {
		partner, err := svc.mesh.Lookup(ctx, scope.Owner)
		return []mesh.Member{partner}, err
	}
	if !isWholeMesh(scope) {
		return nil, nil
	}
	return svc.partnersByName(), nil
}

func (svc *Service) partnersByName() []mesh.Member {
	partners := svc.mesh.Partners()
	slices.SortFunc(partners, func(a, b mesh.Member) int { return cmp.Compare(a.Name, b.Name) })
	return partners
}
