package kv

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// withSync makes a hook see each sync, and stand in for it. Unless onLinux is set, the database syncs as on other systems.
func withSync(t *testing.T, onLinux bool, hook func(ext string) error) {
	t.Helper()
	wasEnough := msyncIsEnough
	syncFile, msyncIsEnough = func(file *os.File) error { return hook(filepath.Ext(file.Name())) }, onLinux
	t.Cleanup(func() { syncFile, msyncIsEnough = (*os.File).Sync, wasEnough })
}

func TestWhereMsyncIsNotEnoughBothLogsAreSynced(t *testing.T) {
	db := open(t, t.TempDir())
	var synced []string
	withSync(t, false, func(ext string) error {
		synced = append(synced, ext)
		return nil
	})
	set(t, db, "key", large("text"))
	if want := []string{valueLogExt, memLogExt}; !slices.Equal(synced, want) {
		t.Errorf("synced %v, want %v", synced, want)
	}
	if !db.badger.Opts().SyncWrites {
		t.Error("Badger does not call msync")
	}
}

func TestAFailedSyncFailsTheCommitAndAllThatFollows(t *testing.T) {
	db, failure := open(t, t.TempDir()), errors.New("input/output error")
	withSync(t, true, func(string) error { return failure })
	commitErr := db.Commit(Changes{"key": []byte(large("text"))})
	_, readErr := get(db, "key")
	for _, err := range []error{commitErr, readErr, db.Commit(Changes{"key": []byte("needs no sync of ours")})} {
		if !errors.Is(err, failure) {
			t.Errorf("got the error %v, want that of the sync", err)
		}
	}
}

const manyKeys = 25_000 // with their values, more than one transaction of Badger's holds

func TestNoReaderSeesAPartOfALargeCommit(t *testing.T) {
	db := open(t, t.TempDir())
	seen := make(chan Changes, 10)
	withSync(t, false, func(string) error {
		if len(seen) < cap(seen)/2 {
			started := make(chan bool)
			go func() {
				close(started)
				all, _ := scan(db, Range{KeysOnly: true})
				select {
				case seen <- all:
				default:
				}
			}()
			<-started
			runtime.Gosched()
		}
		return nil
	})
	check(t, db.Commit(numbered(manyKeys, "new")))
	for range 3 {
		if count := len(<-seen); count != manyKeys {
			t.Errorf("a reader saw %d keys", count)
		}
	}
	wantAll(t, db, numbered(manyKeys, "new"))
}

// interrupted returns the folder of a database that crashed after some of the transactions of a large commit.
func interrupted(t *testing.T, transactions int) string {
	t.Helper()
	db := open(t, t.TempDir())
	set(t, db, "key that goes", "old")
	withSync(t, false, func(ext string) error {
		if ext == memLogExt {
			transactions--
		}
		if transactions == 0 {
			transactions--
			return errors.New("killed")
		}
		return nil
	})
	changes := numbered(manyKeys, "new")
	changes["key that goes"] = nil
	if db.Commit(changes) == nil {
		t.Fatal("the commit was not interrupted")
	}
	check(t, db.Close())
	return db.dir
}

func TestALargeCommitThatACrashInterruptedIsWhole(t *testing.T) {
	want := numbered(manyKeys, "new")
	for name, transactions := range map[string]int{"after its plan": 1, "after a step": 2} {
		t.Run(name, func(t *testing.T) {
			dir := interrupted(t, transactions)
			if got, doubts := salvageAll(t, dir); !maps.EqualFunc(got, want, bytes.Equal) || len(doubts) > 0 {
				t.Errorf("%d keys are salvaged, with %d doubts", len(got), len(doubts))
			}
			if runtime.GOOS != "windows" {
				readOnly := openWith(t, dir, Options{Free: plenty, ReadOnlyDisk: true})
				wantAll(t, readOnly, want)
				check(t, readOnly.Close())
			}
			db := open(t, dir)
			wantAll(t, db, want)
			set(t, db, "k00001", "later")
			wantValue(t, reopen(t, db), "k00001", "later")
		})
	}
}

func TestALargeCommitWithAKeyThatIsTooLongChangesNothing(t *testing.T) {
	db, changes := open(t, t.TempDir()), numbered(manyKeys, "new")
	changes[strings.Repeat("k", 70_000)] = []byte("text")
	if err := db.Commit(changes); !errors.Is(err, fault.Limit) {
		t.Errorf("got the error %v", err)
	}
	wantAll(t, reopen(t, db), nil)
}

func TestCommitsGoOnAcrossFullMemTables(t *testing.T) {
	db, value := open(t, t.TempDir()), strings.Repeat("x", valueThreshold-1)
	changes := numbered(2000, "")
	for key := range changes {
		changes[key] = []byte(value)
	}
	for db.memLog == 1 {
		check(t, db.Commit(changes))
	}
	for exists(db.path(1, memLogExt)) { // until Badger has made a table of it
		runtime.Gosched()
	}
	set(t, db, "last", "kept")
	spoil(t, newestFile(db.dir, tableExt), value[:100])
	wantDamage(t, db.Verify())
	crash(t, db)
	wantValue(t, open(t, db.dir), "last", "kept")
}

func TestASnapshotScansItsOwnChangesInOrder(t *testing.T) {
	db := open(t, t.TempDir())
	check(t, db.Commit(Changes{"k2": []byte("a"), "k3": []byte("b"), "k4": []byte("c"), "l1": []byte("d")}))
	check(t, db.View(func(s *Snapshot) error {
		s.Changes = Changes{"j": []byte("e"), "k1": []byte("f"), "k2": nil, "k3": []byte("g"), "k5": []byte("h")}
		for want, r := range map[string]Range{
			"fgch": {}, "hcgf": {Reverse: true}, "gch": {Start: []byte("k2")}, "cgf": {Start: []byte("k4"), Reverse: true},
		} {
			got := ""
			r.Prefix = []byte("k")
			check(t, s.Scan(r, func(_, value []byte) error {
				got += string(value)
				return nil
			}))
			if got != want {
				t.Errorf("%+v visits %s, want %s", r, got, want)
			}
		}
		return nil
	}))
}

func TestAfterACrashNoLogIsShrunkSinceTheTablesMayNotKnowItsValues(t *testing.T) {
	db := open(t, t.TempDir())
	set(t, db, "key", large("dead"))
	set(t, db, "key", large("live"))
	crash(t, db)
	for _, wantDone := range []bool{true, false} {
		db = open(t, db.dir)
		shrinking, err := db.PlanShrinking()
		check(t, err)
		if shrinking.Done() != wantDone {
			t.Errorf("Done is %v", shrinking.Done())
		}
		check(t, db.Close())
	}
}

func TestShrinkingDoesNotBringBackWhatWasDeletedSinceItsPlan(t *testing.T) {
	skipWhereOpenFilesAreFixed(t)
	db := open(t, t.TempDir())
	for _, key := range []string{"k1", "k1", "k2"} {
		set(t, db, key, large("old"))
	}
	db = reopen(t, db)
	shrinking, err := db.PlanShrinking()
	check(t, err)
	check(t, db.Commit(Changes{"k2": nil}))
	for !shrinking.Done() {
		check(t, shrinking.Step())
	}
	wantAll(t, db, Changes{"k1": []byte(large("old"))})
}
