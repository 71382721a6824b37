package kv

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"

	"github.com/stepmesh/stepmesh/internal/safefile"
)

const (
	witnessFile = "WITNESS"
	witnessLine = "commit %020d log %010d"
)

// witness says how far the database has come, so that a tail that is lost cannot pass for one that was never written.
// It is written after each commit, and not synced: after a power cut it may be behind, but it is never ahead.
type witness struct {
	commit   uint64
	valueLog uint64 // ids up to this one are never used again, since entries may point into them
}

func (w witness) line() []byte {
	text := fmt.Appendf(nil, witnessLine, w.commit, w.valueLog)
	return fmt.Appendf(text, " %08x\n", crc32.ChecksumIEEE(text))
}

// content has the line twice, so that a flipped bit costs nothing. Both fit in one sector, which a disk writes whole.
func (w witness) content() []byte { return bytes.Repeat(w.line(), 2) }

func (w witness) create(dir string) error {
	return safefile.Write(filepath.Join(dir, witnessFile), w.content(), 0o600)
}

func (w witness) update(dir string) error {
	file, err := os.OpenFile(filepath.Join(dir, witnessFile), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(w.content())
	return errors.Join(err, file.Close())
}

func readWitness(dir string) (witness, error) {
	content, err := os.ReadFile(filepath.Join(dir, witnessFile))
	if err != nil {
		return witness{}, err
	}
	var w witness
	for line := range slices.Chunk(content, len(w.line())) {
		if _, err := fmt.Sscanf(string(line), "commit %d log %d", &w.commit, &w.valueLog); err == nil && bytes.Equal(line, w.line()) {
			return w, nil
		}
	}
	return witness{}, Damagef("the file %s fails its checksum", witnessFile)
}
