package kv

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"slices"
)

const shrinkStepSize = 1 << 20

// Shrinking gives back the room of dead values without needing room for a copy of the live ones. It moves the live
// values at the end of an old value log to the newest, cuts the old one, and so on to its start.
type Shrinking struct {
	db   *DB
	logs []oldLog
}

type oldLog struct {
	id   uint64
	dead int64
	keep int64   // the size that it ends with
	live []entry // in the order of their places
}

// PlanShrinking covers the logs from before the database was opened, and none if it had not been closed cleanly.
func (db *DB) PlanShrinking() (*Shrinking, error) {
	newestOf := map[string]entry{}
	err := db.tables.read(allKeys, func() (span, error) {
		if err := db.tables.checkBlocks(allKeys); err != nil {
			return allKeys, err
		}
		for _, t := range db.tables.all {
			for _, b := range t.blocks {
				body, _ := blockBody(t.data[b.start:b.end])
				for _, e := range blockEntries(body) {
					if e.version > newestOf[string(e.key)].version {
						e.value = slices.Clone(e.value[:min(len(e.value), pointerSize)]) // only a pointer is needed
						newestOf[string(e.key)] = e
					}
				}
			}
		}
		return allKeys, nil
	})
	if err != nil {
		return nil, err
	}
	byLog := map[uint64][]entry{}
	for e := range maps.Values(newestOf) {
		if p, ok := e.pointer(); ok {
			byLog[p.log] = append(byLog[p.log], e)
		}
	}
	s := &Shrinking{db: db}
	for _, id := range listFiles(db.dir, valueLogExt) {
		if info, err := os.Stat(db.path(id, valueLogExt)); err == nil && id < db.firstValueLog {
			s.addLog(oldLog{id: id, dead: info.Size() - logHeaderSize, live: byLog[id]})
		}
	}
	// Those that take the least moving make room for the others.
	slices.SortFunc(s.logs, func(a, b oldLog) int { return len(a.live) - len(b.live) })
	return s, nil
}

func placeOf(e entry) pointer {
	p, _ := e.pointer()
	return p
}

func (s *Shrinking) addLog(log oldLog) {
	slices.SortFunc(log.live, func(a, b entry) int { return cmp.Compare(placeOf(a).offset, placeOf(b).offset) })
	// What lies before the first dead value can stay where it is.
	end := int64(logHeaderSize)
	for _, e := range log.live {
		log.dead -= placeOf(e).size
	}
	for len(log.live) > 0 && placeOf(log.live[0]).offset == end {
		end += placeOf(log.live[0]).size
		log.live = log.live[1:]
	}
	log.keep = end
	if log.dead >= valueThreshold {
		s.logs = append(s.logs, log)
	}
}

// Done reports whether there is no step left.
func (s *Shrinking) Done() bool { return len(s.logs) == 0 }

// Step moves about a megabyte. No snapshot may be open, and no commit under way.
func (s *Shrinking) Step() error {
	log := &s.logs[0]
	moved := Changes{}
	err := s.db.View(func(snapshot *Snapshot) error {
		for len(log.live) > 0 && moved.Size() < shrinkStepSize {
			e := log.live[len(log.live)-1]
			log.live = log.live[:len(log.live)-1]
			value, err := snapshot.Get(e.key) // it may have changed since the plan
			if err != nil {
				return err
			}
			moved[string(e.key)] = value
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(moved) > 0 && !s.db.HasRoom(uint64(moved.Size())) {
		return errors.New("the disk is too full even to move a value: free a few megabytes on it")
	}
	if err := s.db.Commit(moved); err != nil {
		return err
	}
	path, end := s.db.path(log.id, valueLogExt), log.keep
	if len(log.live) > 0 {
		last := placeOf(log.live[len(log.live)-1])
		end = last.offset + last.size
	} else {
		s.logs = s.logs[1:]
	}
	return os.Truncate(path, end)
}
