package store

import (
	"context"

	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// rewrite copies what is left to a new database, while work goes on in the old.
func (s *Store) rewrite(ctx context.Context, c *Collection) error {
	defer s.changes.watch()()
	return s.replace(func(fresh *blobBatch) (leave func(), err error) {
		r := rewriting{from: s, to: fresh, erased: map[string]bool{}}
		var skipped []string
		err = s.View(func(tx *Tx) (err error) {
			c.Losses, skipped, err = s.copyAll(tx, false, func(key, value []byte) error { return r.put(ctx, key, value) })
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, key := range skipped {
			r.erased[key] = true
		}
		leave, err = r.catchUp(ctx)
		c.Erased += len(r.erased)
		return leave, err
	})
}

// rewriting is a copy of the database that is being made while that changes.
type rewriting struct {
	from   *Store
	to     *blobBatch
	erased map[string]bool // the keys of the blobs that the copy leaves out
}

func (r rewriting) put(ctx context.Context, key, value []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	delete(r.erased, string(key))
	return r.to.put(key, value)
}

// catchUp copies what has been written meanwhile, and returns alone in the gate of work with nothing left to copy.
func (r rewriting) catchUp(ctx context.Context) (leave func(), err error) {
	const fewEnough = 64 // to copy while all others wait
	changed := r.from.changes.take()
	for {
		if err := r.copyKeys(ctx, changed); err != nil {
			return nil, err
		}
		if leave, err = r.from.working.enterAlone(ctx); err != nil {
			return nil, err
		}
		changed = r.from.changes.take()
		if len(changed) <= fewEnough {
			break
		}
		leave()
	}
	if err := r.copyKeys(ctx, changed); err != nil {
		leave()
		return nil, err
	}
	return leave, nil
}

// copyKeys needs no gate, since only its caller ever swaps the database.
func (r rewriting) copyKeys(ctx context.Context, keys map[string]bool) error {
	return r.from.db.View(func(snapshot *kv.Snapshot) error {
		for key := range keys {
			value, err := snapshot.Get([]byte(key))
			if err != nil {
				return err
			}
			if err := r.put(ctx, []byte(key), value); err != nil {
				return err
			}
		}
		return r.to.flush()
	})
}
