package kv

// Each short command leaves a table, and each table slows reads. A compaction rewrites them all, so a larger database
// lets more of them gather.
const (
	fewestToCompact = 7
	mostToGather    = 40
	bytesPerTable   = 2 << 20
)

// compactIfDue merges the tables, if they are sound and the disk has room for a copy. Badger's own compaction would take
// a damaged block for the end of its table, and delete the rest.
func (db *DB) compactIfDue() error {
	l := &db.tables
	if db.badger.Levels()[0].NumTables < max(fewestToCompact, l.retryAt) {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.load(); err != nil {
		return err
	}
	l.retryAt = min(int(l.size()/bytesPerTable), mostToGather)
	if l.levelZero < l.retryAt {
		return nil
	}
	l.retryAt = l.levelZero + 1
	damage := catch("a table", func() error {
		if err := l.checkIndexes(allKeys); err != nil {
			return err
		}
		return l.checkBlocks(allKeys)
	})
	if damage != nil || !db.HasRoom(2*l.size()+MemTableSize) || !db.hasDiscardTable() {
		return nil //nolint:nilerr // the reads that meet the damage report it, and the others go on
	}
	l.unmap()                        // Windows deletes no file that is mapped
	if db.badger.Flatten(1) == nil { // else the tables stay as they were
		l.retryAt = 0
	}
	return syncTables(db.dir)
}
