package kv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"sort"

	"github.com/dgraph-io/badger/v4/fb"
	"github.com/dgraph-io/badger/v4/pb"
	"github.com/dgraph-io/badger/v4/y"
	"github.com/dgraph-io/ristretto/v2/z"
	"google.golang.org/protobuf/proto"
)

// tableFile is one of Badger's tables: blocks of sorted entries, and then an index. Each ends with a checksum and the
// size of that.
type tableFile struct {
	name   string
	data   []byte
	blocks []block
	newest uint64 // the highest version in it
}

type block struct {
	firstKey   []byte
	start, end int
}

// mapTable maps a table, and reads its index.
func mapTable(dir string, id uint64) (*tableFile, error) {
	t := &tableFile{name: fileName(id, tableExt)}
	file, err := os.Open(filepath.Join(dir, t.name))
	if errors.Is(err, os.ErrNotExist) {
		return nil, Damagef("the table %s is missing", t.name)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, Damagef("the table %s is empty", t.name)
	}
	if t.data, err = z.Mmap(file, false, info.Size()); err != nil {
		return nil, err
	}
	if err := catch(t.name, t.readIndex); err != nil {
		t.unmap()
		return nil, err
	}
	return t, nil
}

func (t *tableFile) unmap() { _ = z.Munmap(t.data) } // fails only for what is not mapped

// cutSized splits off the field that ends data, which its size follows.
func cutSized(data []byte) (before, field []byte, ok bool) {
	end := len(data) - 4
	if end < 0 {
		return nil, nil, false
	}
	size := binary.BigEndian.Uint32(data[end:])
	if uint64(size) > uint64(end) {
		return nil, nil, false
	}
	return data[:end-int(size)], data[end-int(size) : end], true
}

func hasChecksum(data, encoded []byte) bool {
	var sum pb.Checksum
	return proto.Unmarshal(encoded, &sum) == nil && sum.GetAlgo() == pb.Checksum_CRC32C &&
		sum.GetSum() == uint64(crc32.Checksum(data, y.CastagnoliCrcTable))
}

// index returns the bytes of the index, having checked them.
func (t *tableFile) index() ([]byte, error) {
	rest, sum, _ := cutSized(t.data)
	_, index, _ := cutSized(rest)
	if len(index) == 0 || !hasChecksum(index, sum) {
		return nil, Damagef("the index of the table %s fails its checksum", t.name)
	}
	return index, nil
}

func (t *tableFile) readIndex() error {
	data, err := t.index()
	if err != nil {
		return err
	}
	index := fb.GetRootAsTableIndex(data, 0)
	t.newest, t.blocks = index.MaxVersion(), make([]block, index.OffsetsLength())
	var place fb.BlockOffset
	for i := range t.blocks {
		index.Offsets(&place, i)
		start := int(place.Offset())
		t.blocks[i] = block{firstKey: bytes.Clone(y.ParseKey(place.KeyBytes())), start: start, end: start + int(place.Len())}
	}
	return nil
}

// blockBody returns a block without its checksum, and whether it is sound.
func blockBody(data []byte) ([]byte, bool) {
	body, sum, _ := cutSized(data)
	return body, len(body) > 0 && hasChecksum(body, sum)
}

func (t *tableFile) checkBlocks(blocks []block) error {
	for _, b := range blocks {
		if _, ok := blockBody(t.data[b.start:b.end]); !ok {
			return Damagef("the block at byte %d of the table %s fails its checksum", b.start, t.name)
		}
	}
	return nil
}

// blocksOf returns the blocks that Badger reads to find the keys of a span: those that may hold them, and the next.
func (t *tableFile) blocksOf(s span) []block {
	from := sort.Search(len(t.blocks), func(i int) bool { return bytes.Compare(t.blocks[i].firstKey, s.low) >= 0 })
	to := sort.Search(len(t.blocks), func(i int) bool { return bytes.Compare(t.blocks[i].firstKey, s.high) > 0 })
	return t.blocks[max(from-1, 0):min(to+1, len(t.blocks))]
}

// blockEntries returns the entries in the body of a sound block. It ends with their offsets and their count, and each
// key is stored as what it adds to the start of the first.
func blockEntries(body []byte) []entry {
	count := int(binary.BigEndian.Uint32(body[len(body)-4:]))
	offsets := len(body) - 4 - 4*count
	entries := make([]entry, count)
	var firstKey []byte
	for i := range entries {
		end := offsets
		if i+1 < count {
			end = int(binary.NativeEndian.Uint32(body[offsets+4*i+4:]))
		}
		data := body[binary.NativeEndian.Uint32(body[offsets+4*i:]):end]
		shared, added := binary.NativeEndian.Uint16(data), int(binary.NativeEndian.Uint16(data[2:]))
		key := append(bytes.Clone(firstKey[:shared]), data[4:4+added]...)
		if i == 0 {
			firstKey = key
		}
		var value y.ValueStruct
		value.Decode(data[4+added:])
		entries[i] = newEntry(key, value.Meta, value.Value)
	}
	return entries
}
