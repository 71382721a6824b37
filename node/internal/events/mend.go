package events

import (
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// InDoubt reports whether a salvaged store may lack events.
func InDoubt(r *storage.Repair) bool { return r.AnyInDoubt(string(eventTable), string(eventEnds)) }

// Mend moves the end of each log past the events that were salvaged, so that no new one takes their place.
func Mend(r *storage.Repair) error {
	if !InDoubt(r) {
		return nil
	}
	r.Notef("events may be missing: those who watch this node should read its models afresh")
	return r.Update(func(tx *store.Tx) error {
		return eventTable.Scan(tx, store.Range{Reverse: true}, func(key store.Key, event Entry) error {
			ends, _, err := eventEnds.Get(tx, key[:1])
			if err != nil || event.Number <= ends.Last {
				return err
			}
			ends.Last = event.Number
			return eventEnds.Put(tx, key[:1], ends)
		})
	})
}
