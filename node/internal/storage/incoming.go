package storage

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// IncomingFolder is where files wait, inside the directory, while they arrive.
const IncomingFolder = "incoming"

// claims counts the users of each path. One process holds a directory, so what it has not claimed is left over.
var claims = struct {
	sync.Mutex
	byPath map[string]int
}{byPath: map[string]int{}}

// ClaimIncoming returns the path of a name in the incoming folder of dir, which ClearIncoming spares until the release.
func ClaimIncoming(dir, name string) (path string, release func()) {
	path = filepath.Join(dir, IncomingFolder, name)
	claims.Lock()
	defer claims.Unlock()
	claims.byPath[path]++
	return path, func() {
		claims.Lock()
		defer claims.Unlock()
		claims.byPath[path]--
		if claims.byPath[path] == 0 {
			delete(claims.byPath, path)
		}
	}
}

// ClearIncoming removes what broken-off transfers and killed processes have left in the incoming folder of dir.
func ClearIncoming(dir string) error {
	claims.Lock()
	defer claims.Unlock()
	entries, err := os.ReadDir(filepath.Join(dir, IncomingFolder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(dir, IncomingFolder, entry.Name())
		if claims.byPath[path] > 0 {
			continue
		}
		if err := os.RemoveAll(path); err != nil {
			return err
		}
	}
	return nil
}
