package models

import (
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// DeleteHistory deletes a model's record and all its versions.
func DeleteHistory(tx *store.Tx, id store.ModelID) error {
	if err := store.Models.Delete(tx, id.Key()); err != nil {
		return err
	}
	return store.Versions.DeleteAll(tx, id.Key())
}

// Remove deletes a model, a version or a pulled copy.
func (svc *Service) Remove(ctx context.Context, call *op.Call, request api.Reference) (removed api.Removed, err error) {
	l, err := svc.Locate(ctx, request.Ref)
	if former, ok := svc.mesh.Former(l.Ref.Owner); err != nil && ok {
		l.Owner = former
	} else if err != nil {
		return api.Removed{}, err
	}
	id := store.ModelID{Name: l.Model}
	if !l.IsOwn() {
		id = svc.CopyID(l.Owner, l.Model)
	}
	err = svc.WithModelOnce(call, id, func() (err error) {
		removed, err = svc.removeLocked(ctx, call, request, l, id)
		return err
	})
	return removed, err
}

func (svc *Service) removeLocked(
	ctx context.Context, call *op.Call, request api.Reference, l Located, id store.ModelID,
) (api.Removed, error) {
	h, err := svc.History(id)
	if err != nil {
		return api.Removed{}, err
	}
	versions, err := h.Versions()
	if err != nil {
		return api.Removed{}, err
	}
	entry, write := audit.Entry{Action: "remove", Partner: l.Owner.Name, User: call.User, Model: l.Model}, func(tx *store.Tx) error {
		return svc.removeModel(call, tx, h)
	}
	if l.Selector != "" {
		version, err := h.Resolve(l.Selector)
		if err != nil {
			return api.Removed{}, err
		}
		if err := h.checkNotReleased(version); err != nil {
			return api.Removed{}, err
		}
		entry.Version = version.Number
		if len(versions) > 1 {
			versions = versions[:1]
			if write, err = svc.planRemoval(ctx, call, &Removal{History: h, Version: version}); err != nil {
				return api.Removed{}, err
			}
		}
	}
	return api.Removed{Reference: request, Versions: len(versions)}, svc.store.Update(func(tx *store.Tx) error {
		if err := write(tx); err != nil {
			return err
		}
		return svc.mesh.Audit().Stage(tx, entry)
	})
}

func (svc *Service) removeModel(call *op.Call, tx *store.Tx, h *History) error {
	forgetters := svc.Hooks.OnRemoveModel
	if h.IsCopy() {
		forgetters = svc.Hooks.OnRemoveCopy
	}
	for _, forget := range forgetters {
		if err := forget(call, tx, h.ModelID); err != nil {
			return err
		}
	}
	if err := DeleteHistory(tx, h.ModelID); err != nil {
		return err
	}
	if h.IsCopy() {
		return copyStates.Delete(tx, h.Key())
	}
	if err := forgetBesidesVersions(tx, store.Key{h.Name}); err != nil {
		return err
	}
	// The numbers stay, so that a new model of this name uses none of them again.
	tombstone := store.Model{ModelID: h.ModelID, LastVersion: h.LastVersion, LastID: h.LastID}
	if err := store.Models.Put(tx, h.Key(), tombstone); err != nil {
		return err
	}
	return svc.events.Record(tx, api.EventData{Kind: api.KindRemove, Model: h.Name})
}

// Removal is a version that is about to be removed, and its history as that is before.
type Removal struct {
	*History
	Version store.Version
	staged  []storage.Write
}

// Stage adds a write to the removal's transaction.
func (r *Removal) Stage(write storage.Write) { r.staged = append(r.staged, write) }

// After returns the history with main where the removal leaves it.
func (r *Removal) After() *History {
	model := r.Model
	model.Branches = maps.Clone(model.Branches)
	if model.Branches[store.Main] == r.Version.Number {
		model.Branches[store.Main] = r.Version.Parents[0]
	}
	return r.svc.HistoryOf(model)
}

func (svc *Service) planRemoval(ctx context.Context, call *op.Call, r *Removal) (storage.Write, error) {
	number := r.Version.Number
	if len(r.Version.Parents) == 0 && r.Branches[store.Main] == number {
		return nil, fault.Conflict.Errorf("version %d is all that main has: remove the whole model", number)
	}
	r.Stage(func(tx *store.Tx) error { return dropVersion(tx, r.Model, number) })
	if r.IsCopy() {
		return storage.All(r.staged), nil
	}
	r.Stage(func(tx *store.Tx) error { return events.Scrub(tx, r.Name, number) })
	for _, forget := range svc.Hooks.OnRemoveVersion {
		if err := forget(ctx, call, r); err != nil {
			return nil, err
		}
	}
	r.Stage(func(tx *store.Tx) error {
		return svc.events.Record(tx, api.EventData{Kind: api.KindRemove, Model: r.Name, Version: number})
	})
	return storage.All(r.staged), nil
}

// dropVersion deletes a version, and makes whatever led to it lead to its parent.
func dropVersion(tx *store.Tx, model store.Model, number int) error {
	gone, _, err := store.Versions.Get(tx, model.VersionKey(number))
	for name, head := range model.Branches {
		if head == number && len(gone.Parents) > 0 {
			model.Branches[name] = gone.Parents[0]
		} else if head == number {
			delete(model.Branches, name)
		}
	}
	maps.DeleteFunc(model.Releases, func(_ string, n int) bool { return n == number })
	if err != nil {
		return err
	}
	if err := store.Versions.Delete(tx, model.VersionKey(number)); err != nil {
		return err
	}
	if err := store.Models.Put(tx, model.Key(), model); err != nil {
		return err
	}
	return store.Versions.Scan(tx, store.Range{Prefix: model.Key()}, func(key store.Key, v store.Version) error {
		i := slices.Index(v.Parents, number)
		if i < 0 {
			return nil
		}
		v.Parents = slices.Replace(v.Parents, i, i+1, gone.Parents...)
		return store.Versions.Put(tx, key, v)
	})
}

func forgetBesidesVersions(tx *store.Tx, model store.Key) error {
	if err := linkTable.DeleteAll(tx, model); err != nil {
		return err
	}
	if err := locks.Delete(tx, model); err != nil {
		return err
	}
	return modelPolicies.Delete(tx, model)
}

func (h *History) checkNotReleased(version store.Version) error {
	for name, number := range h.Releases {
		if number == version.Number && !h.IsCopy() {
			return fault.Conflict.Errorf("version %d is frozen as the release %s: only removing the whole model deletes it", number, name)
		}
	}
	return nil
}
