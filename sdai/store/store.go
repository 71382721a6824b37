// Package store keeps a node's data in one directory, on Badger.
//
// It holds two kinds of thing. Blobs are immutable, compressed and named by their hash; graphs and streams are made of
// them. Tables hold small typed records, and change only in transactions, which are durable when they return.
// Write blobs first and then the record that names them: a crash in between leaves only unreferenced blobs.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains no more.
package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/gofrs/flock"

	"github.com/stepmesh/stepmesh/internal/tenant"
)

// ErrLocked means that another process holds the directory.
var ErrLocked = errors.New("the directory is in use by another process")

// Store is an open directory. It is safe for concurrent use.
type Store struct {
	dir    string
	lock   *flock.Flock
	db     *badger.DB
	writer sync.Mutex // transactions run one at a time, so none ever conflicts
	graphs *graphCache

	readOnly bool // the disk was full when it opened

	using   gate // Collect enters alone
	reading gate // so does the swap of db
}

// Open opens the store in dir, and creates it if there is none.
func Open(dir string) (s *Store, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := tenant.RequireOwner(dir, "FORMAT"); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"), flock.SetPermissions(0o600))
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, ErrLocked
	}
	tenant.Enter(dir)
	defer func() {
		if err != nil {
			tenant.Leave(dir)
			err = errors.Join(err, lock.Unlock())
		}
	}()
	if err := checkFormat(dir); err != nil {
		return nil, err
	}
	if err := finishSwap(dir); err != nil {
		return nil, err
	}
	releaseReserve(dir) // a killed process leaves it
	db, err := openBadger(filepath.Join(dir, dbFolder))
	if err != nil {
		return nil, fmt.Errorf("cannot open the store in %s: %w", dir, err)
	}
	return &Store{dir: dir, lock: lock, db: db, readOnly: db.Opts().ReadOnly, graphs: newGraphCache()}, nil
}

// Dir returns the directory.
func (s *Store) Dir() string { return s.dir }

// Close releases the directory.
func (s *Store) Close() error {
	s.graphs.clear()
	releaseReserve(s.dir)
	err := closeBadger(s.db)
	tenant.Leave(s.dir)
	return errors.Join(err, s.lock.Unlock())
}

// Tx is a transaction. It sees one snapshot, and its own writes.
type Tx struct {
	txn       *badger.Txn
	committed []func()
}

// OnCommit runs do after the transaction has become durable.
func (tx *Tx) OnCommit(do func()) { tx.committed = append(tx.committed, do) }

// View runs read on a snapshot.
func (s *Store) View(read func(*Tx) error) error {
	return s.view(func(txn *badger.Txn) error { return read(&Tx{txn: txn}) })
}

func (s *Store) view(read func(*badger.Txn) error) error {
	defer s.reading.enter()()
	return s.db.View(read)
}

// Update runs write, and commits durably if it succeeds. Updates run one at a time, so keep them short.
func (s *Store) Update(write func(*Tx) error) error {
	if err := s.RequireSpace(0); err != nil {
		return err
	}
	var tx Tx
	err := func() error {
		s.writer.Lock()
		defer s.writer.Unlock()
		return s.db.Update(func(txn *badger.Txn) error {
			tx.txn = txn
			return write(&tx)
		})
	}()
	if err != nil {
		return err
	}
	for _, do := range tx.committed {
		do()
	}
	return nil
}
