package models

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// keptNotes say what stayed the owner's although a proposal differed. They may speak of hidden data, so they are no part
// of the version's record, which is copied into views.
var keptNotes = store.Table[[]string]("kept") // as versions

// NoteKept stores with a proposal what of it was not taken.
func (v *NewVersion) NoteKept(notes []string) {
	if len(notes) > 0 {
		v.Stage(func(tx *store.Tx) error { return keptNotes.Put(tx, v.VersionKey(v.Version.Number), notes) })
	}
}

// KeptSince returns the notes on the proposals that the snapshot descends from, and another version does not. Only the
// owner's history has any.
func (s *Snapshot) KeptSince(other int) (all []string, err error) {
	own, err := s.ancestry(s.Version.Number)
	if err != nil {
		return nil, err
	}
	shared, err := s.ancestry(other)
	if err != nil {
		return nil, err
	}
	isShared := map[int]bool{}
	for _, version := range shared {
		isShared[version.Number] = true
	}
	for _, version := range slices.Backward(own) {
		if isShared[version.Number] {
			continue
		}
		notes, _, err := keptNotes.Read(s.svc.store, s.VersionKey(version.Number))
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(notes, func(note string) bool { return slices.Contains(all, note) })...)
	}
	return all, nil
}

// ForgetKept deletes the notes on one version.
func ForgetKept(_ context.Context, _ *op.Call, r *Removal) error {
	r.Stage(func(tx *store.Tx) error { return keptNotes.Delete(tx, r.VersionKey(r.Version.Number)) })
	return nil
}

// ForgetAllKept deletes the notes on a model.
func ForgetAllKept(_ *op.Call, tx *store.Tx, id store.ModelID) error {
	return keptNotes.DeleteAll(tx, id.Key())
}
