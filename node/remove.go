package node

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Remove deletes a model, one of its versions, or a pulled copy. GC then erases the bytes.
var Remove = define(spec{name: "remove", route: "DELETE /models", summary: "Delete a model, a version or a pulled copy", role: admin}, (*call).remove)

// Removed is the result of Remove.
type Removed struct {
	Reference
	Versions int `json:"versions"`
}

func (c *call) remove(ctx context.Context, request Reference) (removed Removed, err error) {
	l, err := c.locate(ctx, request.Ref)
	if former, ok := c.mesh.Former(l.ref.owner); err != nil && ok {
		l.owner = former
	} else if err != nil {
		return Removed{}, err
	}
	id := store.ModelID{Name: l.model}
	if !l.isOwn() {
		id = c.copyID(l.owner, l.model)
	}
	err = c.withModelOnce(id, func() (err error) {
		removed, err = c.removeLocked(request, l, id)
		return err
	})
	return removed, err
}

func (c *call) removeLocked(request Reference, l located, id store.ModelID) (Removed, error) {
	h, err := c.history(id)
	if err != nil {
		return Removed{}, err
	}
	versions, err := h.versions()
	if err != nil {
		return Removed{}, err
	}
	entry, write := audit.Entry{Action: "remove", Partner: l.owner.Name, User: c.user, Model: l.model}, func(tx *store.Tx) error { return c.removeModel(tx, h) }
	if l.selector != "" {
		version, err := h.version(l.selector)
		if err != nil {
			return Removed{}, err
		} else if entry.Version = version.Number; len(versions) > 1 {
			versions, write = versions[:1], func(tx *store.Tx) error { return c.removeVersion(tx, h, version) }
		}
	}
	return Removed{request, len(versions)}, c.store.Update(func(tx *store.Tx) error { return firstError(write(tx), c.mesh.Audit().Stage(tx, entry)) })
}

func (c *call) removeModel(tx *store.Tx, h *history) error {
	forgetters := c.wiring.onRemoveModel
	if h.isCopy() {
		forgetters = c.wiring.onRemoveCopy
	}
	for _, forget := range forgetters {
		if err := forget(c, tx, h.ModelID); err != nil {
			return err
		}
	}
	if err := deleteHistory(tx, h.ModelID); err != nil || h.isCopy() {
		return err
	}
	// The numbers stay, so that a new model of this name uses none of them again.
	tombstone := store.Model{ModelID: h.ModelID, LastVersion: h.LastVersion, LastID: h.LastID}
	if err := store.Models.Put(tx, h.Key(), tombstone); err != nil {
		return err
	}
	return c.record(tx, nil, EventData{Kind: KindRemove, Model: h.Name})
}

func (c *call) removeVersion(tx *store.Tx, h *history, version store.Version) error {
	for name, number := range h.Releases {
		if number == version.Number && !h.isCopy() {
			return fault.Conflict.Errorf("version %d is frozen as the release %s: only removing the whole model deletes it", number, name)
		}
	}
	if len(version.Parents) == 0 && h.Branches[store.Main] == version.Number {
		return fault.Conflict.Errorf("version %d is all that main has: remove the whole model", version.Number)
	}
	if err := dropVersion(tx, h.Model, version.Number); err != nil || h.isCopy() {
		return err
	}
	event := EventData{Kind: KindRemove, Model: h.Name, Version: version.Number}
	grants, err := grantTable.List(tx, store.Key{h.Name})
	err = cmp.Or(err, scrubEvents(tx, h.Name, version.Number))
	for _, g := range grants {
		shown, _, readErr := store.Models.Get(tx, c.viewID(g.Partner, h.Name).Key())
		if _, served, _ := store.Versions.Get(tx, shown.VersionKey(version.Number)); served {
			err = cmp.Or(err, readErr, dropVersion(tx, shown, version.Number), c.record(tx, &g, event))
		}
	}
	return cmp.Or(err, c.record(tx, nil, event))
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
	return firstError(err, store.Versions.Delete(tx, model.VersionKey(number)), store.Models.Put(tx, model.Key(), model),
		store.Versions.Scan(tx, store.Range{Prefix: model.Key()}, func(key store.Key, v store.Version) error {
			i := slices.Index(v.Parents, number)
			if i < 0 {
				return nil
			}
			v.Parents = slices.Replace(v.Parents, i, i+1, gone.Parents...)
			return store.Versions.Put(tx, key, v)
		}))
}
