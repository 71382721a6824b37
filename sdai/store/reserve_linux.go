package store

import (
	"os"

	"golang.org/x/sys/unix"
)

func holdSpace(path string, size int64) {
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		_, _ = unix.Fallocate(int(file.Fd()), 0, 0, size), file.Close() // some file systems cannot
	}
}
