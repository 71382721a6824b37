package store

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestBelowTheFloorOnlyWhatTakesSomethingAwayIsWritten(t *testing.T) {
	s := storeWithMemo(t, "a long text")
	withFreeSpace(t, 8<<20, nil)
	wantRefusal(t, memos.Write(s, nil, "a much longer text"), "is full")
	check(t, memos.Write(s, nil, "short"))
	remove := func(tx *Tx) error { return memos.Delete(tx, nil) }
	withFreeSpace(t, 1<<20, nil)
	wantRefusal(t, s.Update(remove), "is full")
	withFreeSpace(t, 8<<20, nil)
	check(t, s.Update(remove))
}

func TestWithNoRoomForACopyCollectFreesSpaceInPlace(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot cut a file that is mapped")
	}
	s := openStore(t, t.TempDir())
	var kept Pin
	putNoise := func() graph.Hash {
		data := make([]byte, 1<<20)
		_, _ = rand.Read(data)
		return putBlob(t, s, string(data))
	}
	for range 4 {
		kept.Blobs = append(kept.Blobs, putNoise())
		putNoise()
	}
	check(t, Pins.Write(s, Key{"p"}, kept))
	check(t, memos.Write(s, nil, strings.Repeat("x", 2000)))
	defer s.Using()()
	kept.Blobs = append(kept.Blobs, putNoise())

	withFreeSpace(t, 8<<20, nil)
	c, err := s.CollectSound(t.Context())
	check(t, err)
	wantEqual(t, "blobs erased", c.Erased, 4)
	wantEqual(t, "rewritten", c.Rewritten, false)
	wantEqual(t, "megabytes left", s.Size()>>20, 5)
	check(t, s.Close())
	s = openStore(t, s.dir)
	check(t, s.NewVerifier().Content(kept))
	wantEqual(t, "the length of the record", len(readMemo(t, s)), 2000)
}

func TestAReadOnlyDiskIsReadAndLeftAloneEvenAfterACrash(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Badger has no read-only mode on Windows")
	}
	s := storeWithMemo(t, "kept")
	blob := putBlob(t, s, rand.Text())
	withFreeSpace(t, 0, nil)
	wantRefusal(t, s.Close(), "is full") // which leaves it as a crash would
	withFreeSpace(t, 1<<40, nil)
	log := filepath.Join(s.dir, "db", "00001.mem")
	before, err := os.Stat(log)
	check(t, err)

	writable := openToWrite
	openToWrite = func(string) (*os.File, error) { return nil, syscall.EROFS }
	defer func() { openToWrite = writable }()
	s = openStore(t, s.dir)
	wantEqual(t, "the record", readMemo(t, s), "kept")
	check(t, s.NewVerifier().Records())
	check(t, s.NewVerifier().Content(Pin{Blobs: []graph.Hash{blob}}))
	backupOf(t, s)
	wantRefusal(t, memos.Write(s, nil, "changed"), "is read-only")
	wantRefusal(t, collect(s), "is read-only")
	check(t, s.Close())
	after, err := os.Stat(log)
	check(t, err)
	wantEqual(t, "the size of the log", after.Size(), before.Size())
}
