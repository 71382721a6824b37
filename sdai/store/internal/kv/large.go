package kv

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"slices"
)

// A commit that is too large for one transaction of Badger's is first stored whole, as a plan. A transaction holds only
// pointers to large values, so the plan fits in one, and that is the moment of the commit. The changes are then made in
// steps, and the plan is deleted. Open finishes a plan that it finds.
const (
	planPrefix    = "~plan"
	planPieceSize = 16 << 20
	stepSize      = 1 << 20 // well within Badger's limits, which are 15% of a memtable and about 26,000 entries
)

// plan is Changes, in a form that keeps an empty value apart from none.
type plan struct {
	Set     map[string][]byte
	Deleted []string
}

func encodePlan(changes Changes) (pieces Changes, err error) {
	p := plan{Set: map[string][]byte{}}
	for key, value := range changes {
		if value == nil {
			p.Deleted = append(p.Deleted, key)
		} else {
			p.Set[key] = value
		}
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(p); err != nil {
		return nil, err
	}
	pieces = Changes{}
	for piece := range slices.Chunk(encoded.Bytes(), planPieceSize) {
		pieces[planKey(len(pieces))] = piece
	}
	return pieces, nil
}

func planKey(piece int) string { return fmt.Sprintf("%s%06d", planPrefix, piece) }

func decodePlan(pieces Changes) (Changes, error) {
	var encoded bytes.Buffer
	for i := range len(pieces) {
		encoded.Write(pieces[planKey(i)])
	}
	var p plan
	if err := gob.NewDecoder(&encoded).Decode(&p); err != nil {
		return nil, Damagef("a large commit that a crash interrupted cannot be read")
	}
	changes := Changes{}
	for key, value := range p.Set {
		changes[key] = append([]byte{}, value...)
	}
	for _, key := range p.Deleted {
		changes[key] = nil
	}
	return changes, nil
}

func (db *DB) commitLarge(changes Changes) error {
	pieces, err := encodePlan(changes)
	if err != nil {
		return err
	}
	if err := db.commitOne(pieces); err != nil {
		return err
	}
	if err := db.carryOut(changes, pieces); err != nil {
		return db.fail(err)
	}
	return nil
}

func (db *DB) carryOut(changes, pieces Changes) error {
	step, size := Changes{}, 0
	for key, value := range changes {
		step[key] = value
		size += len(key) + min(len(value), valueThreshold) + entryOverhead
		if size >= stepSize {
			if err := db.commitOne(step); err != nil {
				return err
			}
			step, size = Changes{}, 0
		}
	}
	for key := range pieces {
		step[key] = nil
	}
	return db.commitOne(step)
}

func (db *DB) finishLargeCommit() error {
	pieces := Changes{}
	err := db.View(func(s *Snapshot) error {
		return s.Scan(Range{Prefix: []byte(planPrefix)}, func(key, value []byte) error {
			pieces[string(key)] = value
			return nil
		})
	})
	if err != nil || len(pieces) == 0 {
		return err
	}
	changes, err := decodePlan(pieces)
	if err != nil {
		return err
	}
	if db.ReadOnly() || !db.HasRoom(2*uint64(changes.Size())) {
		db.unfinished = changes
		return nil
	}
	return db.carryOut(changes, pieces)
}
