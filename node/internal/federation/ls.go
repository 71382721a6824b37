package federation

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

var listModels = NewBroadcast("ls", listViews)

// listQuery narrows a list. Older owners list all their models anyway.
type listQuery struct {
	Models []string `json:"models,omitempty"`
}

func listViews(ctx context.Context, a *sharing.Views, query listQuery) ([]api.ListedModel, error) {
	histories, err := a.Histories(ctx, query.Models...)
	if err != nil {
		return nil, err
	}
	models := []api.ListedModel{}
	for _, h := range histories {
		listed, err := h.Listed()
		if err != nil {
			return nil, err
		}
		models = append(models, listed)
	}
	return models, nil
}

// List lists own models and those that partners share.
func (svc *Service) List(ctx context.Context, call *op.Call, scope api.Scope) (api.ListResult, error) {
	answers, gaps, err := listModels.AskAll(ctx, svc, call, scope, listQuery{})
	if err != nil {
		return api.ListResult{}, err
	}
	result := api.ListResult{Models: []api.ListedModel{}, Gaps: gaps}
	for _, answer := range answers {
		copies, err := svc.listCopies(ctx, answer.Owner)
		if err != nil {
			return api.ListResult{}, err
		}
		pulled := map[string]api.ListedModel{}
		for _, held := range copies {
			pulled[held.Model] = held
		}
		for _, model := range answer.Result {
			model.Owner, model.Own, model.Pulled = answer.Owner, svc.models.IsOwnName(answer.Owner), pulled[model.Model].Version
			model.Stale, model.Followed, model.Links = false, pulled[model.Model].Followed, nil
			result.Models = append(result.Models, model)
		}
	}
	for _, gap := range gaps {
		var copies []api.ListedModel
		if gap.Reason == api.GapUnreachable {
			if copies, err = svc.listCopies(ctx, gap.Owner); err != nil {
				return api.ListResult{}, err
			}
		}
		if scope.Owner != "" && len(copies) == 0 {
			return api.ListResult{}, api.CauseOf(gap)
		}
		result.Models = append(result.Models, copies...)
	}
	if scope.AsPartner != "" {
		return result, nil
	}
	return result, svc.addLinks(result.Models)
}

func (svc *Service) listCopies(ctx context.Context, ownerName string) (copies []api.ListedModel, err error) {
	if svc.models.IsOwnName(ownerName) {
		return nil, nil
	}
	owner, err := svc.mesh.Lookup(ctx, ownerName)
	if err != nil {
		return nil, err
	}
	histories, err := svc.models.Histories(svc.mesh.MemberKey(owner))
	if err != nil {
		return nil, err
	}
	for _, h := range histories {
		listed, err := h.Listed()
		if err != nil {
			return nil, err
		}
		if _, listed.Followed, err = follows.Read(svc.store, h.Key()); err != nil {
			return nil, err
		}
		listed.Owner, listed.Stale, listed.Pulled = owner.Name, true, listed.Version
		copies = append(copies, listed)
	}
	return copies, nil
}
