package storage

import (
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/store"
)

// Repair is a salvaged store, in which each package puts its own tables in order before any use.
type Repair struct {
	store.Salvaged
	Notes []string // what is lost, or was dropped, each with what to do

	// RightsInDoubt is set by whoever cannot vouch for something that grants rest on. They are then all dropped.
	RightsInDoubt bool
}

// Notef adds a note.
func (r *Repair) Notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// AnyInDoubt reports whether any of some tables is in doubt.
func (r *Repair) AnyInDoubt(tables ...string) bool { return slices.ContainsFunc(tables, r.InDoubt) }

// DropAll empties a table. Each record gets a note, which describe words.
func DropAll[T any](r *Repair, table store.Table[T], describe func(store.Key, T) string) error {
	return Prune(r.Store, table, func(key store.Key, record T) bool {
		r.Notef("%s", describe(key, record))
		return true
	})
}
