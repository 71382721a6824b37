package kv

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Doubts are the keys whose newest state may be lost. What was salvaged for them may be out of date, or deleted.
type Doubts []span

// Touch reports whether any key that starts with prefix is in doubt.
func (d Doubts) Touch(prefix []byte) bool {
	low, high := Range{Prefix: prefix}.ends()
	return slices.ContainsFunc(d, span{low, high}.overlaps)
}

// salvage gathers the entries of a database from its files, without Badger.
type salvage struct {
	dir    string
	keys   map[string]salvagedKey
	doubts Doubts
	log    *os.File // the value log that was read last
}

type salvagedKey struct {
	newest   uint64
	readable entry // the newest that can be read, if any
}

// Salvage passes put the newest value that can be read of each key, in order, and an empty one if none can. It works on
// a database that does not open, and changes nothing.
func Salvage(dir string, witnessed bool, put func(key, value []byte) error) (Doubts, error) {
	s := &salvage{dir: dir, keys: map[string]salvagedKey{}}
	defer s.closeLog()
	found, err := inspect(dir, witnessed)
	if errors.Is(err, os.ErrPermission) {
		return nil, err
	}
	if err != nil { // nothing tells which keys the loss held
		s.doubts, found.tables = Doubts{allKeys}, listFiles(dir, tableExt)
	}
	for _, id := range found.tables {
		s.readTable(id)
	}
	for _, id := range listFiles(dir, memLogExt) {
		s.readMemLog(id, found.witness.commit)
	}
	s.applyPlan()
	for _, key := range slices.Sorted(maps.Keys(s.keys)) {
		k := s.keys[key]
		if strings.HasPrefix(key, "~") {
			continue
		}
		if k.readable.version != k.newest {
			s.doubts = append(s.doubts, span{[]byte(key), []byte(key)})
		}
		if k.readable.flags&flagDeleted != 0 && k.readable.version == k.newest {
			continue
		}
		if err := put([]byte(key), s.valueOf(k.readable)); err != nil {
			return nil, err
		}
	}
	return s.doubts, nil
}

func (s *salvage) add(e entry) {
	k := s.keys[string(e.key)]
	k.newest = max(k.newest, e.version)
	if e.version > k.readable.version && (e.flags&flagDeleted != 0 || len(s.valueOf(e)) > 0) {
		k.readable = e
	}
	s.keys[string(e.key)] = k
}

// valueOf returns an entry's value, which is empty if it cannot be read.
func (s *salvage) valueOf(e entry) []byte {
	p, ok := e.pointer()
	if !ok {
		return append([]byte{}, e.value...)
	}
	if path := filepath.Join(s.dir, fileName(p.log, valueLogExt)); s.log == nil || s.log.Name() != path {
		s.closeLog()
		s.log, _ = os.Open(path) // a nil file fails to read
	}
	data := make([]byte, p.size)
	_, _ = s.log.ReadAt(data, p.offset) // what was not read fails the checksum
	if stored, size := parseLogEntry(data); size > 0 && bytes.Equal(stored.key, e.key) {
		return stored.value
	}
	return []byte{}
}

func (s *salvage) closeLog() {
	if s.log != nil {
		_ = s.log.Close() // it was only read
	}
}

// readPatiently returns a file's bytes, with zeros for the sectors that the disk cannot read.
func readPatiently(path string) []byte {
	data, err := os.ReadFile(path)
	if err == nil {
		return data
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil {
		data = make([]byte, info.Size())
	}
	const sector = 4096
	for at := 0; at < len(data); at += sector {
		_, _ = file.ReadAt(data[at:min(at+sector, len(data))], int64(at))
	}
	return data
}

func (s *salvage) readTable(id uint64) {
	t := &tableFile{data: readPatiently(filepath.Join(s.dir, fileName(id, tableExt)))}
	if errors.Is(t.readIndex(), graph.ErrDamaged) {
		s.doubts, t.blocks = Doubts{allKeys}, findBlocks(t.data)
	}
	for i, b := range t.blocks {
		body, sound := blockBody(t.data[b.start:b.end])
		if sound {
			for _, e := range blockEntries(body) {
				s.add(e)
			}
			continue
		}
		lost := span{b.firstKey, allKeys.high}
		if i+1 < len(t.blocks) {
			lost.high = t.blocks[i+1].firstKey
		}
		s.doubts = append(s.doubts, lost)
	}
}

// findBlocks finds the blocks of a table that has lost its index. Each ends with a checksum of at most six bytes, the
// first of which is a tag, and then that size.
func findBlocks(data []byte) (blocks []block) {
	const tag = 0x10
	start := 0
	for end := 1; end <= len(data); end++ {
		if _, sum, _ := cutSized(data[start:end]); len(sum) > 1 && len(sum) <= 6 && sum[0] == tag {
			blocks, start = append(blocks, block{start: start, end: end}), end
		}
	}
	return blocks
}

// readMemLog reads on past each flaw. It leaves out a last commit that was neither finished nor acknowledged.
func (s *salvage) readMemLog(id, acknowledged uint64) {
	log := readPatiently(filepath.Join(s.dir, fileName(id, memLogExt)))
	written := len(bytes.TrimRight(log, "\x00"))
	var entries []entry
	for at := logHeaderSize; at < written; {
		e, size := parseLogEntry(log[at:])
		at += max(size, 1)
		if e.flags&flagEndCommit != 0 {
			acknowledged = max(acknowledged, e.version)
		} else if size > 0 {
			entries = append(entries, e)
		}
	}
	for _, e := range entries {
		if e.version <= acknowledged {
			s.add(e)
		}
	}
}

// applyPlan finishes a large commit that a crash interrupted. Only the newest commits can belong to one.
func (s *salvage) applyPlan() {
	pieces := Changes{}
	for key, k := range s.keys {
		if strings.HasPrefix(key, planPrefix) && (k.readable.flags&flagDeleted == 0 || k.readable.version != k.newest) {
			pieces[key] = s.valueOf(k.readable)
		}
	}
	if len(pieces) == 0 {
		return
	}
	changes, err := decodePlan(pieces)
	if err != nil || s.doubts.Touch([]byte(planPrefix)) { // the plan may be an old one, whose deletion was lost
		s.doubts = Doubts{allKeys}
		return
	}
	for key, value := range changes {
		e := entry{key: []byte(key), version: s.keys[key].newest + 1, value: value}
		if value == nil {
			e.flags = flagDeleted
		}
		s.add(e)
	}
}
