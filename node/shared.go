package node

import (
	"errors"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const viewOwnerPrefix = "view:"

func isViewOwner(owner string) bool { return strings.HasPrefix(owner, viewOwnerPrefix) }

// viewID identifies the history that has been published to a partner.
func (n *node) viewID(partner mesh.Member, model string) store.ModelID {
	return store.ModelID{Owner: viewOwnerPrefix + n.memberKey(partner), Name: model}
}

func (n *node) grantKey(model string, partner mesh.Member) store.Key {
	return store.Key{model, n.memberKey(partner)}
}

// grantFor returns a partner's grant on a model, if it is in force.
func (n *node) grantFor(partner mesh.Member, model string) (*grant, error) {
	g, found, err := grantTable.Read(n.store, n.grantKey(model, partner))
	if _, present := n.mesh.ByID(partner.ID); err == nil && (!found || !present || g.expired()) {
		err = errNoModel(model)
	}
	return &g, err
}

// grantsOn returns the grants on a model that are in force.
func (n *node) grantsOn(model string) ([]grant, error) {
	all, err := grantTable.ReadAll(n.store, store.Key{model})
	return slices.DeleteFunc(all, func(g grant) bool {
		_, present := n.mesh.ByID(g.Partner.ID)
		return !present || g.expired()
	}), err
}

// sharedHistory returns what a partner may know of an own model. Nothing is readable without a grant.
func (n *node) sharedHistory(partner mesh.Member, model string) (*history, error) {
	g, err := n.grantFor(partner, model)
	if err != nil {
		return nil, err
	}
	h, err := n.history(n.viewID(partner, model))
	if err == nil {
		h.grant = g
	}
	return h, err
}

// sharedHistories returns sharedHistory for each model that a partner may know, by name.
func (n *node) sharedHistories(partner mesh.Member) ([]*history, error) {
	all, err := n.histories(n.viewID(partner, "").Owner)
	return slices.DeleteFunc(all, func(h *history) bool {
		var refused error
		h.grant, refused = n.grantFor(partner, h.Name)
		return refused != nil
	}), err
}

// sharedAmong returns sharedHistory for each of some models that a partner may know, by name.
func (n *node) sharedAmong(partner mesh.Member, models []string) (all []*history, err error) {
	for _, model := range slices.Compact(slices.Sorted(slices.Values(models))) {
		h, err := n.sharedHistory(partner, model)
		if err == nil {
			all = append(all, h)
		} else if !errors.Is(err, fault.NotFound) {
			return nil, err
		}
	}
	return all, nil
}
