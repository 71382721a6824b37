package store

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// spaceFloor is the free space that writes leave alone. Badger writes through mapped files, where a full disk would
// kill the process instead of returning an error.
var spaceFloor uint64 = 64 << 20

// measureFree is a variable so that tests need not fill a disk.
var measureFree = freeSpace

// RequireSpace returns an error unless the disk has room for size more bytes.
func (s *Store) RequireSpace(size int) error {
	free, err := measureFree(s.dir)
	if err != nil {
		return fmt.Errorf("cannot measure the free space in %s: %w", s.dir, err)
	}
	if need := uint64(size) + spaceFloor; free < need {
		return fmt.Errorf("the disk that holds %s is full: %s is free and a write needs %s; nothing was changed",
			s.dir, humanize.Bytes(free), humanize.Bytes(need))
	}
	return s.readOnly
}

// freeOrPlenty leaves it to RequireSpace to report a disk that cannot be measured.
func (s *Store) freeOrPlenty() uint64 {
	free, err := measureFree(s.dir)
	if err != nil {
		return math.MaxUint64
	}
	return free
}

// requireSpaceFor lets a transaction that takes something away go below the floor: it is how room is made, and how a
// right is ended.
func (s *Store) requireSpaceFor(changes kv.Changes) error {
	full := s.RequireSpace(changes.Size())
	if full == nil || !s.takesAway(changes) {
		return full
	}
	need := 3 * uint64(changes.Size()) // in a plan, a log and a table
	if !s.db.HasRoom(need) {
		releaseReserve(s.dir)
	}
	if !s.db.HasRoom(need) {
		return full
	}
	return nil
}

// takesAway reports whether changes delete a record, or leave the records shorter.
func (s *Store) takesAway(changes kv.Changes) bool {
	growth := 0
	for key, value := range changes {
		old, _ := s.get([]byte(key)) // one that cannot be read counts as none
		if value == nil && old != nil {
			return true
		}
		growth += len(value) - len(old)
	}
	return growth < 0
}

const reserveFile = "reserve"

// Reserve holds room on the disk until Close, so that a store that stays open for long can close cleanly, and open
// again for reading, although something else has filled the disk. It does nothing where room cannot be held.
func (s *Store) Reserve() {
	if s.RequireSpace(kv.MemTableSize) == nil {
		holdSpace(filepath.Join(s.dir, reserveFile), kv.MemTableSize)
	}
}

func releaseReserve(dir string) { _ = os.Remove(filepath.Join(dir, reserveFile)) } // most often there is none
