package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestCollectErasesOnlyWhatNothingNames(t *testing.T) {
	s := openStore(t, t.TempDir())
	versioned, _ := putGraph(t, s, "of a version")
	pinned, _ := putGraph(t, s, "of a pin")
	unnamed, _ := putGraph(t, s, "of nothing")
	original, stream, blob := putStream(t, s, "original"), putStream(t, s, "stream"), putBlob(t, s, "blob")
	check(t, Versions.Write(s, Key{"v"}, Version{Graph: versioned, Originals: []Original{{Stream: original}}}))
	check(t, Pins.Write(s, Key{"p"}, Pin{Graphs: []graph.Hash{pinned}, Streams: []graph.Hash{stream}, Blobs: []graph.Hash{blob}}))

	erased, err := s.Collect()
	check(t, err)
	wantEqual(t, "blobs erased", erased, 2)
	_, err = s.Graph(unnamed)
	wantError(t, err, graph.ErrDamaged)
	check(t, s.NewVerifier().Content(Pin{
		Graphs: []graph.Hash{versioned, pinned}, Streams: []graph.Hash{original, stream}, Blobs: []graph.Hash{blob},
	}))
}

func TestCollectErasesNothingUnlessItKnowsAllThatIsNamed(t *testing.T) {
	for name, damage := range map[string]func(*Store) error{
		"an unreadable version": func(s *Store) error { return Table[int](Versions).Write(s, Key{"v"}, 1) },
		"an unreadable pin":     func(s *Store) error { return Table[int](Pins).Write(s, Key{"p"}, 1) },
		"a missing manifest":    func(s *Store) error { return Pins.Write(s, Key{"p"}, Pin{Graphs: []graph.Hash{{1}}}) },
		"a missing stream":      func(s *Store) error { return Pins.Write(s, Key{"p"}, Pin{Streams: []graph.Hash{{1}}}) },
	} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, t.TempDir())
			blob := putBlob(t, s, "perhaps named")
			check(t, damage(s))
			_, err := s.Collect()
			wantError(t, err, graph.ErrDamaged)
			_, err = s.Blob(blob)
			check(t, err)
		})
	}
}

// inBubble runs a test in which synctest.Wait tells that the store's goroutines have gone as far as they can.
func inBubble(t *testing.T, test func(*testing.T, *Store)) {
	t.Helper()
	// The shared coders make their channels on first use, and a bubble's channels cannot be used outside it.
	_, err := decoder().DecodeAll(encoder().EncodeAll([]byte("first use"), nil), nil)
	check(t, err)
	synctest.Test(t, func(t *testing.T) { test(t, storeWithMemo(t, "kept")) })
}

// start runs work until it ends or has to wait. The channel then gives its result.
func start(work func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- work() }()
	synctest.Wait()
	return result
}

func collect(s *Store) error {
	_, err := s.Collect()
	return err
}

func restoreItself(s *Store) error {
	var backup bytes.Buffer
	if err := s.Backup(&backup, nil); err != nil {
		return err
	}
	return s.Restore(&backup, acceptAll)
}

// replacements are the two operations that put a new database in the place of the old.
var replacements = map[string]func(*Store) error{"Collect": collect, "Restore": restoreItself}

func updatesWait(s *Store) bool {
	if s.writer.TryLock() {
		s.writer.Unlock()
		return false
	}
	return true
}

func TestAWriterKeepsCollectAndRestoreOut(t *testing.T) {
	for name, replace := range replacements {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, s *Store) {
				done := s.Using()
				blob := putBlob(t, s, "not named yet")
				replaced := start(func() error { return replace(s) })
				wantEqual(t, "results while the writer works", len(replaced), 0)
				s.Using()() // a writer may enter again
				check(t, Pins.Write(s, Key{"p"}, Pin{Blobs: []graph.Hash{blob}}))
				done()
				check(t, <-replaced)
				_, err := s.Blob(blob)
				check(t, err)
			})
		})
	}
}

func TestCollectAndRestoreWaitForReadersAndKeepWritersOut(t *testing.T) {
	for name, replace := range replacements {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, s *Store) {
				var replaced, entered <-chan error
				check(t, s.View(func(*Tx) error {
					replaced = start(func() error { return replace(s) })
					wantEqual(t, "results while the reader works", len(replaced), 0)
					wantEqual(t, "updates wait", updatesWait(s), true)
					entered = start(func() error {
						s.Using()()
						return nil
					})
					wantEqual(t, "writers that entered", len(entered), 0)
					return nil
				}))
				check(t, <-replaced)
				check(t, <-entered)
				wantEqual(t, "the record", readMemo(t, s), "kept")
			})
		})
	}
}

func TestNoBlobIsWrittenWhileTheDatabaseIsSwapped(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		leave := s.reading.enterAlone()
		written := start(func() error {
			_, err := s.PutStream(&PendingStream{})
			return err
		})
		wantEqual(t, "results during the swap", len(written), 0)
		leave()
		check(t, <-written)
	})
}

func TestUpdatesRunOneAtATime(t *testing.T) {
	s := openStore(t, t.TempDir())
	check(t, s.Update(func(*Tx) error {
		wantEqual(t, "other updates wait", updatesWait(s), true)
		return nil
	}))
}

// Only a power cut would show a missing sync, since the system keeps what a killed process wrote.
func TestEachCommitIsSynced(t *testing.T) {
	s := openStore(t, t.TempDir())
	wantEqual(t, "Badger syncs", s.db.Opts().SyncWrites, true)
	check(t, collect(s))
	wantEqual(t, "Badger syncs after Collect", s.db.Opts().SyncWrites, true)
}

func TestACrashDuringASwapLeavesOneWholeDatabase(t *testing.T) {
	for name, test := range map[string]struct{ old, fresh, want string }{
		"before the old one is moved": {"db", "db.new", "old"},
		"between the two moves":       {"db.old", "db.new", "new"},
		"before the old one is gone":  {"db.old", "db", "new"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			for text, folder := range map[string]string{"old": test.old, "new": test.fresh} {
				s := storeWithMemo(t, text)
				check(t, s.Close())
				check(t, os.Rename(filepath.Join(s.dir, "db"), filepath.Join(dir, folder)))
			}
			wantEqual(t, "the record", readMemo(t, openStore(t, dir)), test.want)
			wantEqual(t, "db.new is left", exists(filepath.Join(dir, "db.new")), false)
			wantEqual(t, "db.old is left", exists(filepath.Join(dir, "db.old")), false)
		})
	}
}
