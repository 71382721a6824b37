package store

import (
	"context"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// shrink erases blobs where they lie, for a disk that has no room for a copy.
func (s *Store) shrink(ctx context.Context, c *Collection) error {
	releaseReserve(s.dir)
	if err := s.deleteUnnamed(ctx, c); err != nil {
		return err
	}
	shrinking, err := s.db.PlanShrinking()
	for err == nil && !shrinking.Done() {
		err = s.alone(ctx, shrinking.Step)
	}
	return err
}

// deleteUnnamed deletes the keys of the blobs that nothing names, and reopens the database as PlanShrinking needs it.
func (s *Store) deleteUnnamed(ctx context.Context, c *Collection) error {
	defer s.changes.watch()()
	dead := kv.Changes{}
	err := s.View(func(tx *Tx) error {
		named, whole, err := s.namedBlobs(tx)
		if err != nil {
			return err
		}
		if !whole {
			c.Losses, err = s.rootsThatLack(tx, func(graph.Hash) bool { return true })
			return err
		}
		return tx.snapshot.Scan(allBlobKeys, func(key, _ []byte) error {
			if !named[graph.Hash(key[1:])] {
				dead[string(key)] = nil
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	return s.alone(ctx, func() error {
		for key := range s.changes.take() {
			delete(dead, key)
		}
		if !s.db.HasRoom(3 * uint64(dead.Size())) {
			return s.RequireSpace(dead.Size())
		}
		if err := s.db.Commit(dead); err != nil {
			return err
		}
		c.Erased = len(dead)
		return s.reopen(func() error { return nil })
	})
}

// alone runs short work while nothing else reads or writes.
func (s *Store) alone(ctx context.Context, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	leave, err := s.working.enterAlone(ctx)
	if err != nil {
		return err
	}
	defer leave()
	return work()
}
