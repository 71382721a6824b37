package node

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// history is the versions of one model as one asker may know them: an own model, a pulled copy, or the views that
// were published to one partner. Each is stored apart, so what the asker may not know is simply not there.
type history struct {
	store.Model
	node   *node
	grant  *grant      // set for a partner
	extras *copyExtras // set for a version that has just been fetched
}

// A hidden model or version gets the same words as an absent one.
func errNoModel(name string) error {
	return fault.NotFound.Errorf("there is no model %q, or it is not shared with you: 'stepmesh ls' lists what is", name)
}

func errNoVersion(model, selector string) error {
	return fault.NotFound.Errorf("%s has no version, branch or release %q: 'stepmesh log' lists them", model, selector)
}

func (n *node) history(id store.ModelID) (*history, error) {
	model, _, err := store.Models.Read(n.store, id.Key())
	if err == nil && len(model.Branches) == 0 {
		err = errNoModel(id.Name)
	}
	if err != nil {
		return nil, err
	}
	return &history{Model: model, node: n}, nil
}

func (n *node) ownHistory(name string) (*history, error) { return n.history(store.ModelID{Name: name}) }

// histories returns the models that are stored under one owner, by name. The node's own have none.
func (n *node) histories(owner string) (all []*history, err error) {
	models, err := store.Models.ReadAll(n.store, store.Key{owner})
	for _, model := range models {
		if model.Branches[store.Main] > 0 {
			all = append(all, &history{Model: model, node: n})
		}
	}
	return all, err
}

// version returns the record of the version that a selector names. An empty one is the newest on the main branch.
func (h *history) version(selector string) (store.Version, error) {
	selector = cmp.Or(selector, store.Main)
	number, _ := strconv.Atoi(selector)
	number = cmp.Or(h.Branches[selector], h.Releases[selector], max(number, 0))
	version, found, err := store.Versions.Read(h.node.store, h.VersionKey(number))
	if err == nil && !found {
		err = errNoVersion(h.Name, selector)
	}
	return version, err
}

// versions returns the records of all the versions, oldest first.
func (h *history) versions() ([]store.Version, error) {
	return store.Versions.ReadAll(h.node.store, h.Key())
}

// ancestry returns a version and those that it descends from, newest first.
func (h *history) ancestry(number int) (found []store.Version, err error) {
	all, err := h.versions()
	wanted := map[int]bool{number: true}
	for _, version := range slices.Backward(all) {
		if wanted[version.Number] {
			found = append(found, version)
			for _, parent := range version.Parents {
				wanted[parent] = true
			}
		}
	}
	return found, err
}

func (h *history) load(ctx context.Context, selector string) (*snapshot, error) {
	version, err := h.version(selector)
	if err != nil {
		return nil, err
	}
	_, span := tracer.Start(ctx, "store.load")
	defer span.End()
	g, err := h.node.store.Graph(version.Graph)
	if err != nil {
		return nil, h.explainDamage(version.Number, err)
	}
	return &snapshot{h, version, g}, nil
}

func (h *history) loadNumber(ctx context.Context, number int) (*snapshot, error) {
	return h.load(ctx, strconv.Itoa(number))
}

func (h *history) isCopy() bool { return h.Owner != "" && !isViewOwner(h.Owner) }

func (h *history) explainDamage(number int, err error) error {
	remedy := "run 'stepmesh check', and restore a backup"
	if h.isCopy() {
		remedy = "pull it again"
	}
	return fault.Failed.Errorf("cannot read %s@%d: %w: %s", h.Name, number, err, remedy)
}

func (h *history) sourceOf(version store.Version) Source {
	return Source{Model: h.Name, Version: version.Number, Partial: version.Partial}
}

// ownStepBudget bounds the expressions of the node's own users, who can also interrupt them.
const ownStepBudget = 2_000_000_000

// stepBudget returns how many steps the expressions of one request may take.
func (h *history) stepBudget() int {
	if h.grant == nil {
		return ownStepBudget
	}
	return h.node.mesh.Limits(h.grant.Partner.ID).Steps
}
