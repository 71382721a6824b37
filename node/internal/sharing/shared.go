package sharing

import (
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func (svc *Service) grantKey(model string, partner mesh.Member) store.Key {
	return store.Key{model, svc.mesh.MemberKey(partner)}
}

// grantFor returns a partner's grant on a model, if it is in force.
func (svc *Service) grantFor(partner mesh.Member, model string) (*grant, error) {
	g, found, err := grantTable.Read(svc.store, svc.grantKey(model, partner))
	if _, present := svc.mesh.ByID(partner.ID); err == nil && (!found || !present || g.expired()) {
		err = models.ErrNoModel(model)
	}
	return &g, err
}

// grantsOn returns the grants on a model that are in force.
func (svc *Service) grantsOn(model string) ([]grant, error) {
	all, err := grantTable.ReadAll(svc.store, store.Key{model})
	return slices.DeleteFunc(all, func(g grant) bool {
		_, present := svc.mesh.ByID(g.Partner.ID)
		return !present || g.expired()
	}), err
}

// sharedHistory returns what a partner may know of an own model. Nothing is readable without a grant.
func (svc *Service) sharedHistory(partner mesh.Member, model string) (*models.History, error) {
	g, err := svc.grantFor(partner, model)
	if err != nil {
		return nil, err
	}
	h, err := svc.models.History(svc.models.ViewID(partner, model))
	if err == nil {
		h.Viewer = g.viewer()
	}
	return h, err
}

// sharedHistories returns sharedHistory for each model that a partner may know, by name.
func (svc *Service) sharedHistories(partner mesh.Member) ([]*models.History, error) {
	all, err := svc.models.Histories(svc.models.ViewID(partner, "").Owner)
	return slices.DeleteFunc(all, func(h *models.History) bool {
		g, refused := svc.grantFor(partner, h.Name)
		h.Viewer = g.viewer()
		return refused != nil
	}), err
}

// sharedAmong returns sharedHistory for each of some models that a partner may know, by name.
func (svc *Service) sharedAmong(partner mesh.Member, models []string) (all []*models.History, err error) {
	for _, model := range slices.Compact(slices.Sorted(slices.Values(models))) {
		h, err := svc.sharedHistory(partner, model)
		if err == nil {
			all = append(all, h)
		} else if !errors.Is(err, fault.NotFound) {
			return nil, err
		}
	}
	return all, nil
}
