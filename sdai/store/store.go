// Package store keeps a node's data in one directory, on Badger.
//
// It holds two kinds of thing. Blobs are immutable, compressed and named by their hash; graphs and streams are made of
// them. Tables hold small typed records, and change only in transactions, which are durable when they return.
// Write blobs first and then the record that names them: a crash in between leaves only unreferenced blobs.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains few more.
package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// ErrLocked means that another process holds the directory.
var ErrLocked = errors.New("the directory is in use by another process")

// Store is an open directory. It is safe for concurrent use.
type Store struct {
	dir    string
	home   string // where the database's folders are, which is dir except during Salvage
	lock   dirLock
	db     *kv.DB
	writer sync.Mutex // transactions run one at a time, so none ever conflicts
	graphs *graphCache

	readOnly error // why nothing can be written, if that was so when it opened

	using      gate // Restore enters alone
	working    gate // every read and write of db is inside, and its swap enters alone
	collecting sync.Mutex
	changes    *changeLog
}

// Open opens the store in dir, and creates it if there is none. On a full or read-only disk it opens for reading only.
// If commits are missing, or the database cannot be opened safely, the error is graph.ErrDamaged.
func Open(dir string) (*Store, error) {
	if err := safefile.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := lockDir(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: dir, home: dir, lock: lock, graphs: newGraphCache(), changes: &changeLog{}}
	if err := s.open(lock.writable); err != nil {
		return nil, errors.Join(err, lock.release())
	}
	return s, nil
}

func (s *Store) open(writable bool) error {
	found, err := readFormat(s.dir)
	if err != nil {
		return err
	}
	if writable {
		if err := finishSwap(s.dir); err != nil {
			return err
		}
		releaseReserve(s.dir) // a killed process leaves it
	}
	s.db, err = s.openFolder(wholeFolder(s.dir), kv.Options{ReadOnlyDisk: !writable, Witnessed: found >= witnessedFormat})
	if err != nil {
		return fmt.Errorf("cannot open the store in %s: %w", s.dir, err)
	}
	switch {
	case !writable:
		s.readOnly = fmt.Errorf("%s is read-only; nothing was changed", s.dir)
	case s.db.ReadOnly():
		s.readOnly = fmt.Errorf("the disk was full when %s was opened: restart stepmesh to write again", s.dir)
	case found < format:
		if err := writeFormat(s.dir); err != nil {
			return errors.Join(err, s.db.Close())
		}
	}
	return nil
}

func (s *Store) openFolder(name string, opts kv.Options) (*kv.DB, error) {
	opts.Free = s.freeOrPlenty
	return kv.Open(filepath.Join(s.home, name), opts)
}

// Dir returns the directory.
func (s *Store) Dir() string { return s.dir }

// Close releases the directory.
func (s *Store) Close() error {
	s.graphs.clear()
	releaseReserve(s.dir)
	return errors.Join(s.db.Close(), s.lock.release())
}

// Tx is a transaction. It sees one snapshot, and its own writes.
type Tx struct {
	snapshot  *kv.Snapshot
	writable  bool
	committed []func()
}

// OnCommit runs do after the transaction has become durable.
func (tx *Tx) OnCommit(do func()) { tx.committed = append(tx.committed, do) }

// View runs read on a snapshot.
func (s *Store) View(read func(*Tx) error) error {
	defer s.working.enter()()
	return s.db.View(func(snapshot *kv.Snapshot) error { return read(&Tx{snapshot: snapshot}) })
}

// Update runs write, and commits durably if it succeeds. It may be of any size. Updates run one at a time, so keep
// them short.
func (s *Store) Update(write func(*Tx) error) error {
	tx := Tx{writable: true}
	if err := s.update(&tx, write); err != nil {
		return err
	}
	for _, do := range tx.committed {
		do()
	}
	return nil
}

func (s *Store) update(tx *Tx, write func(*Tx) error) error {
	if s.readOnly != nil {
		return s.RequireSpace(0)
	}
	defer s.working.enter()()
	s.writer.Lock()
	defer s.writer.Unlock()
	err := s.db.View(func(snapshot *kv.Snapshot) error {
		tx.snapshot = snapshot
		return write(tx)
	})
	if err != nil {
		return err
	}
	if err := s.requireSpaceFor(tx.snapshot.Changes); err != nil {
		return err
	}
	return s.commit(tx.snapshot.Changes)
}

// commit must be called inside the gate of work.
func (s *Store) commit(changes kv.Changes) error {
	defer s.changes.noteAll(changes)
	return s.db.Commit(changes)
}

func (tx *Tx) set(key, value []byte) error {
	if !tx.writable {
		return errors.New("a transaction of View cannot write")
	}
	tx.snapshot.Set(key, value)
	return nil
}
