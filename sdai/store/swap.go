package store

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// The database, its replacement while that is written, and itself while it is replaced.
const (
	dbFolder    = "db"
	newDBFolder = "db.new"
	oldDBFolder = "db.old"
)

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// wholeFolder names the one whole database, wherever a crash stopped a swap.
func wholeFolder(dir string) string {
	if !exists(filepath.Join(dir, dbFolder)) && exists(filepath.Join(dir, oldDBFolder)) {
		return newDBFolder
	}
	return dbFolder
}

// moveIn puts the whole database in its place.
func moveIn(dir string) error {
	if wholeFolder(dir) == dbFolder {
		return nil
	}
	if err := os.Rename(filepath.Join(dir, newDBFolder), filepath.Join(dir, dbFolder)); err != nil {
		return err
	}
	return safefile.SyncDir(dir)
}

// finishSwap leaves only the whole database.
func finishSwap(dir string) error {
	if err := moveIn(dir); err != nil {
		return err
	}
	return errors.Join(os.RemoveAll(filepath.Join(dir, newDBFolder)), os.RemoveAll(filepath.Join(dir, oldDBFolder)))
}

// replace puts a new database in the place of the old. Once fill has written it, it returns alone in the gate of work.
func (s *Store) replace(fill func(fresh *blobBatch) (leave func(), err error)) (err error) {
	if s.readOnly != nil {
		return s.RequireSpace(0)
	}
	defer func() { err = errors.Join(err, finishSwap(s.home)) }() // deleting is slow, and nobody waits for it here
	db, err := s.openFolder(newDBFolder, kv.Options{})
	if err != nil {
		return err
	}
	leave, err := fill(&blobBatch{store: &Store{dir: s.dir, db: db, changes: &changeLog{}}})
	if err != nil {
		return errors.Join(err, db.Close())
	}
	defer leave()
	if err := db.Close(); err != nil {
		return err
	}
	return s.reopen(func() error {
		if err := os.Rename(filepath.Join(s.home, dbFolder), filepath.Join(s.home, oldDBFolder)); err != nil {
			return err
		}
		// Even if the sync fails, the new database must take the place that is empty now.
		return errors.Join(safefile.SyncDir(s.home), moveIn(s.home))
	})
}

// reopen runs between while the database is closed. The caller is alone in the gate of work.
func (s *Store) reopen(between func() error) error {
	s.graphs.clear()
	if err := s.db.Close(); err != nil {
		return err
	}
	err := between()
	db, openErr := s.openFolder(dbFolder, kv.Options{Witnessed: true})
	if openErr == nil {
		s.db = db
	}
	return errors.Join(err, openErr)
}
