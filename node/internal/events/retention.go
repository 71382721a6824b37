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
		return eventEnds.Scan(tx, store.Range{}, func(log store.Key, ends logEnds) (err error) {
			dropped[log[0]], err = markDropped(tx, log, ends, time.Duration(days)*api.Day)
			return err
		})
	})
	if err != nil {
		return err
	}
	return storage.Prune(svc.store, eventTable, func(key store.Key, event Entry) bool { return event.Number <= dropped[key[0]] })
}

// markDropped moves the start of a log past its events of some age, and returns the number of the last that is dropped.
func markDropped(tx *store.Tx, log store.Key, ends logEnds, age time.Duration) (uint64, error) {
	dropped, found, err := droppedTable.Get(tx, log)
	if err != nil {
		return 0, err
	}
	if !found {
		dropped = droppedEvents{After: ends.Dropped, Last: map[string]map[string]uint64{}}
	}
	kept := store.Range{Prefix: log, From: store.Key{log[0], store.Number(ends.Dropped + 1)}}
	err = eventTable.Scan(tx, kept, func(_ store.Key, event Entry) error {
		if time.Since(event.Time) < age {
			return store.Stop
		}
		ends.Dropped = event.Number
		dropped.add(event)
		return nil
	})
	if err != nil {
		return 0, err
	}
	if err := droppedTable.Put(tx, log, dropped); err != nil {
		return 0, err
	}
	return ends.Dropped, eventEnds.Put(tx, log, ends)
}
