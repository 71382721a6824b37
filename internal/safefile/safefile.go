// Package safefile replaces files whole or not at all.
package safefile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// Write durably replaces the file at path with data.
func Write(path string, data []byte, perm fs.FileMode) error {
	return Create(path, perm, true, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Create replaces the file at path with what fill writes. If fill fails, the old file stays. A durable file also
// survives a power cut. A device or pipe, such as /dev/stdout, is written in place, and a link is followed.
func Create(path string, perm fs.FileMode, durable bool, fill func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(file), file.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	temporary := filepath.Join(filepath.Dir(path), ".stepmesh-"+rand.Text()[:12])
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return &fs.PathError{Op: "cannot write", Path: path, Err: errors.Unwrap(err)}
	}
	if err = fill(file); err == nil && durable {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary)
	} else if durable {
		err = SyncDir(filepath.Dir(path))
	}
	return err
}

// MkdirAll makes a folder and those above it, so that they survive a power cut.
func MkdirAll(dir string, perm fs.FileMode) error {
	dir = filepath.Clean(dir)
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return os.MkdirAll(dir, perm)
	}
	if err := MkdirAll(parent, perm); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, perm); err != nil {
		return err
	}
	return SyncDir(parent)
}

// SyncDir makes renames in dir durable, on the systems that can.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	folder, err := os.Open(dir)
	if errors.Is(err, fs.ErrPermission) { // a folder that may be written and not read
		return nil
	}
	if err != nil {
		return err
	}
	if err = syncFolder(folder); errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		err = nil // as on some network file systems
	}
	return errors.Join(err, folder.Close())
}

// syncFolder is a variable so that tests need no failing disk.
var syncFolder = (*os.File).Sync
