package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// The database, its replacement while that is written, and itself while it is replaced.
const (
	dbFolder    = "db"
	newDBFolder = "db.new"
	oldDBFolder = "db.old"
)

// finishSwap leaves one whole database, wherever a crash stopped Collect or Restore.
func finishSwap(dir string) error {
	path := func(name string) string { return filepath.Join(dir, name) }
	_, missing := os.Stat(path(dbFolder))
	if _, err := os.Stat(path(oldDBFolder)); err == nil && errors.Is(missing, fs.ErrNotExist) {
		if err := os.Rename(path(newDBFolder), path(dbFolder)); err != nil {
			return err
		}
		safefile.SyncDir(dir)
	}
	return errors.Join(os.RemoveAll(path(newDBFolder)), os.RemoveAll(path(oldDBFolder)))
}

// Size returns the bytes that the database holds on the disk.
func (s *Store) Size() (size int64) {
	entries, _ := os.ReadDir(filepath.Join(s.dir, dbFolder)) // empty for a moment during Collect
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += allocated(info)
		}
	}
	return size
}

// roots returns all that versions and pins name.
func roots(tx *Tx) (all Pin, err error) {
	err = Versions.Scan(tx, Range{}, func(_ Key, v Version) error {
		all.Graphs = append(all.Graphs, v.Graph)
		for _, original := range v.Originals {
			all.Streams = append(all.Streams, original.Stream)
		}
		return nil
	})
	return all, errors.Join(err, Pins.Scan(tx, Range{}, func(_ Key, p Pin) error {
		all.Graphs, all.Streams, all.Blobs = append(all.Graphs, p.Graphs...), append(all.Streams, p.Streams...), append(all.Blobs, p.Blobs...)
		return nil
	}))
}

func (s *Store) blobsOf(p Pin) (map[graph.Hash]bool, error) {
	blobs := map[graph.Hash]bool{}
	add := func(hashes ...graph.Hash) {
		for _, hash := range hashes {
			blobs[hash] = true
		}
	}
	for _, digest := range p.Graphs {
		if !blobs[digest] {
			manifest, err := s.manifest(digest)
			if err != nil {
				return nil, err
			}
			add(append(manifest.Packs, digest)...)
		}
	}
	for _, name := range p.Streams {
		chunks, err := s.StreamChunks(name)
		if err != nil {
			return nil, err
		}
		add(append(chunks, name)...)
	}
	add(p.Blobs...)
	return blobs, nil
}

// Collect erases the blobs that no version or pin names, and every trace of deleted records. Badger keeps deleted
// bytes for as long as it likes, so Collect writes what is left to a new database. Reads go on meanwhile; writes wait.
func (s *Store) Collect() (erased int, err error) {
	defer s.using.enterAlone()()
	s.writer.Lock()
	defer s.writer.Unlock()
	var named Pin
	if err := s.View(func(tx *Tx) (err error) { named, err = roots(tx); return err }); err != nil {
		return 0, err
	}
	live, err := s.blobsOf(named)
	if err != nil {
		return 0, err
	}
	fresh := filepath.Join(s.dir, newDBFolder)
	err = s.fill(fresh, func(put func(key, value []byte) error) error {
		return s.each(func(key []byte) bool {
			dead := key[0] == blobPrefix && !live[graph.Hash(key[1:])]
			if dead {
				erased++
			}
			return !dead
		}, put)
	})
	if err != nil {
		return 0, errors.Join(err, os.RemoveAll(fresh))
	}
	return erased, s.swap()
}

func (s *Store) swap() error {
	defer s.reading.enterAlone()()
	s.graphs.clear()
	current := filepath.Join(s.dir, dbFolder)
	err := s.db.Close()
	if err == nil {
		err = os.Rename(current, filepath.Join(s.dir, oldDBFolder))
		safefile.SyncDir(s.dir)
	}
	err = errors.Join(err, finishSwap(s.dir))
	db, openErr := openBadger(current)
	if openErr == nil {
		s.db = db
	}
	return errors.Join(err, openErr)
}

// each visits the entries of one snapshot whose keys are wanted.
func (s *Store) each(wanted func(key []byte) bool, visit func(key, value []byte) error) error {
	return s.view(func(txn *badger.Txn) error {
		// An iterator ends in silence at a damaged block.
		if err := verifyTables(s.db); err != nil {
			return fmt.Errorf("%w: %w", graph.ErrDamaged, err)
		}
		entries := txn.NewIterator(badger.IteratorOptions{})
		defer entries.Close()
		for entries.Rewind(); entries.Valid(); entries.Next() {
			item := entries.Item()
			if !wanted(item.Key()) {
				continue
			}
			value, err := item.ValueCopy(nil)
			if err != nil || len(value) == 0 {
				return errors.Join(fmt.Errorf("%w: run 'stepmesh check'", graph.ErrDamaged), err)
			}
			if err := visit(bytes.Clone(item.Key()), value); err != nil {
				return err
			}
		}
		return nil
	})
}

// fill makes a database from the entries that source puts.
func (s *Store) fill(dir string, source func(put func(key, value []byte) error) error) error {
	db, err := openBadger(dir)
	if err != nil {
		return err
	}
	batch := blobBatch{store: &Store{dir: s.dir, db: db}}
	err = source(func(key, value []byte) error { return batch.addEntry(badger.NewEntry(key, value)) })
	if err == nil {
		err = batch.flush()
	}
	return errors.Join(err, db.Close())
}
