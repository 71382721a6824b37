package node

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations that bound what a node keeps.
var (
	GC        = define(spec{name: "gc", route: "POST /gc", summary: "Erase what is no longer used", role: admin, exclusive: true}, (*call).gc)
	Configure = define(spec{name: "config", route: "PATCH /settings", summary: "Read or change the settings", role: admin}, (*call).configure)
)

// Settings say what GC drops. One that is absent stays as it is, and -1 keeps everything.
type Settings struct {
	KeepOriginals *int `json:"keep_originals,omitempty" doc:"of how many of a model's newest versions the imported files are kept"`
	KeepEventDays *int `json:"keep_event_days,omitempty"`
}

var settingsTable = store.Table[Settings]("settings")

func (c *call) configure(_ context.Context, wanted Settings) (Settings, error) {
	stored, _, err := settingsTable.Read(c.store, nil)
	settings := Settings{cmp.Or(wanted.KeepOriginals, stored.KeepOriginals, new(-1)), cmp.Or(wanted.KeepEventDays, stored.KeepEventDays, new(-1))}
	if min(*settings.KeepOriginals, *settings.KeepEventDays) < -1 {
		return settings, fault.Usage.Errorf("a setting is a count, or -1 to keep everything")
	} else if err == nil && wanted != (Settings{}) {
		err = settingsTable.Write(c.store, nil, settings)
	}
	return settings, err
}

// Collected is the result of GC.
type Collected struct {
	Blobs       int   `json:"blobs" doc:"how many were erased"`
	BytesBefore int64 `json:"bytes_before"`
	BytesAfter  int64 `json:"bytes_after"`
}

func (c *call) gc(ctx context.Context, _ struct{}) (result Collected, err error) {
	result.BytesBefore = c.store.Size()
	settings, err := c.configure(ctx, Settings{})
	if err != nil {
		return result, err
	}
	err = firstError(os.RemoveAll(filepath.Join(c.store.Dir(), incomingFolder)), c.dropOriginals(*settings.KeepOriginals),
		c.dropEvents(*settings.KeepEventDays), c.dropUnusedOutlines(),
		prune(c.store, acceptedProposals, func(_ store.Key, p acceptedProposal) bool { return time.Since(p.Time) > day }))
	if err == nil {
		result.Blobs, err = c.store.Collect()
	}
	result.BytesAfter = c.store.Size()
	return result, err
}

// prune deletes records, in as many transactions as it takes.
func prune[T any](s *store.Store, table store.Table[T], dead func(store.Key, T) bool) error {
	var keys []store.Key
	err := s.View(func(tx *store.Tx) error {
		return table.Scan(tx, store.Range{}, func(key store.Key, record T) error {
			if dead(key, record) {
				keys = append(keys, key)
			}
			return nil
		})
	})
	for batch := range slices.Chunk(keys, 1000) {
		err = cmp.Or(err, s.Update(func(tx *store.Tx) (err error) {
			for _, key := range batch {
				err = cmp.Or(err, table.Delete(tx, key))
			}
			return err
		}))
	}
	return err
}

func (c *call) dropOriginals(keep int) error {
	if keep < 0 {
		return nil
	}
	models, err := store.Models.ReadAll(c.store, nil)
	for _, model := range models {
		err = cmp.Or(err, c.store.Update(func(tx *store.Tx) error {
			seen := 0
			return store.Versions.Scan(tx, store.Range{Prefix: model.Key(), Reverse: true}, func(key store.Key, v store.Version) error {
				if seen++; seen <= keep || len(v.Originals) == 0 {
					return nil
				}
				v.Originals = nil
				return store.Versions.Put(tx, key, v)
			})
		}))
	}
	return err
}

func (c *call) dropEvents(days int) error {
	if days < 0 {
		return nil
	}
	dropped := map[string]uint64{}
	// The ends move first, so that a cursor is refused before the events after it are gone.
	err := c.store.Update(func(tx *store.Tx) error {
		return eventEnds.Scan(tx, store.Range{}, func(audience store.Key, ends logEnds) error {
			err := eventTable.Scan(tx, store.Range{Prefix: audience}, func(_ store.Key, event loggedEvent) error {
				if time.Since(event.Time) < time.Duration(days)*day {
					return store.Stop
				}
				ends.Dropped = event.Number
				return nil
			})
			dropped[audience[0]] = ends.Dropped
			return firstError(err, eventEnds.Put(tx, audience, ends))
		})
	})
	if err != nil {
		return err
	}
	return prune(c.store, eventTable, func(key store.Key, event loggedEvent) bool { return event.Number <= dropped[key[0]] })
}

func (c *call) dropUnusedOutlines() error {
	versions, err := store.Versions.ReadAll(c.store, nil)
	if err != nil {
		return err
	}
	used := map[string]bool{}
	for _, version := range versions {
		used[version.Graph.String()] = true
	}
	err = prune(c.store, outlineHashes, func(key store.Key, hash graph.Hash) bool {
		used[hash.String()] = used[hash.String()] || used[key[0]]
		return !used[key[0]]
	})
	if err != nil {
		return err
	}
	return prune(c.store, outlines, func(key store.Key, _ *outline) bool { return !used[key[0]] })
}
