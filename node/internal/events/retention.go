package events

import (
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// DropOlderThan deletes the events of more than some days ago. A negative number keeps them all.
func (svc *Service) DropOlderThan(days int) error {
	if days < 0 {
		return nil
	}
	dropped := map[string]uint64{}
	// The ends move first, so that a cursor is refused before the events after it are gone.
	err := svc.store.Update(func(tx *store.Tx) error {
		return eventEnds.Scan(tx, store.Range{}, func(audience store.Key, ends logEnds) error {
			err := eventTable.Scan(tx, store.Range{Prefix: audience}, func(_ store.Key, event Entry) error {
				if time.Since(event.Time) < time.Duration(days)*api.Day {
					return store.Stop
				}
				ends.Dropped = event.Number
				return nil
			})
			dropped[audience[0]] = ends.Dropped
			if err != nil {
				return err
			}
			return eventEnds.Put(tx, audience, ends)
		})
	})
	if err != nil {
		return err
	}
	return storage.Prune(svc.store, eventTable, func(key store.Key, event Entry) bool { return event.Number <= dropped[key[0]] })
}
