package store

import (
	"fmt"

	"github.com/dustin/go-humanize"
)

// spaceFloor is the free space that writes leave alone. Badger writes through mapped files, where a full disk would
// kill the process instead of returning an error.
var spaceFloor uint64 = 64 << 20

// RequireSpace returns an error unless the disk has room for size more bytes.
func (s *Store) RequireSpace(size int) error {
	free, err := freeSpace(s.dir)
	if err != nil {
		return fmt.Errorf("cannot measure the free space in %s: %w", s.dir, err)
	}
	if need := uint64(size) + spaceFloor; free < need {
		return fmt.Errorf("the disk that holds %s is full: %s is free and a write needs %s; nothing was changed",
			s.dir, humanize.Bytes(free), humanize.Bytes(need))
	}
	return nil
}
