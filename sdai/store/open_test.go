package store

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// withFreeSpace makes every disk seem to have this much room, until the test ends.
func withFreeSpace(t *testing.T, free uint64, err error) {
	t.Helper()
	measureFree = func(string) (uint64, error) { return free, err }
	t.Cleanup(func() { measureFree = freeSpace })
}

func TestADirectoryOfSomethingElseIsRefusedAndLeftUnlocked(t *testing.T) {
	dir := t.TempDir()
	for _, text := range []string{"of another program\n", "stepmesh store format 0\n", "stepmesh store format 1.5\n"} {
		check(t, os.WriteFile(filepath.Join(dir, "FORMAT"), []byte(text), 0o600))
		_, err := Open(dir)
		wantRefusal(t, err, "does not name a stepmesh store format")
		_, err = Salvage(dir, func(Salvaged) error { return nil })
		wantRefusal(t, err, "does not name a stepmesh store format")
	}
}

func TestOnlyItsUserCanEnterANewStore(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	s := openStore(t, filepath.Join(t.TempDir(), "new"))
	for _, dir := range []string{s.dir, filepath.Join(s.dir, "db")} {
		info, err := os.Stat(dir)
		check(t, err)
		wantEqual(t, dir, info.Mode().Perm(), 0o700)
	}
}

func TestAnEmptyLogThatAKillLeftDoesNotKeepTheStoreShut(t *testing.T) {
	s := storeWithMemo(t, "kept")
	check(t, s.Close())
	for _, name := range []string{"00009.mem", "000009.vlog"} {
		check(t, os.WriteFile(filepath.Join(s.dir, "db", name), nil, 0o600))
	}
	wantEqual(t, "the record", readMemo(t, openStore(t, s.dir)), "kept")
}

func TestAWriteNeedsRoomForItselfAboveTheFloor(t *testing.T) {
	s := openStore(t, t.TempDir())
	withFreeSpace(t, 65<<20, nil)
	check(t, s.RequireSpace(1<<20))
	wantRefusal(t, s.RequireSpace(1<<20+1), "is full")

	failure := errors.New("no such device")
	withFreeSpace(t, 1<<40, failure)
	wantError(t, s.RequireSpace(0), failure)
}

func TestAStoreOnAFullDiskOpensForReadingOnly(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Badger has no read-only mode on Windows")
	}
	s := storeWithMemo(t, "kept")
	check(t, s.Close())
	withFreeSpace(t, 1<<20, nil)
	s = openStore(t, s.dir)
	wantEqual(t, "the record", readMemo(t, s), "kept")

	withFreeSpace(t, 1<<40, nil)
	wantRefusal(t, memos.Write(s, nil, "changed"), "restart stepmesh")
	withFreeSpace(t, 1<<20, nil)
	check(t, s.Close())
}

func TestAFullDiskRefusesWhatBadgerWouldWriteOfItsOwnAccord(t *testing.T) {
	s := storeWithMemo(t, "kept")
	withFreeSpace(t, 1<<20, nil)
	t.Run("a new store", func(t *testing.T) {
		_, err := Open(t.TempDir())
		wantRefusal(t, err, "the disk is full")
	})
	t.Run("the last table", func(t *testing.T) { wantRefusal(t, s.Close(), "is full") })
	t.Run("the log of a crash", func(t *testing.T) {
		if runtime.GOOS == "windows" {
			t.Skip("Badger has no read-only mode on Windows")
		}
		crashed := openStore(t, s.dir)
		wantEqual(t, "the record", readMemo(t, crashed), "kept")
		wantRefusal(t, memos.Write(crashed, nil, "changed"), "is full")
	})
}

func TestRoomIsReservedOnlyWhereThereIsSomeAndOnlyUntilClose(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux holds room")
	}
	s := openStore(t, t.TempDir())
	reserve := filepath.Join(s.dir, "reserve")
	withFreeSpace(t, 70<<20, nil)
	s.Reserve()
	wantEqual(t, "reserved on a nearly full disk", exists(reserve), false)
	withFreeSpace(t, 1<<40, nil)
	s.Reserve()
	wantEqual(t, "reserved on an empty disk", exists(reserve), true)
	check(t, s.Close())
	wantEqual(t, "reserved after Close", exists(reserve), false)
}
func TestAStoreOfFormat1BecomesFormat2AndIsThenWitnessed(t *testing.T) {
	dir := t.TempDir()
	old, err := badger.Open(badger.DefaultOptions(filepath.Join(dir, "db")).WithLogger(nil).WithCompression(options.None))
	check(t, err)
	check(t, old.Update(func(txn *badger.Txn) error { return txn.Set(memos.encodeKey(nil), []byte(`"kept"`)) }))
	check(t, old.Close())
	check(t, os.WriteFile(filepath.Join(dir, "FORMAT"), []byte("stepmesh store format 1\n"), 0o600))

	s := openStore(t, dir)
	wantEqual(t, "the record", readMemo(t, s), "kept")
	check(t, s.Close())
	text, err := os.ReadFile(filepath.Join(dir, "FORMAT"))
	check(t, err)
	wantEqual(t, "the format", string(text), "stepmesh store format 2\n")

	check(t, os.Truncate(filepath.Join(dir, "db", "MANIFEST"), 8))
	_, err = Open(dir)
	wantError(t, err, graph.ErrDamaged)
}

func TestADatabaseThatIsGoneIsNotTakenForANewOne(t *testing.T) {
	s := storeWithMemo(t, "lost")
	check(t, s.Close())
	check(t, os.RemoveAll(filepath.Join(s.dir, "db")))
	_, err := Open(s.dir)
	wantError(t, err, graph.ErrDamaged)
}

func TestSalvageMendsAGarbledFormat(t *testing.T) {
	s := storeWithMemo(t, "kept")
	check(t, s.Close())
	check(t, os.WriteFile(filepath.Join(s.dir, "FORMAT"), []byte("stepmesh stnre"), 0o600))
	_, err := Salvage(s.dir, func(s Salvaged) error {
		wantEqual(t, "in doubt", s.InDoubt(string(memos)), false)
		return nil
	})
	check(t, err)
	wantEqual(t, "the record", readMemo(t, openStore(t, s.dir)), "kept")
}
