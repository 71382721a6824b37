package kv

import (
	"encoding/binary"

	"github.com/dgraph-io/badger/v4/y"
)

// Badger's flags of an entry.
const (
	flagDeleted   = 1 << 0
	flagPointer   = 1 << 1
	flagEndCommit = 1 << 7
)

const (
	versionSize = 8
	pointerSize = 12
)

// entry is one version of one key, as Badger's files hold it.
type entry struct {
	key     []byte
	version uint64 // the number of the commit
	flags   byte
	value   []byte
}

func newEntry(versionedKey []byte, flags byte, value []byte) entry {
	return entry{key: y.ParseKey(versionedKey), version: y.ParseTs(versionedKey), flags: flags, value: value}
}

// pointer says where in a value log an entry lies.
type pointer struct {
	log          uint64
	size, offset int64
}

func (e entry) pointer() (pointer, bool) {
	if e.flags&flagPointer == 0 || len(e.value) != pointerSize {
		return pointer{}, false
	}
	order := binary.NativeEndian
	log, size, offset := order.Uint32(e.value), order.Uint32(e.value[4:]), order.Uint32(e.value[8:])
	return pointer{log: uint64(log), size: int64(size), offset: int64(offset)}, true
}
