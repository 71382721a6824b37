package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stepmesh/stepmesh/internal/safefile"
)

// format numbers everything in the directory: keys, records, packs and the values inside them.
const (
	format     = 1
	formatLine = "stepmesh store format %d\n"
)

func checkFormat(dir string) error {
	path := filepath.Join(dir, "FORMAT")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return safefile.Write(path, fmt.Appendf(nil, formatLine, format), 0o600)
	} else if err != nil {
		return err
	}
	var found int
	if _, err := fmt.Sscanf(string(text), formatLine, &found); err != nil || found < 1 {
		return fmt.Errorf("%s does not name a stepmesh store format: is this a stepmesh directory?", path)
	}
	if found > format {
		return fmt.Errorf("%s has store format %d, and this stepmesh reads up to format %d: upgrade stepmesh",
			dir, found, format)
	}
	return nil
}
