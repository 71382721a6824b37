package storage_test

import (
	"errors"
	"io/fs"
	"os"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/storage"
)

func TestAnIncomingFileIsSparedUntilItsLastClaimEnds(t *testing.T) {
	dir := t.TempDir()
	path, releaseFirst := storage.ClaimIncoming(dir, "delta")
	_, releaseSecond := storage.ClaimIncoming(dir, "delta")
	testkit.Check(t, os.MkdirAll(path, 0o700))

	releaseFirst()
	testkit.Check(t, storage.ClearIncoming(dir))
	_, err := os.Stat(path)
	testkit.Check(t, err)

	releaseSecond()
	testkit.Check(t, storage.ClearIncoming(dir))
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("it is still there: %v", err)
	}
}
