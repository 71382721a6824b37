package kv

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// contents is what a folder holds before Badger opens it.
type contents struct {
	isNew     bool
	witnessed bool
	witness   witness
	tables    []uint64
	memLogs   map[uint64]int64 // by id, where the last whole commit ends
}

func (c contents) memBytes() (total uint64) {
	for _, end := range c.memLogs {
		total += uint64(end)
	}
	return total
}

// inspect refuses a database that lacks a commit, or that Badger cannot open safely. It changes nothing, whereas Badger
// would delete the tables that a cut manifest has lost, and cut a log at its first flaw.
func inspect(dir string, needsWitness bool) (found contents, err error) {
	found.witness, err = readWitness(dir)
	found.witnessed = err == nil
	if !errors.Is(err, fs.ErrNotExist) && err != nil {
		return found, err
	}
	if needsWitness && !found.witnessed {
		return found, Damagef("the file %s is missing", witnessFile)
	}
	found.tables, err = readManifest(dir)
	if errors.Is(err, fs.ErrNotExist) {
		found.isNew = !found.witnessed && listFiles(dir, tableExt) == nil
		if !found.isNew {
			return found, Damagef("the manifest is missing")
		}
	} else if err != nil {
		return found, err
	}
	reached, err := inspectTables(dir, found.tables)
	if err != nil {
		return found, err
	}
	return found, found.inspectMemLogs(dir, reached)
}

// readManifest returns the ids of the tables that make up the database.
func readManifest(dir string) (tables []uint64, err error) {
	file, err := os.Open(filepath.Join(dir, badger.ManifestFilename))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	manifest, _, err := badger.ReplayManifestFile(file, 0, badgerOptions(dir))
	if err != nil {
		return nil, Damagef("the manifest cannot be read")
	}
	return slices.Sorted(maps.Keys(manifest.Tables)), nil
}

// inspectTables checks what Badger reads of each table when it opens, and returns the newest commit in them.
func inspectTables(dir string, ids []uint64) (reached uint64, err error) {
	for _, id := range ids {
		t, err := mapTable(dir, id)
		if err != nil {
			return 0, err
		}
		err = catch(t.name, func() error { return t.checkBlocks(t.blocks[len(t.blocks)-1:]) })
		t.unmap()
		if err != nil {
			return 0, err
		}
		reached = max(reached, t.newest)
	}
	return reached, nil
}

// inspectMemLogs checks that the logs go on from the tables without a gap, at least as far as the witness.
func (c *contents) inspectMemLogs(dir string, reached uint64) error {
	c.memLogs = map[uint64]int64{}
	for _, id := range listFiles(dir, memLogExt) {
		log, err := os.ReadFile(filepath.Join(dir, fileName(id, memLogExt)))
		if err != nil {
			return err
		}
		commits, end := wholeCommits(log)
		c.memLogs[id] = end
		for _, commit := range commits {
			if commit > reached+1 && c.witnessed {
				return Damagef("the commits from %d to %d are missing", reached+1, commit-1)
			}
			reached = max(reached, commit)
		}
	}
	if reached < c.witness.commit {
		return Damagef("the commits from %d to %d are missing", reached+1, c.witness.commit)
	}
	return nil
}
