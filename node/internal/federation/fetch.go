package federation

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Fetch returns the whole of a version, for work that must run on this node, such as writing a file. A partner's
// version is not stored.
func (svc *Service) Fetch(ctx context.Context, call *op.Call, target api.Target) (s *models.Snapshot, source api.Source, err error) {
	l, err := svc.locateTarget(ctx, target)
	if err != nil {
		return nil, source, err
	}
	stale := false
	if l.IsOwn() {
		s, err = svc.fetchOwn(ctx, call, target)
	} else {
		s, stale, err = svc.fetchPartners(ctx, call, l, target.Copy)
	}
	if err != nil {
		return nil, source, err
	}
	source = s.SourceOf(s.Version)
	source.Owner, source.Stale = svc.models.OwnerName(l), stale
	return s, source, nil
}

func (svc *Service) fetchOwn(ctx context.Context, call *op.Call, target api.Target) (*models.Snapshot, error) {
	views, err := svc.sharing.ViewsFor(ctx, call, target.AsPartner)
	if err != nil {
		return nil, err
	}
	return views.Snapshot(ctx, target.Ref)
}

func (svc *Service) fetchPartners(
	ctx context.Context, call *op.Call, l models.Located, useCopy bool,
) (s *models.Snapshot, stale bool, err error) {
	cause := errUseCopy
	if !useCopy {
		got, err := svc.receive(ctx, call, l)
		if err == nil {
			return got.Snapshot, false, nil
		}
		cause = err
	}
	pulled, err := svc.fallBackOnCopy(call, l, cause)
	if err != nil {
		return nil, false, err
	}
	s, err = pulled.Load(ctx, l.Selector)
	return s, true, err
}

// received is a partner's version, rebuilt and checked.
type received struct {
	*models.Snapshot
	deltaChunk // whose data is the whole delta
}

// receive gets a version from its owner, as a delta from the pulled copy if there is one.
func (svc *Service) receive(ctx context.Context, call *op.Call, l models.Located) (received, error) {
	h, base, request := svc.heldBase(ctx, l)
	d, err := getDelta.ask(ctx, svc, call, l.Owner, request)
	if err != nil {
		return received{}, err
	}
	if !svc.models.IsSignedBy(ctx, l.Owner.ID, l.Model, d.version) {
		return received{}, fault.Invalid.Errorf("%s@%d is not signed by %s; nothing was changed", l.Model, d.version.Number, l.Owner.Name)
	}
	if !d.based {
		base = nil
	}
	g := base
	if d.size > 0 || base == nil || request.HaveHash != d.version.Graph {
		request.Ref = fmt.Sprintf("%s@%d", l.Model, d.version.Number)
		if g, d.data, err = svc.rebuild(ctx, call, l, request, d, base); err != nil {
			return received{}, err
		}
	}
	version := d.version
	version.Schemas, version.Instances, version.Products = g.Header().Schemas(), g.Len(), product.Count(g)
	h.Extras = &d.extras
	return received{h.SnapshotOf(version, g), d}, svc.fetchSchema(rpc.FollowUp(ctx), call, l, version.Number, d.extras.Schema)
}

// heldBase returns the copy of a model, which may be empty, and the request for a delta from its newest version. A
// damaged version is no base, so pulling again heals it.
func (svc *Service) heldBase(ctx context.Context, l models.Located) (*models.History, *graph.Graph, deltaRequest) {
	request := deltaRequest{Ref: api.Ref{Model: l.Model, Selector: l.Selector}.String(), Ranges: true}
	h, err := svc.models.History(svc.models.CopyID(l.Owner, l.Model))
	if err != nil {
		return svc.models.HistoryOf(store.Model{ModelID: svc.models.CopyID(l.Owner, l.Model), Branches: map[string]int{}}), nil, request
	}
	request.Have = slices.Max(slices.Collect(maps.Values(h.Branches)))
	base, err := h.LoadNumber(ctx, request.Have)
	if err != nil {
		return h, nil, request
	}
	request.HaveHash = base.Version.Graph
	return h, base.Graph(), request
}

// errUseCopy stands for the owner's answer when the user asked for the copy.
var errUseCopy = fault.NotFound.Errorf("there is no pulled copy of that version: run 'stepmesh pull'")

// fallBackOnCopy returns the pulled copy that answers for an unreachable owner, and tells the user how old it is.
// Without one, or after any other error, it returns the cause.
func (svc *Service) fallBackOnCopy(call *op.Call, l models.Located, cause error) (*models.History, error) {
	asked := errors.Is(cause, errUseCopy)
	if !asked && fault.KindOf(cause) != fault.Unreachable {
		return nil, cause
	}
	h, err := svc.models.History(svc.models.CopyID(l.Owner, l.Model))
	if err != nil {
		return nil, cause
	}
	if _, err := h.Resolve(l.Selector); err != nil {
		return nil, cause
	}
	if !asked {
		ago := strings.Replace(humanize.Time(h.Pulled), "now", "less than a second ago", 1)
		call.Warnf("%s is unreachable: this is the copy of %s pulled %s, at %s", l.Owner.Name, l.Model, ago,
			h.Pulled.Local().Format(time.DateTime))
	}
	return h, nil
}
