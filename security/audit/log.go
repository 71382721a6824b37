// Package audit keeps a hash-chained record of who read or was refused what, and of changes to rights.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains no more.
package audit

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const (
	// A sync for each read would cap a node at a few hundred requests a second, so noted entries wait this long.
	flushDelay   = 200 * time.Millisecond
	blockEntries = 1024
	maxWaiting   = 100_000
)

var (
	blocks = store.Table[block]("audit") // by the number of their last entry
	heads  = store.Table[Head]("audit-head")
	staged = store.Table[Entry]("audit-staged")
)

// block is a run of entries that were written together.
type block struct {
	Before, After    Head
	Earliest, Latest time.Time
	Entries          []byte
}

// Log is the audit record in a store. It is safe for concurrent use.
type Log struct {
	store    *store.Store
	flushing sync.Mutex

	mu      sync.Mutex
	waiting []Entry
	lost    int // entries that found no room while the store could not be written
	timer   *time.Timer
	staged  uint64
	closed  bool
}

// New returns the log in a store. Close it before the store.
func New(s *store.Store) *Log { return &Log{store: s} }

// Note adds an entry, and writes it within a fraction of a second.
func (l *Log) Note(e Entry) {
	e = e.stamped()
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) < maxWaiting {
		l.waiting = append(l.waiting, e)
	} else {
		l.lost++
	}
	l.schedule()
}

// Stage adds an entry as part of a transaction: the change and its record are both kept, or neither is.
func (l *Log) Stage(tx *store.Tx, e Entry) error {
	e = e.stamped()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.staged++
	l.schedule()
	return staged.Put(tx, store.Key{store.Number(e.Time.UnixNano()), store.Number(l.staged)}, e)
}

func (l *Log) schedule() {
	if l.timer == nil && !l.closed {
		l.timer = time.AfterFunc(flushDelay, l.flushLater)
	}
}

func (l *Log) flushLater() {
	l.flushing.Lock()
	defer l.flushing.Unlock()
	l.mu.Lock()
	closed := l.closed
	l.timer = nil
	l.mu.Unlock()
	if !closed && l.flush() != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.schedule()
	}
}

// Flush writes the entries that wait.
func (l *Log) Flush() error {
	l.flushing.Lock()
	defer l.flushing.Unlock()
	return l.flush()
}

// Close writes the entries that wait.
func (l *Log) Close() error {
	l.flushing.Lock()
	defer l.flushing.Unlock()
	l.mu.Lock()
	l.closed = true
	idle := len(l.waiting) == 0 // staged entries are durable as they are
	l.mu.Unlock()
	if idle {
		return nil
	}
	return l.flush()
}

func (l *Log) flush() error {
	l.mu.Lock()
	if l.lost > 0 {
		detail := fmt.Sprintf("%d entries were lost while the store could not be written", l.lost)
		l.waiting, l.lost = append(l.waiting, Entry{Action: "gap", Detail: detail}.stamped()), 0
	}
	left := len(l.waiting)
	l.mu.Unlock()
	for {
		l.mu.Lock()
		batch := slices.Clone(l.waiting[:min(left, blockEntries)])
		l.mu.Unlock()
		if err := l.store.Update(func(tx *store.Tx) error { return appendBlock(tx, batch) }); err != nil {
			return fmt.Errorf("cannot write the audit record: %w", err)
		}
		l.mu.Lock()
		l.waiting = l.waiting[len(batch):]
		l.mu.Unlock()
		if left -= len(batch); left == 0 {
			return nil
		}
	}
}

// appendBlock chains the staged entries and batch.
func appendBlock(tx *store.Tx, batch []Entry) error {
	err := staged.Scan(tx, store.Range{}, func(key store.Key, e Entry) error {
		batch = append(batch, e)
		return staged.Delete(tx, key)
	})
	if err != nil || len(batch) == 0 {
		return err
	}
	slices.SortStableFunc(batch, func(a, b Entry) int { return a.Time.Round(0).Compare(b.Time.Round(0)) })
	head, _, err := heads.Get(tx, nil)
	if err != nil {
		return err
	}
	b := block{Before: head, Earliest: batch[0].Time.Truncate(time.Millisecond), Latest: batch[len(batch)-1].Time}
	var entries wire.Writer
	for _, e := range batch {
		e.Number = head.Entries + 1
		encoded := e.encode()
		head, entries = head.next(encoded), entries.Bytes(encoded)
	}
	b.After, b.Entries = head, s2.Encode(nil, entries)
	if err := blocks.Put(tx, store.Key{store.Number(head.Entries)}, b); err != nil {
		return err
	}
	return heads.Put(tx, nil, head)
}
