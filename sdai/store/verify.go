package store

import (
	"errors"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Verifier checks stored data against its hashes, and each blob only once.
type Verifier struct {
	store   *Store
	results map[graph.Hash]error
}

// NewVerifier returns a verifier. It empties the cache, so that what it finds is also what later reads meet.
func (s *Store) NewVerifier() *Verifier {
	s.graphs.clear()
	return &Verifier{s, map[graph.Hash]error{}}
}

// Blobs returns how many blobs have been checked.
func (v *Verifier) Blobs() int { return len(v.results) }

// Records checks the database's tables, and that every record can be read.
func (v *Verifier) Records() error {
	return v.store.View(func(tx *Tx) error {
		if err := v.store.db.Verify(); err != nil {
			return err
		}
		var losses []Loss
		err := tx.snapshot.Scan(allRecords, func(key, value []byte) error {
			if len(value) == 0 {
				losses = append(losses, lossOf(key))
			}
			return nil
		})
		return errors.Join(err, errorOf(losses))
	})
}

// Content checks all that a pin names.
func (v *Verifier) Content(p Pin) error {
	blobs := blobSet{}
	err := v.store.addBlobs(blobs, p)
	for hash := range blobs {
		result, checked := v.results[hash]
		if !checked {
			_, result = v.store.Blob(hash)
			v.results[hash] = result
		}
		if result != nil {
			return result
		}
	}
	return err
}
