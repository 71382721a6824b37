package store

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/stepmesh/stepmesh/internal/fault"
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
			for _, free := range []uint64{1 << 40, 8 << 20} { // with room for a copy, and without
				withFreeSpace(t, free, nil)
				wantError(t, collect(s), graph.ErrDamaged)
				_, err := s.Blob(blob)
				check(t, err)
			}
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

func updatesWait(s *Store) bool {
	if s.writer.TryLock() {
		s.writer.Unlock()
		return false
	}
	return true
}

func TestAWriterKeepsRestoreOut(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		done := s.Using()
		restored := start(func() error { return restoreItself(s) })
		wantEqual(t, "results while the writer works", len(restored), 0)
		s.Using()() // a writer may enter again
		done()
		check(t, <-restored)
	})
}

func TestCollectKeepsTheBlobsOfWorkUnderWayAndDoesNotWaitForIt(t *testing.T) {
	s := openStore(t, t.TempDir())
	putBlob(t, s, "shared")
	ended := s.Using()
	putBlob(t, s, "of work that has ended")
	done := s.Using()
	ended()
	blobs := []graph.Hash{putBlob(t, s, "not named yet"), putBlob(t, s, "shared")}

	erased, err := s.Collect()
	check(t, err)
	wantEqual(t, "blobs erased", erased, 1)
	check(t, s.NewVerifier().Content(Pin{Blobs: blobs}))
	done()
	erased, err = s.Collect()
	check(t, err)
	wantEqual(t, "blobs erased once the work has ended", erased, 2)
}

func TestTheSwapWaitsForReadersAndKeepsWhatIsWrittenMeanwhile(t *testing.T) {
	for name, records := range map[string]int{"a few records": 1, "many records": 100} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, s *Store) {
				var collected <-chan error
				var blob graph.Hash
				check(t, s.View(func(*Tx) error {
					collected = start(func() error { return collect(s) })
					wantEqual(t, "results while the reader works", len(collected), 0)
					blob = putBlob(t, s, "new")
					return s.Update(func(tx *Tx) error {
						for i := range records {
							check(t, memos.Put(tx, Key{Number(i)}, "new"))
						}
						return memos.Delete(tx, nil)
					})
				}))
				check(t, <-collected)
				wantEqual(t, "the deleted record", readMemo(t, s), "")
				wantEqual(t, "the new records", countMemos(t, s), records)
				check(t, s.NewVerifier().Content(Pin{Blobs: []graph.Hash{blob}}))
			})
		})
	}
}

func TestCollectCanBeCancelledWhileItWaits(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		blob := putBlob(t, s, "unnamed")
		ctx, cancel := context.WithCancel(t.Context())
		check(t, s.View(func(*Tx) error {
			collected := start(func() error {
				_, err := s.CollectSound(ctx)
				return err
			})
			wantError(t, collect(s), fault.Conflict)
			cancel()
			wantError(t, <-collected, context.Canceled)
			return nil
		}))
		wantEqual(t, "db.new is left", exists(filepath.Join(s.dir, "db.new")), false)
		check(t, s.NewVerifier().Content(Pin{Blobs: []graph.Hash{blob}}))
	})
}

func TestNothingIsWrittenWhileTheDatabaseIsSwapped(t *testing.T) {
	inBubble(t, func(t *testing.T, s *Store) {
		leave, err := s.working.enterAlone(t.Context())
		check(t, err)
		stream := start(func() error {
			_, err := s.PutStream(&PendingStream{})
			return err
		})
		record := start(func() error { return memos.Write(s, nil, "changed") })
		wantEqual(t, "results during the swap", len(stream)+len(record), 0)
		leave()
		check(t, <-stream)
		check(t, <-record)
	})
}

func TestUpdatesRunOneAtATime(t *testing.T) {
	s := openStore(t, t.TempDir())
	check(t, s.Update(func(*Tx) error {
		wantEqual(t, "other updates wait", updatesWait(s), true)
		return nil
	}))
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
