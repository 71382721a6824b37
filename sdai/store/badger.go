package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

// memTableSize also bounds the table that Badger writes when it closes, or when it opens after a crash.
const memTableSize = 16 << 20

// openBadger opens for reading only if the disk is too full for what Badger writes of its own accord.
func openBadger(dir string) (*badger.DB, error) {
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	tables, unclean := 0, false
	for _, file := range files {
		kind := filepath.Ext(file.Name())
		// A kill between making a log and giving it a size leaves an empty file, which Badger refuses to open.
		if info, err := file.Info(); err == nil && info.Size() == 0 && slices.Contains([]string{".mem", ".vlog"}, kind) {
			_ = os.Remove(filepath.Join(dir, file.Name())) // else Badger reports it
		} else if kind == ".sst" {
			tables++
		} else if kind == ".mem" {
			unclean = true
		}
	}
	free, err := measureFree(dir)
	full := err == nil && free < 2*memTableSize
	if full && (unclean || len(files) == 0) {
		return nil, fmt.Errorf("the disk is full, and opening needs %d MiB of it; nothing is lost", 2*memTableSize>>20)
	}
	return badger.Open(badger.DefaultOptions(dir).
		WithLogger(nil).
		WithReadOnly(full).
		WithMetricsEnabled(false).
		WithSyncWrites(true).
		WithDetectConflicts(false).
		WithMemTableSize(memTableSize).
		WithNumMemtables(3).
		WithNumCompactors(2).
		WithValueThreshold(1 << 10).
		WithValueLogFileSize(256 << 20).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithChecksumVerificationMode(options.OnBlockRead).
		WithVerifyValueChecksum(true).
		// Each short command leaves a table, and ends before Badger's own compaction starts.
		WithCompactL0OnClose(tables > 6 && free > spaceFloor+tableBytes(dir)))
}

func tableBytes(dir string) (total uint64) {
	files, _ := os.ReadDir(dir) // Badger reports a folder that cannot be read
	for _, file := range files {
		if info, err := file.Info(); err == nil && filepath.Ext(file.Name()) == ".sst" {
			total += uint64(info.Size())
		}
	}
	return total
}

// verifyTables checks every block of every table. Badger 4.9 panics while it words the error for a damaged one.
func verifyTables(db *badger.DB) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("a block of the database fails its checksum")
		}
	}()
	return db.VerifyChecksum()
}

// closeBadger leaves the database as a crash would if the disk has no room for its last table.
func closeBadger(db *badger.DB) error {
	opts, need := db.Opts(), uint64(memTableSize)
	if opts.CompactL0OnClose {
		need += tableBytes(opts.Dir)
	}
	if free, err := measureFree(opts.Dir); err == nil && free < need && !opts.ReadOnly {
		return fmt.Errorf("the disk that holds %s is full: free some space before the next start; nothing is lost", opts.Dir)
	}
	return db.Close()
}
