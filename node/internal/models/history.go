package models

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// History is the versions of one model as one reader may know them: an own model, a pulled copy, or the views that
// were published to one partner. Each is stored apart, so what the reader may not know is simply not there.
type History struct {
	store.Model
	Viewer *Viewer     // set for a partner
	Extras *CopyExtras // set for a version that has just been fetched

	svc *Service
}

// Viewer is the partner that reads a history, and what its grant says besides the rules.
type Viewer struct {
	Partner mesh.Member
	Epoch   string
	Write   bool
	Boxes   []part21.ID // the parts whose links it may not see
}

// HistoryOf returns the history that has a record, which need not be stored yet.
func (svc *Service) HistoryOf(model store.Model) *History { return &History{Model: model, svc: svc} }

// Numbered returns the record of a version, if the history has it.
func (h *History) Numbered(number int) (version store.Version, found bool, err error) {
	return store.Versions.Read(h.svc.store, h.VersionKey(number))
}

// ErrNoModel has the same words for a hidden model as for an absent one.
func ErrNoModel(name string) error {
	return fault.NotFound.Errorf("there is no model %q, or it is not shared with you: 'stepmesh ls' lists what is", name)
}

func errNoVersion(model, selector string) error {
	return fault.NotFound.Errorf("%s has no version, branch or release %q: 'stepmesh log' lists them", model, selector)
}

// History returns a stored history, of any owner.
func (svc *Service) History(id store.ModelID) (*History, error) {
	model, _, err := store.Models.Read(svc.store, id.Key())
	if err == nil && len(model.Branches) == 0 {
		err = ErrNoModel(id.Name)
	}
	if err != nil {
		return nil, err
	}
	return &History{Model: model, svc: svc}, nil
}

// OwnHistory returns the whole history of an own model.
func (svc *Service) OwnHistory(name string) (*History, error) {
	return svc.History(store.ModelID{Name: name})
}

// Histories returns the models that are stored under one owner, by name. The node's own have none.
func (svc *Service) Histories(owner string) (all []*History, err error) {
	models, err := store.Models.ReadAll(svc.store, store.Key{owner})
	for _, model := range models {
		if model.Branches[store.Main] > 0 {
			all = append(all, &History{Model: model, svc: svc})
		}
	}
	return all, err
}

// Resolve returns the record of the version that a selector names. An empty one is the newest on the main branch.
func (h *History) Resolve(selector string) (store.Version, error) {
	selector = cmp.Or(selector, store.Main)
	number, _ := strconv.Atoi(selector)
	number = cmp.Or(h.Branches[selector], h.Releases[selector], max(number, 0))
	version, found, err := h.Numbered(number)
	if err == nil && !found {
		err = errNoVersion(h.Name, selector)
	}
	return version, err
}

// Versions returns the records of all the versions, oldest first.
func (h *History) Versions() ([]store.Version, error) {
	return store.Versions.ReadAll(h.svc.store, h.Key())
}

// ancestry returns a version and those that it descends from, newest first.
func (h *History) ancestry(number int) (found []store.Version, err error) {
	all, err := h.Versions()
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

// Load returns the version that a selector names.
func (h *History) Load(ctx context.Context, selector string) (*Snapshot, error) {
	version, err := h.Resolve(selector)
	if err != nil {
		return nil, err
	}
	_, span := op.Tracer.Start(ctx, "store.load")
	defer span.End()
	if err := memory.Share(ctx, memory.Key(version.Graph), graphsize.Guess(version.Instances)); err != nil {
		return nil, err
	}
	g, err := h.svc.store.Graph(version.Graph)
	if err != nil {
		return nil, h.ExplainDamage(version.Number, err)
	}
	if err := memory.Share(ctx, memory.Key(version.Graph), graphsize.Of(g)); err != nil {
		return nil, err
	}
	return &Snapshot{h, version, g}, nil
}

// LoadNumber returns the version with a number.
func (h *History) LoadNumber(ctx context.Context, number int) (*Snapshot, error) {
	return h.Load(ctx, strconv.Itoa(number))
}

// IsCopy reports whether the model is a partner's.
func (h *History) IsCopy() bool { return h.Owner != "" && !IsViewOwner(h.Owner) }

// ExplainDamage adds to a store's error the version that it hit, and the remedy.
func (h *History) ExplainDamage(number int, err error) error {
	remedy := "import the same file again, or run 'stepmesh check --repair', or restore a backup"
	if h.IsCopy() {
		remedy = "pull it again"
	}
	return fault.Failed.Errorf("cannot read %s@%d: %w: %s", h.Name, number, err, remedy)
}

// SourceOf describes a version, apart from its owner.
func (h *History) SourceOf(version store.Version) api.Source {
	return api.Source{Model: h.Name, Version: version.Number, Partial: version.Partial}
}

// ownStepBudget bounds the expressions of the node's own users, who can also interrupt them.
const ownStepBudget = 2_000_000_000

// StepBudget returns how many steps the expressions of one request may take.
func (h *History) StepBudget() int {
	if h.Viewer == nil {
		return ownStepBudget
	}
	return h.svc.mesh.Limits(h.Viewer.Partner.ID).Steps
}
