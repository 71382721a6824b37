package sim

import (
	"context"
	"errors"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/product"
)

// sinceRequest asks whether the version in a Target differs from an earlier one.
type sinceRequest struct {
	api.Target
	Since int `json:"since"`
}

type sinceAnswer struct {
	api.Source
	Changed bool `json:"changed"`
}

var changedSince = federation.NewSnapshotReading("changed-since", hasChangedSince)

// hasChangedSince overlooks a rewriting. A version that the reader may not know counts as different.
func hasChangedSince(ctx context.Context, now *models.Snapshot, request sinceRequest) (sinceAnswer, error) {
	if now.Version.Number == request.Since {
		return sinceAnswer{}, nil
	}
	then, err := now.LoadNumber(ctx, request.Since)
	if errors.Is(err, fault.NotFound) {
		return sinceAnswer{Changed: true}, nil
	}
	if err != nil {
		return sinceAnswer{}, err
	}
	if len(product.Of(now.Graph()).Parts) == 0 {
		return sinceAnswer{Changed: now.Version.Graph != then.Version.Graph}, nil
	}
	changed, _ := outline.Changes(then.Graph(), now.Graph())
	return sinceAnswer{Changed: len(changed) > 0}, nil
}

// designState says whether the design that a study was made from, at a version, has moved on.
func (svc *Service) designState(ctx context.Context, call *op.Call, made, asPartner string) string {
	r, _ := api.ParseRef(made)
	since, _ := strconv.Atoi(r.Selector)
	link := api.LinkTarget{Ref: api.WithoutVersion(made)}
	target, err := svc.federation.TargetOf(link, asPartner)
	if err != nil {
		return api.GapReason(err)
	}
	answer, err := changedSince.Read(ctx, svc.federation, call, sinceRequest{target, since})
	if errors.Is(err, fault.Usage) { // an older owner can only say which version is its newest
		var now outline.Linked
		now, err = svc.federation.OutlineAt(ctx, call, link, asPartner)
		answer.Changed = now.Version != since
	}
	switch {
	case err != nil:
		return api.GapReason(err)
	case answer.Changed:
		return "stale"
	}
	return "current"
}
