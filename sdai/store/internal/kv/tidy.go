package kv

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
)

// tidy mends what holds no data, but would stop Badger or make it cut something off.
func tidy(dir string, found contents, readOnly bool) error {
	for id, end := range found.memLogs {
		if err := tidyMemLog(filepath.Join(dir, fileName(id, memLogExt)), end); err != nil {
			return err
		}
	}
	var lastID uint64
	var lastSize int64
	for _, id := range listFiles(dir, valueLogExt) {
		size, err := tidyValueLog(filepath.Join(dir, fileName(id, valueLogExt)))
		if err != nil {
			return err
		}
		lastID, lastSize = id, size
	}
	// Badger cuts the newest value log at its first flaw, with all the sound values after that. So it gets an empty one.
	if !readOnly && !found.isNew && (lastSize != logHeaderSize || lastID < found.witness.valueLog) {
		name := fileName(max(lastID, found.witness.valueLog)+1, valueLogExt)
		if err := os.WriteFile(filepath.Join(dir, name), make([]byte, logHeaderSize), 0o600); err != nil {
			return err
		}
	}
	return errors.Join(
		removeUnless(filepath.Join(dir, badger.KeyRegistryFileName), isEmptyKeyRegistry),
		removeUnless(filepath.Join(dir, "DISCARD"), isDiscardTable))
}

// tidyMemLog cuts off what follows the last whole commit, which a read-only Badger cannot do.
func tidyMemLog(path string, end int64) error {
	if end == 0 {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	if err := os.Truncate(path, end); err != nil {
		return err
	}
	return clearKeyID(path)
}

// tidyValueLog gives back the room that a killed process left at the end of a log, and returns the log's size.
func tidyValueLog(path string) (size int64, err error) {
	info, err := os.Lstat(path)
	if err != nil || !info.Mode().IsRegular() { // a mirror's link
		return 0, err
	}
	size = info.Size()
	if size < logHeaderSize {
		return 0, os.Remove(path)
	}
	if size == 2*valueLogSize {
		file, err := os.Open(path)
		if err != nil {
			return 0, err
		}
		size, err = writtenSize(file)
		if err := errors.Join(err, file.Close()); err != nil {
			return 0, err
		}
		if size <= logHeaderSize+4 { // too little for an entry
			size = logHeaderSize
		}
		if err := os.Truncate(path, size); err != nil {
			return 0, err
		}
	}
	return size, clearKeyID(path)
}

func clearKeyID(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	var id, zero [keyIDSize]byte
	if _, err = file.ReadAt(id[:], 0); err == nil && id != zero {
		_, err = file.WriteAt(zero[:], 0)
	}
	return errors.Join(err, file.Close())
}

// removeUnless removes a damaged file that Badger makes anew.
func removeUnless(path string, isSound func(*io.SectionReader) bool) error {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	info, err := file.Stat()
	sound := err == nil && isSound(io.NewSectionReader(file, 0, info.Size()))
	if err := errors.Join(err, file.Close()); err != nil || sound {
		return err
	}
	return os.Remove(path)
}

func endsWith(file *io.SectionReader, want []byte) bool {
	got := make([]byte, len(want))
	_, err := file.ReadAt(got, file.Size()-int64(len(want)))
	return err == nil && bytes.Equal(got, want)
}

func isEmptyKeyRegistry(file *io.SectionReader) bool {
	const text = "Hello Badger"
	return file.Size() == int64(16+len(text)) && endsWith(file, []byte(text))
}

// isDiscardTable asks for a free slot, without which Badger reads past the end. Nothing here uses the counts.
func isDiscardTable(file *io.SectionReader) bool {
	return file.Size() == 1<<20 && endsWith(file, make([]byte, 16))
}

// mirror makes a temporary folder that tidy can change, for a database on a read-only disk. The large files are links.
func mirror(dir string, found contents) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	folder, err := os.MkdirTemp("", "stepmesh-")
	if err != nil {
		return "", err
	}
	links := []string{badger.ManifestFilename}
	for _, id := range found.tables {
		links = append(links, fileName(id, tableExt))
	}
	for _, id := range listFiles(dir, valueLogExt) {
		if name := fileName(id, valueLogExt); hasLogHeader(filepath.Join(dir, name)) {
			links = append(links, name)
		}
	}
	for _, name := range links {
		if err := os.Symlink(filepath.Join(dir, name), filepath.Join(folder, name)); err != nil {
			return folder, err
		}
	}
	for id, end := range found.memLogs {
		log, err := os.ReadFile(filepath.Join(dir, fileName(id, memLogExt)))
		if err != nil {
			return folder, err
		}
		if err := os.WriteFile(filepath.Join(folder, fileName(id, memLogExt)), log[:end], 0o600); err != nil {
			return folder, err
		}
	}
	return folder, nil
}

func hasLogHeader(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var header [logHeaderSize]byte
	_, err = io.ReadFull(file, header[:])
	return err == nil && [keyIDSize]byte(header[:]) == [keyIDSize]byte{}
}

// hasDiscardTable reports whether the file that a compaction writes to through a map still has its size.
func (db *DB) hasDiscardTable() bool {
	info, err := os.Stat(filepath.Join(db.dir, "DISCARD"))
	return err == nil && info.Size() >= 1<<20
}
