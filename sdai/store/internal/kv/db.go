// Package kv is Badger, made to tell the truth about damage.
//
// Badger reads a damaged block as absent, cuts a damaged log short, compacts the loss in, and ends the process on some
// damage. So this package reads Badger's files itself: before Badger opens them, around each read, and before each
// compaction. It also lifts the limit on the size of a commit, and makes the syncs that Badger leaves out.
//
// No value is empty. An empty one stands for a value that cannot be read, and may be stored to say so.
package kv

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

const (
	// MemTableSize bounds the table that Badger writes when it closes, or when it opens after a crash.
	MemTableSize = 16 << 20

	valueThreshold = 1 << 10 // a value of this size goes to a value log
	valueLogSize   = 256 << 20
	spareRoom      = 2 << 20 // for the small files that Badger writes when it opens and closes
)

// Options say how to open a database.
type Options struct {
	ReadOnlyDisk bool
	Witnessed    bool          // the database exists, and has a witness; else it gets one
	Free         func() uint64 // the room on the disk
}

// DB is an open database. It is safe for concurrent use.
type DB struct {
	dir    string
	mirror string // the temporary folder that Badger opened in place of dir, if any
	free   func() uint64
	badger *badger.DB
	tables liveTables

	// The value logs before this one take no more values, and the tables have all the pointers into them.
	firstValueLog uint64

	committing sync.RWMutex // a snapshot starts only between two whole, synced commits
	last       witness
	memLog     uint64 // the id of the log of the memtable that takes commits
	dirSynced  bool
	unflushed  atomic.Uint64 // about how many bytes the memtables hold
	unfinished Changes       // of a large commit that a read-only database could not finish

	failed atomic.Pointer[error] // a commit may be partly written, so nothing more is read or written
	wedged atomic.Bool           // a fault left one of Badger's locks held, so it can neither write nor close
}

// Open opens the database in dir, or makes it. It opens for reading only if the disk is read-only, or too full for what
// Badger writes of its own accord. A database that it refuses as damaged is left as it was.
func Open(dir string, opts Options) (*DB, error) {
	found, err := inspect(dir, opts.Witnessed)
	if err != nil {
		return nil, err
	}
	db := &DB{dir: dir, free: opts.Free}
	db.unflushed.Store(found.memBytes())
	readOnly := opts.ReadOnlyDisk || !db.HasRoom(0)
	if readOnly && found.isNew {
		return nil, errors.New("the disk is full or read-only, so no store can be made on it")
	}
	if opts.ReadOnlyDisk {
		db.mirror, err = mirror(dir, found)
	} else if err = os.Mkdir(dir, 0o700); errors.Is(err, fs.ErrExist) {
		err = nil
	}
	if err == nil {
		err = db.start(found, readOnly)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	if readOnly || found.witnessed {
		return db, nil
	}
	return db.adopt(found, opts)
}

func (db *DB) start(found contents, readOnly bool) (err error) {
	dir := db.dir
	if db.mirror != "" {
		dir = db.mirror
	}
	if err := tidy(dir, found, readOnly); err != nil {
		return err
	}
	if db.badger, err = badger.Open(badgerOptions(dir).WithReadOnly(readOnly)); err != nil {
		db.badger = nil
		return err
	}
	db.tables.dir, db.tables.badger = dir, db.badger
	db.last.commit = db.badger.MaxVersion()
	db.last.valueLog = newest(listFiles(dir, valueLogExt))
	if found.memBytes() == 0 {
		db.firstValueLog = db.last.valueLog
	}
	db.memLog = newest(listFiles(dir, memLogExt))
	return db.finishLargeCommit()
}

func badgerOptions(dir string) badger.Options {
	return badger.DefaultOptions(dir).
		WithLogger(nil).
		WithBypassLockGuard(true). // the store holds a lock
		WithMetricsEnabled(false).
		WithSyncWrites(true).
		WithDetectConflicts(false).
		WithMemTableSize(MemTableSize).
		WithNumMemtables(3).
		WithNumCompactors(0). // compactIfDue checks the tables first
		WithNumLevelZeroTablesStall(1 << 30).
		WithValueThreshold(valueThreshold).
		WithValueLogFileSize(valueLogSize).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithChecksumVerificationMode(options.OnBlockRead).
		WithVerifyValueChecksum(true)
}

// adopt gives a database its first witness.
func (db *DB) adopt(found contents, opts Options) (*DB, error) {
	if len(found.memLogs) > 0 {
		// Their commits need not be numbered without gaps. Closing moves them to tables.
		if err := db.Close(); err != nil {
			return nil, err
		}
		return Open(db.dir, opts)
	}
	err := db.last.create(db.dir)
	if err == nil && !found.isNew {
		err = db.commitOne(nil)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// ReadOnly reports whether the database takes no commits.
func (db *DB) ReadOnly() bool { return db.badger.Opts().ReadOnly || db.unfinished != nil }

// HasRoom reports whether the disk can take size more bytes, and then what Badger writes when it closes. Badger writes
// through mapped files, where a full disk would kill the process instead of returning an error.
func (db *DB) HasRoom(size uint64) bool {
	return db.free() >= size+db.unflushed.Load()+spareRoom
}

// Close leaves the database as a crash would, if Badger cannot close it safely. No commit is lost by that.
func (db *DB) Close() (err error) {
	db.tables.close()
	switch {
	case db.badger == nil || db.badger.IsClosed() || db.wedged.Load() || db.failed.Load() != nil:
	case db.badger.Opts().ReadOnly:
		err = db.badger.Close()
	case db.unflushed.Load() > 0 && db.free() < db.unflushed.Load()+spareRoom/2:
		err = fmt.Errorf("the disk that holds %s is full: free some space before the next start; nothing is lost", db.dir)
	default:
		err = errors.Join(catch("the database", db.badger.Close), syncTables(db.dir))
	}
	if db.mirror != "" {
		err = errors.Join(err, os.RemoveAll(db.mirror))
	}
	return err
}

func (db *DB) path(id uint64, ext string) string { return filepath.Join(db.dir, fileName(id, ext)) }
