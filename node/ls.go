package node

import (
	"context"
	"time"
)

// List returns the node's own models, and those that its partners share with it.
var List = define(spec{
	name: "ls", route: "GET /models", summary: "List own models and those that partners share", role: reader,
}, (*call).list)

// ListedModel is a model, at the newest version of its main branch.
type ListedModel struct {
	Source
	Own       bool      `json:"own,omitempty"`
	Instances int       `json:"instances"`
	Products  int       `json:"products"`
	Schemas   []string  `json:"schemas,omitempty"`
	Time      time.Time `json:"time"`
	Pulled    int       `json:"pulled,omitempty" doc:"the version of the pulled copy, if there is one"`
	Followed  bool      `json:"followed,omitempty"`
	Write     bool      `json:"write,omitempty" doc:"the grant allows proposals"`
	Epoch     string    `json:"epoch,omitempty" doc:"changes when the rules of the grant do"`
	Lock      *Lock     `json:"lock,omitempty"`
	Links     []Link    `json:"links,omitempty" doc:"of an own model"`
}

// ListResult is the result of List.
type ListResult struct {
	Models []ListedModel `json:"models"`
	Gaps   []Gap         `json:"gaps"`
}

var listSurvey = defineSurvey("ls", (*asker).list)

// listQuery narrows a list. Older owners list all their models anyway.
type listQuery struct {
	Models []string `json:"models,omitempty"`
}

func (a *asker) list(ctx context.Context, query listQuery) ([]ListedModel, error) {
	histories, err := a.histories(ctx, query.Models...)
	if err != nil {
		return nil, err
	}
	models := []ListedModel{}
	for _, h := range histories {
		listed, err := h.listed()
		if err != nil {
			return nil, err
		}
		models = append(models, listed)
	}
	return models, nil
}

func (h *history) listed() (ListedModel, error) {
	version, err := h.version("")
	if err != nil {
		return ListedModel{}, err
	}
	listed := ListedModel{
		Source: h.sourceOf(version), Instances: version.Instances, Products: version.Products, Schemas: version.Schemas, Time: version.Time,
	}
	if h.grant != nil {
		listed.Epoch, listed.Write = h.grant.Epoch, h.grant.Terms.Write
	}
	listed.Lock, err = h.lock()
	return listed, err
}

func (c *call) list(ctx context.Context, scope Scope) (ListResult, error) {
	answers, gaps, err := listSurvey.ask(ctx, c, scope, listQuery{})
	if err != nil {
		return ListResult{}, err
	}
	result := ListResult{Models: []ListedModel{}, Gaps: gaps}
	for _, answer := range answers {
		copies, err := c.listCopies(ctx, answer.owner)
		if err != nil {
			return ListResult{}, err
		}
		pulled := map[string]ListedModel{}
		for _, held := range copies {
			pulled[held.Model] = held
		}
		for _, model := range answer.result {
			model.Owner, model.Own, model.Pulled = answer.owner, c.isOwnName(answer.owner), pulled[model.Model].Version
			model.Stale, model.Followed, model.Links = false, pulled[model.Model].Followed, nil
			result.Models = append(result.Models, model)
		}
	}
	for _, gap := range gaps {
		var copies []ListedModel
		if gap.Reason == GapUnreachable {
			if copies, err = c.listCopies(ctx, gap.Owner); err != nil {
				return ListResult{}, err
			}
		}
		if scope.Owner != "" && len(copies) == 0 {
			return ListResult{}, gap.cause
		}
		result.Models = append(result.Models, copies...)
	}
	if scope.AsPartner != "" {
		return result, nil
	}
	return result, c.addLinks(result.Models)
}

func (c *call) listCopies(ctx context.Context, ownerName string) (copies []ListedModel, err error) {
	if c.isOwnName(ownerName) {
		return nil, nil
	}
	owner, err := c.mesh.Lookup(ctx, ownerName)
	if err != nil {
		return nil, err
	}
	histories, err := c.histories(c.memberKey(owner))
	if err != nil {
		return nil, err
	}
	for _, h := range histories {
		listed, err := h.listed()
		if err != nil {
			return nil, err
		}
		if _, listed.Followed, err = follows.Read(c.store, h.Key()); err != nil {
			return nil, err
		}
		listed.Owner, listed.Stale, listed.Pulled = owner.Name, true, listed.Version
		copies = append(copies, listed)
	}
	return copies, nil
}
