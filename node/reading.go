package node

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
)

// targeted is a request that embeds a Target.
type targeted interface{ target() Target }

// reading is a function of one model, which runs wherever the model is.
type reading[Request targeted, Result any] struct {
	run  func(ctx context.Context, h *history, selector string, request Request) (Result, error)
	peer *peerOperation[Request, Result]
}

// defineHistoryReading declares a function of the history of the model that a request's Target names.
func defineHistoryReading[Request targeted, Result any](
	name string, run func(context.Context, *history, string, Request) (Result, error),
) *reading[Request, Result] {
	answer := func(a *asker, ctx context.Context, request Request) (result Result, err error) {
		h, selector, err := a.open(ctx, request.target().Ref)
		if err != nil {
			return result, err
		}
		result, err = run(ctx, h, selector, request)
		if s, ok := any(&result).(sourced); ok && err == nil {
			a.touch(h.Name, s.source().Version)
		}
		return result, err
	}
	return &reading[Request, Result]{run, definePeer(peerSpec{name: name}, answer)}
}

// defineReading declares a function of the version that a request's Target names. If the result embeds a Source,
// that is filled in.
func defineReading[Request targeted, Result any](
	name string, run func(*snapshot, context.Context, Request) (Result, error),
) *reading[Request, Result] {
	return defineHistoryReading(name, func(ctx context.Context, h *history, selector string, request Request) (result Result, err error) {
		s, err := h.load(ctx, selector)
		if err != nil {
			return result, err
		}
		result, err = run(s, ctx, request)
		if out, ok := any(&result).(sourced); ok {
			*out.source() = h.sourceOf(s.version)
		}
		return result, err
	})
}

// read runs the reading for one of the node's users. Its signature suits define.
func (r *reading[Request, Result]) read(c *call, ctx context.Context, request Request) (result Result, err error) { //nolint:revive // the order that a method of call has
	l, err := c.locateTarget(ctx, request.target())
	if err != nil {
		return result, err
	}
	stale := false
	if l.isOwn() {
		var a *asker
		if a, err = c.askerFor(ctx, request.target().AsPartner); err == nil {
			result, err = r.peer.run(a, ctx, request)
		}
	} else {
		if err = errUseCopy; !request.target().Copy {
			result, err = r.peer.ask(asFollowUp(ctx, request), c, l.owner, request)
		}
		var pulled *history
		if err != nil {
			pulled, err = c.fallBackOnCopy(l, err)
		}
		if stale = pulled != nil; stale {
			result, err = r.run(context.WithoutCancel(ctx), pulled, l.selector, request) // the owner may have used up the time
		}
	}
	if out, ok := any(&result).(sourced); ok {
		out.source().Owner, out.source().Stale = c.ownerName(l), stale
	}
	return result, err
}

// paged is a request that may be for a later page of an answer.
type paged interface{ isLaterPage() bool }

// asFollowUp lets a later page ride out an outage, as the rest of any transfer does.
func asFollowUp(ctx context.Context, request targeted) context.Context {
	if p, ok := request.(paged); ok && p.isLaterPage() {
		return rpc.FollowUp(ctx)
	}
	return ctx
}

func (c *call) locateTarget(ctx context.Context, target Target) (located, error) {
	l, err := c.locate(ctx, target.Ref)
	if err == nil && !l.isOwn() && target.AsPartner != "" {
		err = fault.Usage.Errorf("--as-partner shows what a partner gets of your own models, and %s belongs to %s",
			l.model, l.owner.Name)
	}
	return l, err
}
