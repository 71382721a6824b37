package store

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"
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
	if s.readOnly {
		return fmt.Errorf("the disk was full when %s was opened: restart stepmesh to write again", s.dir)
	}
	return nil
}

const reserveFile = "reserve"

// Reserve holds room on the disk until Close, so that a store that stays open for long can close cleanly, and open
// again for reading, although something else has filled the disk. It does nothing where room cannot be held.
func (s *Store) Reserve() {
	if s.RequireSpace(memTableSize) == nil {
		holdSpace(filepath.Join(s.dir, reserveFile), memTableSize)
	}
}

func releaseReserve(dir string) { _ = os.Remove(filepath.Join(dir, reserveFile)) } // most often there is none
