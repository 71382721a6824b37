package models

import (
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func (h *History) copyExtrasHeld() (CopyExtras, error) {
	if h.Extras != nil {
		return *h.Extras, nil
	}
	state, _, err := copyStates.Read(h.svc.store, h.Key())
	return state.CopyExtras, err
}

// CopyState is what a copy holds besides its versions.
type CopyState struct {
	Epoch string `json:"epoch"` // of the grant that it was pulled under
	CopyExtras
}

var copyStates = store.Table[CopyState]("copies") // by ModelID.Key

// CopyExtras is what a copy holds besides its versions.
type CopyExtras struct {
	Releases map[string]int     `json:"releases,omitempty"`
	Links    []outline.PartLink `json:"links,omitempty"`
	Schema   graph.Hash         `json:"schema,omitzero"`
	Write    bool               `json:"write,omitempty"`
}

// ExtrasForPartner returns what a partner's copy of a version holds besides its graph.
func (h *History) ExtrasForPartner(version store.Version) (extras CopyExtras, err error) {
	extras.Releases, extras.Write = h.Releases, h.Viewer.Write
	if extras.Schema, err = h.SchemaHash(version); err == nil {
		extras.Links, _, err = h.Links(version)
	}
	return extras, err
}

// CopyStateOf returns what a copy holds besides its versions, which is zero if there is no copy.
func (svc *Service) CopyStateOf(id store.ModelID) (CopyState, error) {
	state, _, err := copyStates.Read(svc.store, id.Key())
	return state, err
}

// PutCopy stores the records of a pulled version, whose graph is stored already.
func PutCopy(tx *store.Tx, model store.Model, version store.Version, state CopyState) error {
	if err := store.Models.Put(tx, model.Key(), model); err != nil {
		return err
	}
	if err := store.Versions.Put(tx, model.VersionKey(version.Number), version); err != nil {
		return err
	}
	return copyStates.Put(tx, model.Key(), state)
}
