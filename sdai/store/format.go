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
//
// Format 2 added the database's witness, plans of large commits, empty values that stand for lost ones, and the table of
// ledgers. A store of format 1 lacks them all, and gets its witness when it is first opened for writing.
const (
	format          = 2
	witnessedFormat = 2
	formatFile      = "FORMAT"
	formatLine      = "stepmesh store format %d\n"
)

var errNoFormat = errors.New("does not name a stepmesh store format")

// readFormat returns 0 for a directory that has no store yet.
func readFormat(dir string) (found int, err error) {
	path := filepath.Join(dir, formatFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	if _, err := fmt.Sscanf(string(text), formatLine, &found); err != nil || found < 1 {
		return 0, fmt.Errorf("%s %w: if this is a stepmesh directory, run 'stepmesh check --repair'", path, errNoFormat)
	}
	if found > format {
		return 0, fmt.Errorf("%s has store format %d, and this stepmesh reads up to format %d: upgrade stepmesh",
			dir, found, format)
	}
	return found, nil
}

func writeFormat(dir string) error {
	return safefile.Write(filepath.Join(dir, formatFile), fmt.Appendf(nil, formatLine, format), 0o600)
}
