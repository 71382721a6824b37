package kv

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/y"
)

// span is the keys from low to high, both included.
type span struct{ low, high []byte }

var allKeys = span{high: []byte{0xff}}

func (s span) overlaps(other span) bool {
	return bytes.Compare(s.low, other.high) <= 0 && bytes.Compare(other.low, s.high) <= 0
}

// liveTables is a second map of the tables that Badger has open, through which each read is checked.
type liveTables struct {
	dir    string
	badger *badger.DB

	mu        sync.RWMutex // read-locked during a read, and locked while the set changes
	loaded    bool
	closed    bool
	all       []liveTable
	levelZero int // a flushed memtable adds one, which is all that Badger changes of its own accord
	retryAt   int // after a compaction that could not run, the count at which to try again
}

type liveTable struct {
	*tableFile
	askedFor span // the keys that Badger looks for in it
}

// read runs one short read of Badger's. Damage in an index could end the process, so the indexes for the keys that it
// may reach are checked first. Damage in a block hides keys, so the blocks of those that it did reach are checked after.
func (l *liveTables) read(reachable span, do func() (reached span, err error)) error {
	if err := l.readLock(); err != nil {
		return err
	}
	defer l.mu.RUnlock()
	return catch("a table", func() error {
		if err := l.checkIndexes(reachable); err != nil {
			return err
		}
		reached, err := do()
		if err != nil {
			return err
		}
		return l.checkBlocks(reached)
	})
}

func (l *liveTables) checkIndexes(s span) error {
	for _, t := range l.all {
		if t.askedFor.overlaps(s) {
			if _, err := t.index(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *liveTables) checkBlocks(s span) error {
	for _, t := range l.all {
		if t.askedFor.overlaps(s) {
			if err := t.checkBlocks(t.blocksOf(s)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *liveTables) isCurrent() bool {
	return l.loaded && l.badger.Levels()[0].NumTables == l.levelZero
}

func (l *liveTables) readLock() error {
	for {
		l.mu.RLock()
		if l.isCurrent() {
			return nil
		}
		l.mu.RUnlock()
		l.mu.Lock()
		err := l.load()
		l.mu.Unlock()
		if err != nil {
			return err
		}
	}
}

func (l *liveTables) load() error {
	if l.closed {
		return badger.ErrDBClosed
	}
	if l.isCurrent() {
		return nil
	}
	l.unmap()
	var infos []badger.TableInfo
	err := catch("a table", func() error {
		infos = l.badger.Tables()
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(infos, func(a, b badger.TableInfo) int { return cmp.Or(a.Level-b.Level, y.CompareKeys(a.Left, b.Left)) })
	for i, info := range infos {
		file, err := mapTable(l.dir, info.ID)
		if err != nil {
			return err
		}
		t := liveTable{tableFile: file, askedFor: allKeys}
		if info.Level == 0 {
			l.levelZero++
		} else {
			// Below the top level, Badger asks the first table that does not end before the key.
			t.askedFor.high = y.ParseKey(info.Right)
			if i > 0 && infos[i-1].Level == info.Level {
				t.askedFor.low = y.ParseKey(infos[i-1].Right)
			}
		}
		l.all = append(l.all, t)
	}
	l.loaded = true
	return nil
}

func (l *liveTables) unmap() {
	for _, t := range l.all {
		t.unmap()
	}
	l.all, l.levelZero, l.loaded = nil, 0, false
}

func (l *liveTables) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unmap()
	l.closed = true
}

func (l *liveTables) size() (size uint64) {
	for _, t := range l.all {
		size += uint64(len(t.data))
	}
	return size
}

// Verify checks every block of every table, and that the next Open would find them.
func (db *DB) Verify() error {
	return db.tables.read(allKeys, func() (span, error) {
		listed, err := readManifest(db.dir)
		if errors.Is(err, fs.ErrNotExist) {
			return allKeys, Damagef("the manifest is missing")
		} else if err != nil {
			return allKeys, err
		}
		for _, t := range db.tables.all {
			isListed := slices.ContainsFunc(listed, func(id uint64) bool { return fileName(id, tableExt) == t.name })
			if !isListed || !exists(filepath.Join(db.dir, t.name)) {
				return allKeys, Damagef("the table %s is missing from the folder or the manifest", t.name)
			}
		}
		return allKeys, nil
	})
}
