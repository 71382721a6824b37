package safefile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
)

func TestAWriteFailsIfItsFolderCannotBeSynced(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows syncs no folders")
	}
	t.Cleanup(func() { syncFolder = (*os.File).Sync })
	for failure, want := range map[error]error{syscall.EIO: syscall.EIO, syscall.EINVAL: nil, syscall.ENOTSUP: nil} {
		syncFolder = func(*os.File) error { return failure }
		if err := Write(filepath.Join(t.TempDir(), "file"), []byte("text"), 0o600); !errors.Is(err, want) {
			t.Errorf("with %v from the sync, got %v, want %v", failure, err, want)
		}
	}
}
