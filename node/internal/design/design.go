package design

import (
	"cmp"
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// RequireFinished refuses the release of a design that is not complete and coherent.
func (svc *Service) RequireFinished(ctx context.Context, call *op.Call, s *models.NewRelease) error {
	if !design.Is(s.Graph()) {
		return nil
	}
	object, err := svc.newFacts(ctx, call, "").objectOf(s.Snapshot)
	if err != nil {
		return err
	}
	status := object.Status()
	if !status.Coherent {
		return fault.Invalid.Errorf("%s is not coherent, so it cannot be released: %s", s.Name, status.Warnings[0].Message)
	}
	if !status.Complete {
		return fault.Invalid.Errorf("%s is not complete, so it cannot be released: %s has no value", s.Name, status.Missing[0])
	}
	return nil
}

// qualified names the owner in a reference, so that it means the same on a partner's node.
func (svc *Service) qualified(reference string) (string, error) {
	r, err := api.ParseRef(reference)
	r.Owner = cmp.Or(r.Owner, svc.models.Company())
	return r.String(), err
}

func (*Service) storeDesign(call *op.Call, object *design.Object) models.Builder {
	for _, warning := range object.Status().Warnings {
		call.Warnf("%s", warning.Message)
	}
	return models.Matched(object.Design().Graph())
}

// Define defines or changes prototypes.
func (svc *Service) Define(ctx context.Context, call *op.Call, request api.Authored) (api.Committed, error) {
	definition, err := design.ReadYAML(call.Files, request.File, svc.qualified)
	if err != nil {
		return api.Committed{}, err
	}
	return svc.models.CommitAuthored(ctx, call, request, func(parent *models.Snapshot, lastID part21.ID) (_ *graph.Graph, err error) {
		var earlier *design.Design
		if parent != nil {
			if earlier, err = design.Of(parent.Graph()); err != nil {
				return nil, err
			}
		}
		object, dropped, err := definition.Apply(earlier, svc.newFacts(ctx, call, "").readerFor(parent))
		if err != nil {
			return nil, err
		}
		if len(dropped) > 0 {
			call.Warnf("these attributes are gone, and their values stay only in earlier versions: %s", strings.Join(dropped, ", "))
		}
		return svc.storeDesign(call, object)(parent, lastID)
	})
}

// SetValues gives a design values.
func (svc *Service) SetValues(ctx context.Context, call *op.Call, request api.SetRequest) (state api.DesignState, err error) {
	r, err := svc.models.OwnRef(request.Model)
	if err != nil {
		return state, err
	}
	committed, err := svc.models.Commit(ctx, call, models.Change{
		Model: r.Model, Branch: cmp.Or(request.Branch, r.Selector, store.Main), Message: request.Message,
		Build: func(parent *models.Snapshot, lastID part21.ID) (*graph.Graph, error) {
			if parent == nil {
				return nil, models.ErrNoModel(r.Model)
			}
			object, err := svc.newFacts(ctx, call, "").objectOf(parent)
			if err == nil {
				err = object.Set(request.Values...)
			}
			if err != nil {
				return nil, err
			}
			state.Status = object.Status()
			return svc.storeDesign(call, object)(parent, lastID)
		},
	})
	state.Source = api.Source{Owner: svc.models.Company(), Model: r.Model, Version: committed.Version}
	return state, err
}

// Status says whether a design is complete and coherent.
func (svc *Service) Status(ctx context.Context, call *op.Call, target api.Target) (api.DesignState, error) {
	object, source, err := svc.newFacts(ctx, call, target.AsPartner).object(target)
	if err != nil {
		return api.DesignState{}, err
	}
	return api.DesignState{Source: source, Status: object.Status()}, nil
}

// Why shows how a value came about.
func (svc *Service) Why(ctx context.Context, call *op.Call, request api.WhyRequest) (design.Reason, error) {
	object, _, err := svc.newFacts(ctx, call, request.AsPartner).object(request.Target)
	if err != nil {
		return design.Reason{}, err
	}
	return object.Why(request.Path)
}
