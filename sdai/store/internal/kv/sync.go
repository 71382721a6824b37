package kv

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/stepmesh/stepmesh/internal/safefile"
)

// These are variables so that tests need neither a failing disk nor another system.
var (
	// syncFile is F_FULLFSYNC on macOS, and FlushFileBuffers on Windows.
	syncFile = (*os.File).Sync
	// Badger syncs with msync, which reaches the medium on Linux, only the drive's cache on macOS, and is empty on Windows.
	msyncIsEnough = runtime.GOOS == "linux"
)

// sync makes the commit that Badger has just written durable.
func (db *DB) sync(valueLog *os.File, usedValueLog bool) error {
	if err := flushMappedFiles(); err != nil {
		return err
	}
	if usedValueLog { // Badger only logs a failure to sync it
		if err := syncFile(valueLog); err != nil {
			return err
		}
	}
	if exists(db.path(db.last.valueLog+1, valueLogExt)) {
		db.last.valueLog++
		db.dirSynced = false
	}
	if exists(db.path(db.memLog+1, memLogExt)) {
		db.memLog++
		db.dirSynced = false
	}
	if !db.dirSynced { // Badger does not wait for the names of its new logs
		if err := safefile.SyncDir(db.dir); err != nil {
			return err
		}
		db.dirSynced = true
	}
	if msyncIsEnough {
		return nil
	}
	return syncPath(db.path(db.memLog, memLogExt))
}

// syncTables syncs the tables that Badger has written, where it does not. On macOS, its sync of the manifest has
// emptied the drive's cache.
func syncTables(dir string) error {
	if runtime.GOOS != "windows" {
		return nil
	}
	err := flushMappedFiles()
	for _, id := range listFiles(dir, tableExt) {
		err = errors.Join(err, syncPath(filepath.Join(dir, fileName(id, tableExt))))
	}
	return err
}

func syncPath(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(syncFile(file), file.Close())
}
