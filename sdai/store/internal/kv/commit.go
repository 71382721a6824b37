package kv

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dgraph-io/badger/v4"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Keys that start with '~' are this package's.
const (
	// Every commit sets this key, so that no compaction can drop all trace of the newest.
	commitKey = "~commit"

	// MaxKeySize bounds a key.
	MaxKeySize = 1 << 15
	// MaxValueSize bounds a value.
	MaxValueSize = 201 << 20

	entryOverhead = 48 // about what a log or a table adds to a key and its value
)

// Changes gives keys their new values. A nil value deletes its key.
type Changes map[string][]byte

// Size returns about how many bytes the changes take on the disk.
func (c Changes) Size() (size int) {
	for key, value := range c {
		size += len(key) + len(value) + entryOverhead
	}
	return size
}

// Commit makes any number of changes, all or none, and returns when they are durable.
func (db *DB) Commit(changes Changes) error {
	if len(changes) == 0 {
		return nil
	}
	for key, value := range changes {
		if len(key) > MaxKeySize || len(value) > MaxValueSize {
			return fault.Limit.Errorf("a record with a key of %d bytes and a value of %d is too large to store", len(key), len(value))
		}
	}
	db.committing.Lock()
	defer db.committing.Unlock()
	if failure := db.failed.Load(); failure != nil {
		return *failure
	}
	if err := db.compactIfDue(); err != nil {
		return err
	}
	err := db.commitOne(changes)
	if errors.Is(err, badger.ErrTxnTooBig) {
		return db.commitLarge(changes)
	}
	return err
}

// commitOne makes one transaction of Badger's.
func (db *DB) commitOne(changes Changes) error {
	txn := db.badger.NewTransaction(true)
	defer txn.Discard()
	if err := txn.Set([]byte(commitKey), []byte{1}); err != nil {
		return err
	}
	inMemTable, usesValueLog := 2*entryOverhead, false
	for key, value := range changes {
		var err error
		if value == nil {
			err = txn.Delete([]byte(key))
		} else {
			err = txn.Set([]byte(key), value)
		}
		if err != nil {
			return err
		}
		inMemTable += len(key) + entryOverhead
		if len(value) >= valueThreshold {
			usesValueLog = true
		} else {
			inMemTable += len(value)
		}
	}
	valueLog, err := db.openLogs()
	if err != nil {
		return err
	}
	defer valueLog.Close()
	db.unflushed.Store(min(db.unflushed.Load()+uint64(inMemTable), MemTableSize))
	if err := txn.Commit(); err != nil {
		return db.fail(err)
	}
	if err := db.sync(valueLog, usesValueLog); err != nil {
		return db.fail(err)
	}
	db.last.commit++
	if err := db.last.update(db.dir); err != nil {
		return db.fail(err)
	}
	return nil
}

// openLogs returns the value log that takes the next commit. It refuses logs that are gone, where the commit would be
// lost, and those that were cut, where Badger's goroutine would fault.
func (db *DB) openLogs() (*os.File, error) {
	if db.wedged.Load() {
		return nil, Damagef("a value log was cut while it was open")
	}
	valueLog := db.path(db.last.valueLog, valueLogExt)
	for path, size := range map[string]int64{valueLog: 2 * valueLogSize, db.path(db.memLog, memLogExt): 2 * MemTableSize} {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() < size {
			return nil, Damagef("%s was cut or removed while it was open", path)
		}
	}
	// Linux reports a failed write only to those who had the file open by then.
	return os.OpenFile(valueLog, os.O_RDWR, 0)
}

// fail stops all use of the database. After a failed sync the system may drop the data, and let the next sync succeed.
func (db *DB) fail(cause error) error {
	err := fmt.Errorf("a write to %s failed, and may or may not have been kept: mend the disk, then restart stepmesh "+
		"and run 'stepmesh check': %w", db.dir, cause)
	db.failed.CompareAndSwap(nil, &err)
	return *db.failed.Load()
}
