package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// Size returns the bytes that the database holds on the disk.
func (s *Store) Size() (size int64) {
	entries, _ := os.ReadDir(filepath.Join(s.home, dbFolder)) // empty for a moment during Collect
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += allocated(info)
		}
	}
	return size
}

// Collection says what CollectSound did.
type Collection struct {
	Erased    int    // blobs
	Rewritten bool   // else the disk had no room for a copy, and traces of small deleted records remain
	Losses    []Loss // what it found damaged, which stays so
}

// Collect is CollectSound, but any damage that it finds is an error.
func (s *Store) Collect() (erased int, err error) {
	c, err := s.CollectSound(context.Background())
	return c.Erased, errors.Join(err, errorOf(c.Losses))
}

// CollectSound erases the blobs that no version or pin names, and every trace of deleted records. While a list of blobs
// is damaged, it erases no blob. Badger keeps deleted bytes for as long as it likes, so what is left is written to a new
// database. Reads and writes go on meanwhile, and wait only while the two are swapped.
func (s *Store) CollectSound(ctx context.Context) (c Collection, err error) {
	if s.readOnly != nil {
		return c, s.RequireSpace(0)
	}
	if !s.collecting.TryLock() {
		return c, fault.Conflict.Errorf("gc is running already")
	}
	defer s.collecting.Unlock()
	hasRoomForCopy := func() bool { return s.RequireSpace(int(s.Size())+kv.MemTableSize) == nil }
	if !hasRoomForCopy() && runtime.GOOS != "windows" { // which cannot cut a file that is mapped
		if err := s.shrink(ctx, &c); err != nil || !hasRoomForCopy() {
			return c, err
		}
	}
	err = s.rewrite(ctx, &c)
	c.Rewritten = err == nil
	return c, err
}
