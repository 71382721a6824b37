package kv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"

	"github.com/dgraph-io/badger/v4/y"
)

// Value logs and the logs of memtables start with the id of an encryption key, which is zero, and bytes that only
// encryption uses. Entries follow, each with a checksum.
const (
	logHeaderSize = 20
	keyIDSize     = 8
)

// parseLogEntry returns the entry at the start of data and its size, which is 0 if there is no sound one.
func parseLogEntry(data []byte) (e entry, size int) {
	at := 2 // the flags, and a byte for Badger's user
	var numbers [3]uint64
	for i := range numbers {
		if at >= len(data) {
			return entry{}, 0
		}
		number, n := binary.Uvarint(data[at:])
		if n <= 0 || number > uint64(len(data)) {
			return entry{}, 0
		}
		numbers[i], at = number, at+n
	}
	keySize, valueSize, expiry := int(numbers[0]), int(numbers[1]), numbers[2]
	end := at + keySize + valueSize
	if keySize <= versionSize || expiry != 0 || end+crc32.Size > len(data) {
		return entry{}, 0
	}
	if crc32.Checksum(data[:end], y.CastagnoliCrcTable) != binary.BigEndian.Uint32(data[end:]) {
		return entry{}, 0
	}
	return newEntry(data[at:at+keySize], data[0], data[at+keySize:end]), end + crc32.Size
}

// wholeCommits returns the numbers of the commits in a memtable's log up to the first flaw, and where the last one ends.
func wholeCommits(log []byte) (commits []uint64, end int64) {
	for at := logHeaderSize; at < len(log); {
		e, size := parseLogEntry(log[at:])
		if size == 0 {
			break
		}
		at += size
		if e.flags&flagEndCommit != 0 {
			commits, end = append(commits, e.version), int64(at)
		}
	}
	return commits, end
}

// writtenSize returns about where the data ends in a log that still has the size that Badger made it with. No entry
// holds megabytes of zeros.
func writtenSize(file *os.File) (size int64, err error) {
	chunk, zeros := make([]byte, 4<<20), make([]byte, 4<<20)
	for at := int64(0); ; at += int64(len(chunk)) {
		n, err := file.ReadAt(chunk, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if bytes.Equal(chunk[:n], zeros[:n]) {
			return max(size, logHeaderSize), nil
		}
		size = at + int64(len(bytes.TrimRight(chunk[:n], "\x00"))) + crc32.Size // a checksum may end in zeros
	}
}
