package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/stepmesh/stepmesh/internal/tenant"
)

// openToWrite is a variable so that tests need no read-only disk.
var openToWrite = func(path string) (*os.File, error) { return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) }

// dirLock keeps other processes out of a directory. The zero value holds nothing.
type dirLock struct {
	file     *flock.Flock
	writable bool
}

func lockDir(dir string) (dirLock, error) {
	if err := tenant.RequireOwner(dir, formatFile); err != nil {
		return dirLock{}, err
	}
	path := filepath.Join(dir, "lock")
	probe, err := openToWrite(path)
	if err == nil {
		_ = probe.Close() // nothing was written
	}
	writable := !errors.Is(err, syscall.EROFS) && !errors.Is(err, fs.ErrPermission)
	if _, err := os.Stat(path); !writable && errors.Is(err, fs.ErrNotExist) {
		return dirLock{}, nil
	}
	file := flock.New(path, flock.SetPermissions(0o600))
	if locked, err := file.TryLock(); err != nil {
		return dirLock{}, err
	} else if !locked {
		return dirLock{}, ErrLocked
	}
	tenant.Enter(dir)
	return dirLock{file: file, writable: writable}, nil
}

func (l dirLock) release() error {
	if l.file == nil {
		return nil
	}
	tenant.Leave(filepath.Dir(l.file.Path()))
	return l.file.Unlock()
}
