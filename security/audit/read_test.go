package audit

import (
	"errors"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// threeBlocks returns a log whose entries 1 to 3 have a block each.
func threeBlocks(t *testing.T) *Log {
	t.Helper()
	l := openLog(t)
	for _, partner := range []string{"acme", "bolt", "cog"} {
		l.Note(Entry{Action: Read, Partner: partner})
		check(t, l.Flush())
	}
	return l
}

func blockKey(number int) store.Key { return store.Key{store.Number(number)} }

// editBlock changes a block of threeBlocks in the store, and returns it.
func editBlock(t *testing.T, l *Log, number int, edit func(*block, Entry)) block {
	t.Helper()
	entry := list(t, l, Filter{})[number-1]
	b, _, err := blocks.Read(l.store, blockKey(number))
	check(t, err)
	edit(&b, entry)
	check(t, blocks.Write(l.store, blockKey(number), b))
	return b
}

func packEntry(encoded []byte) []byte { return s2.Encode(nil, wire.Writer{}.Bytes(encoded)) }

// rehash gives a block one entry, and the hash that fits it.
func rehash(b *block, encoded []byte) {
	b.Entries = packEntry(encoded)
	b.After = b.Before.next(encoded)
}

func blameAnother(b *block, e Entry) {
	e.Partner = "another"
	rehash(b, e.encode())
}

func wantBroken(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, ErrBroken) {
		t.Errorf("got the error %v, want %v", err, ErrBroken)
	}
}

func TestAnUntouchedRecordVerifiesAgainstAnyOfItsHashes(t *testing.T) {
	l := threeBlocks(t)
	entries := list(t, l, Filter{})
	for _, anchor := range []string{"", entries[0].Hash, entries[2].Hash} {
		head, err := l.Verify(anchor)
		check(t, err)
		if want := (Head{3, entries[2].Hash}); head != want {
			t.Errorf("got the head %v, want %v", head, want)
		}
	}
}

func TestAChangedBlockIsNeitherListedNorVerified(t *testing.T) {
	for name, edit := range map[string]func(*block, Entry){
		"another partner under the old hash": func(b *block, e Entry) {
			e.Partner = "another"
			b.Entries = packEntry(e.encode())
		},
		"a number out of turn": func(b *block, e Entry) {
			e.Number = 7
			rehash(b, e.encode())
		},
		"bytes after an entry": func(b *block, e Entry) { rehash(b, append(e.encode(), 0)) },
		"an entry that the hash leaves out": func(b *block, e Entry) {
			b.Entries = s2.Encode(nil, wire.Writer{}.Bytes(e.encode()).Bytes(e.encode()))
		},
		"bytes that do not decompress": func(b *block, _ Entry) { b.Entries, b.After = []byte("\xff"), b.Before },
		// List skips a block by these times, so false ones would hide its entries from a filter.
		"a later start":  func(b *block, _ Entry) { b.Earliest = b.Earliest.Add(time.Hour) },
		"an earlier end": func(b *block, _ Entry) { b.Latest = b.Latest.Add(-time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			l := threeBlocks(t)
			check(t, heads.Write(l.store, nil, editBlock(t, l, 3, edit).After))
			_, err := l.Verify("")
			wantBroken(t, err)
			_, err = l.List(Filter{})
			wantBroken(t, err)
		})
	}
}

func TestARemovedBlockIsMissed(t *testing.T) {
	for name, number := range map[string]int{"first": 1, "middle": 2, "last": 3} {
		t.Run(name, func(t *testing.T) {
			l := threeBlocks(t)
			check(t, l.store.Update(func(tx *store.Tx) error { return blocks.Delete(tx, blockKey(number)) }))
			_, err := l.Verify("")
			wantBroken(t, err)
		})
	}
}

func TestARehashedBlockDoesNotFitWhatFollows(t *testing.T) {
	for name, number := range map[string]int{"the next block": 2, "the head": 3} {
		t.Run(name, func(t *testing.T) {
			l := threeBlocks(t)
			editBlock(t, l, number, blameAnother)
			_, err := l.Verify("")
			wantBroken(t, err)
		})
	}
}

func TestAnAnchorExposesARecordThatWasRewrittenToItsEnd(t *testing.T) {
	l := threeBlocks(t)
	anchor, err := l.Verify("")
	check(t, err)
	last := list(t, l, Filter{})[2]
	second := editBlock(t, l, 2, blameAnother)
	third := editBlock(t, l, 3, func(b *block, _ Entry) {
		b.Before = second.After
		rehash(b, last.encode())
	})
	check(t, heads.Write(l.store, nil, third.After))

	_, err = l.Verify("")
	check(t, err)
	_, err = l.Verify(anchor.Hash)
	wantBroken(t, err)
}
