package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

const salvageFolder = "salvage"

// Salvaged is a store made of what could be read of a damaged one.
type Salvaged struct {
	*Store
	Losses []Loss // the records that are known to be gone

	doubts kv.Doubts
}

// InDoubt reports whether a table may lack records, or hold some that had been changed or deleted.
func (s Salvaged) InDoubt(table string) bool {
	return s.doubts.Touch(Table[struct{}](table).encodeKey(nil))
}

// Salvage copies what can be read of the store in dir, which need not open, and lets mend put the copy in order. Only if
// that succeeds does the copy take the store's place. The damaged database is kept in the folder that is returned.
func Salvage(dir string, mend func(Salvaged) error) (aside string, err error) {
	if !exists(filepath.Join(dir, formatFile)) && !exists(filepath.Join(dir, dbFolder)) {
		return "", fault.NotFound.Errorf("there is no store in %s", dir)
	}
	lock, err := lockDir(dir)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, lock.release()) }()
	if !lock.writable {
		return "", fmt.Errorf("%s is read-only: copy it to another disk, and repair the copy", dir)
	}
	found, err := readFormat(dir)
	isOursButGarbled := errors.Is(err, errNoFormat) && exists(filepath.Join(dir, dbFolder))
	if err != nil && !isOursButGarbled {
		return "", err
	}
	home := filepath.Join(dir, salvageFolder)
	if err := errors.Join(finishSwap(dir), os.RemoveAll(home), os.Mkdir(home, 0o700)); err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(home)) }()
	if err := salvageInto(home, dir, found != 1, mend); err != nil {
		return "", err
	}
	return setAside(dir, filepath.Join(home, dbFolder))
}

func salvageInto(home, dir string, witnessed bool, mend func(Salvaged) error) (err error) {
	s := Salvaged{Store: &Store{dir: dir, home: home, graphs: newGraphCache(), changes: &changeLog{}}}
	if s.db, err = s.openFolder(dbFolder, kv.Options{}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	batch := blobBatch{store: s.Store}
	s.doubts, err = kv.Salvage(filepath.Join(dir, dbFolder), witnessed, func(key, value []byte) error {
		if len(value) > 0 {
			return batch.put(key, value)
		}
		if key[0] == tablePrefix {
			s.Losses = append(s.Losses, lossOf(key))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := batch.flush(); err != nil {
		return err
	}
	return mend(s)
}

// setAside swaps the databases as replace does, so that Open finishes after a crash. An empty folder stands in for the
// old one, which Open would delete.
func setAside(dir, fresh string) (aside string, err error) {
	if aside, err = os.MkdirTemp(dir, "damaged-"+time.Now().UTC().Format("20060102-150405-")); err != nil {
		return "", err
	}
	if err := os.Rename(fresh, filepath.Join(dir, newDBFolder)); err != nil {
		return "", err
	}
	if err := os.Mkdir(filepath.Join(dir, oldDBFolder), 0o700); err != nil {
		return "", err
	}
	if err := safefile.SyncDir(dir); err != nil {
		return "", err
	}
	if err := os.Rename(filepath.Join(dir, dbFolder), filepath.Join(aside, dbFolder)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return "", err
	}
	if err := safefile.SyncDir(aside); err != nil {
		return "", err
	}
	if err := finishSwap(dir); err != nil {
		return "", err
	}
	return aside, writeFormat(dir)
}
