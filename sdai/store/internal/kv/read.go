package kv

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/dgraph-io/badger/v4"
)

// Snapshot is the database at one moment, under the changes that were made to the snapshot itself.
type Snapshot struct {
	Changes Changes

	db  *DB
	txn *badger.Txn
}

// View runs read on a snapshot.
func (db *DB) View(read func(*Snapshot) error) error {
	if db.badger.IsClosed() {
		return badger.ErrDBClosed
	}
	db.committing.RLock()
	if failure := db.failed.Load(); failure != nil {
		db.committing.RUnlock()
		return *failure
	}
	txn := db.badger.NewTransaction(false)
	db.committing.RUnlock()
	defer txn.Discard()
	return read(&Snapshot{Changes: maps.Clone(db.unfinished), db: db, txn: txn})
}

// Set changes the snapshot. A nil value deletes the key.
func (s *Snapshot) Set(key, value []byte) {
	if s.Changes == nil {
		s.Changes = Changes{}
	}
	s.Changes[string(key)] = value
}

// Get returns the value of a key. It is nil if there is none, and empty if it cannot be read.
func (s *Snapshot) Get(key []byte) (value []byte, err error) {
	if value, changed := s.Changes[string(key)]; changed {
		return value, nil
	}
	only := span{key, key}
	err = s.db.tables.read(only, func() (span, error) {
		item, err := s.txn.Get(key)
		if errors.Is(err, badger.ErrKeyNotFound) {
			return only, nil
		}
		if err == nil {
			value = s.db.valueOf(item)
		}
		return only, err
	})
	if err != nil {
		return nil, err
	}
	return value, nil
}

func (db *DB) valueOf(item *badger.Item) (value []byte) {
	fault := catch("a value", func() error {
		value, _ = item.ValueCopy(nil) // Badger gives none for a value that fails its checksum
		return nil
	})
	if fault != nil {
		db.wedged.Store(true)
	}
	if len(value) == 0 {
		return []byte{}
	}
	return value
}

// Range selects the keys that start with Prefix.
type Range struct {
	Prefix   []byte
	Start    []byte // the first key to visit; nil starts at the end that Reverse names
	Reverse  bool
	KeysOnly bool // a value is then any but nil
}

// order compares keys in the order of the visit.
func (r Range) order(a, b []byte) int {
	if r.Reverse {
		return bytes.Compare(b, a)
	}
	return bytes.Compare(a, b)
}

// between returns the span of two keys that are in the order of the visit.
func (r Range) between(from, to []byte) span {
	if r.Reverse {
		return span{to, from}
	}
	return span{from, to}
}

// ends returns the bounds at which the visit starts and stops.
func (r Range) ends() (start, stop []byte) {
	start, stop = r.Prefix, bytes.Clone(r.Prefix)
	stop[len(stop)-1]++ // no prefix ends with 0xff, and this is no key
	if r.Reverse {
		start, stop = stop, start
	}
	if r.Start != nil {
		start = r.Start
	}
	return start, stop
}

type pair struct{ key, value []byte }

// Scan visits the keys in a range, in order. It does not see the changes that visit makes.
func (s *Snapshot) Scan(r Range, visit func(key, value []byte) error) error {
	changed := s.changedIn(r)
	emit := func(p pair) error {
		if p.value == nil {
			return nil
		}
		return visit(p.key, p.value)
	}
	err := s.scanStored(r, func(stored pair) error {
		for len(changed) > 0 && r.order(changed[0].key, stored.key) <= 0 {
			next := changed[0]
			changed = changed[1:]
			if err := emit(next); err != nil || bytes.Equal(next.key, stored.key) {
				return err
			}
		}
		return emit(stored)
	})
	for i := 0; i < len(changed) && err == nil; i++ {
		err = emit(changed[i])
	}
	return err
}

func (s *Snapshot) changedIn(r Range) (changed []pair) {
	start, _ := r.ends()
	prefix := string(r.Prefix)
	for key, value := range s.Changes {
		if strings.HasPrefix(key, prefix) && r.order(start, []byte(key)) <= 0 {
			changed = append(changed, pair{[]byte(key), value})
		}
	}
	slices.SortFunc(changed, func(a, b pair) int { return r.order(a.key, b.key) })
	return changed
}

// A scan reads a page at a time, and visits it once it is checked. Pages start small, since many scans want one key.
const (
	firstPageKeys = 4
	mostPageKeys  = 1024
	mostPageBytes = 1 << 20
)

func (s *Snapshot) scanStored(r Range, visit func(pair) error) error {
	for most := firstPageKeys; ; most = min(8*most, mostPageKeys) {
		page, next, err := s.readPage(r, most)
		if err != nil {
			return err
		}
		for _, p := range page {
			if err := visit(p); err != nil {
				return err
			}
		}
		if next == nil {
			return nil
		}
		r.Start = next
	}
}

// readPage returns the first pairs of a range, and the key that follows them, if any.
func (s *Snapshot) readPage(r Range, most int) (page []pair, next []byte, err error) {
	start, stop := r.ends()
	err = s.db.tables.read(r.between(start, stop), func() (span, error) {
		iterator := s.txn.NewIterator(badger.IteratorOptions{Prefix: r.Prefix, Reverse: r.Reverse})
		defer iterator.Close()
		size := 0
		for iterator.Seek(start); iterator.Valid(); iterator.Next() {
			p := pair{key: iterator.Item().KeyCopy(nil), value: []byte{}}
			if len(page) == most || size > mostPageBytes {
				next = p.key
				return r.between(start, next), nil
			}
			if !r.KeysOnly {
				p.value = s.db.valueOf(iterator.Item())
			}
			page, size = append(page, p), size+len(p.value)
		}
		return r.between(start, stop), nil
	})
	return page, next, err
}
