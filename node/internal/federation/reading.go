package federation

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

// Reading is a function of one model, which runs wherever the model is: on an own model, on what a partner would get of
// it, at the owner of a partner's model, or on a pulled copy.
type Reading[Request api.Targeted, Result any] struct {
	*Operation[Request, Result]
	onHistory func(ctx context.Context, h *models.History, selector string, request Request) (Result, error)
}

// NewHistoryReading declares a function of the history of the model that a request's Target names.
func NewHistoryReading[Request api.Targeted, Result any](
	name string, run func(context.Context, *models.History, string, Request) (Result, error),
) *Reading[Request, Result] {
	answer := func(ctx context.Context, a *sharing.Views, request Request) (result Result, err error) {
		h, selector, err := a.Open(ctx, api.TargetOf(request).Ref)
		if err != nil {
			return result, err
		}
		result, err = run(ctx, h, selector, request)
		if source := api.SourceIn(&result); source != nil && err == nil {
			a.Touch(h.Name, source.Version)
		}
		return result, err
	}
	return &Reading[Request, Result]{newOperation(peerSpec{name: name}, answer), run}
}

// NewReading declares a function of the version that a request's Target names. If the result embeds a Source,
// that is filled in.
func NewReading[Request api.Targeted, Result any](
	name string, run func(context.Context, read.Snapshot, Request) (Result, error),
) *Reading[Request, Result] {
	return NewSnapshotReading(name, func(ctx context.Context, s *models.Snapshot, request Request) (Result, error) {
		return run(ctx, s, request)
	})
}

// NewSnapshotReading is NewReading for a function that also needs what is stored beside the version.
func NewSnapshotReading[Request api.Targeted, Result any](
	name string, run func(context.Context, *models.Snapshot, Request) (Result, error),
) *Reading[Request, Result] {
	loadAndRun := func(ctx context.Context, h *models.History, selector string, request Request) (result Result, err error) {
		s, err := h.Load(ctx, selector)
		if err != nil {
			return result, err
		}
		result, err = run(ctx, s, request)
		if source := api.SourceIn(&result); source != nil {
			*source = h.SourceOf(s.Version)
		}
		return result, err
	}
	return NewHistoryReading(name, loadAndRun)
}

// Read runs the reading for one of the node's users.
func (r *Reading[Request, Result]) Read(ctx context.Context, svc *Service, call *op.Call, request Request) (result Result, err error) {
	l, err := svc.locateTarget(ctx, api.TargetOf(request))
	if err != nil {
		return result, err
	}
	stale := false
	if l.IsOwn() {
		result, err = r.readOwn(ctx, svc, call, request)
	} else {
		result, stale, err = r.readPartners(ctx, svc, call, l, request)
	}
	if source := api.SourceIn(&result); source != nil {
		source.Owner, source.Stale = svc.models.OwnerName(l), stale
	}
	return result, err
}

func (r *Reading[Request, Result]) readOwn(ctx context.Context, svc *Service, call *op.Call, request Request) (result Result, err error) {
	views, err := svc.sharing.ViewsFor(ctx, call, api.TargetOf(request).AsPartner)
	if err != nil {
		return result, err
	}
	return r.run(ctx, views, request)
}

func (r *Reading[Request, Result]) readPartners(
	ctx context.Context, svc *Service, call *op.Call, l models.Located, request Request,
) (result Result, stale bool, err error) {
	cause := errUseCopy
	if !api.TargetOf(request).Copy {
		result, cause = r.ask(asFollowUp(ctx, request), svc, call, l.Owner, request)
		if cause == nil {
			return result, false, nil
		}
	}
	pulled, err := svc.fallBackOnCopy(call, l, cause)
	if err != nil {
		return result, false, err
	}
	if _, timed := ctx.Deadline(); timed {
		ctx = context.WithoutCancel(ctx) // the owner may have used up the time
	}
	result, err = r.onHistory(ctx, pulled, l.Selector, request)
	return result, true, err
}

// asFollowUp lets a later page ride out an outage, as the rest of any transfer does.
func asFollowUp(ctx context.Context, request api.Targeted) context.Context {
	if api.IsLaterPage(request) {
		return rpc.FollowUp(ctx)
	}
	return ctx
}

func (svc *Service) locateTarget(ctx context.Context, target api.Target) (models.Located, error) {
	l, err := svc.models.Locate(ctx, target.Ref)
	if err == nil && !l.IsOwn() && target.AsPartner != "" {
		err = fault.Usage.Errorf("--as-partner shows what a partner gets of your own models, and %s belongs to %s",
			l.Model, l.Owner.Name)
	}
	return l, err
}
