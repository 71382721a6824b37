package audit

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// ErrBroken means that entries were changed, removed or added out of turn.
var ErrBroken = errors.New("the audit record is broken")

// Filter selects entries. A zero field selects all.
type Filter struct {
	Partner      string // a name or an id
	Model        string
	Action       Action
	Since, Until time.Time
	Before       uint64 // only entries with a lower number
	Last         int    // only this many of the newest
}

func (f Filter) selects(e Entry) bool {
	return (f.Partner == "" || strings.EqualFold(f.Partner, e.Partner) || f.Partner == e.PartnerID) &&
		(f.Model == "" || f.Model == e.Model) &&
		(f.Action == "" || f.Action == e.Action) &&
		(f.Before == 0 || e.Number < f.Before) &&
		f.overlaps(e.Time, e.Time)
}

func (f Filter) overlaps(earliest, latest time.Time) bool {
	return !latest.Before(f.Since) && (f.Until.IsZero() || !earliest.After(f.Until))
}

// List returns the entries that a filter selects, oldest first.
func (l *Log) List(f Filter) ([]Entry, error) {
	// A node with a full disk must still show its record. What waits is written once there is room.
	_ = l.Flush()
	selected := []Entry{}
	err := l.store.View(func(tx *store.Tx) error {
		return blocks.Scan(tx, store.Range{Reverse: true}, func(_ store.Key, b block) error {
			if !f.overlaps(b.Earliest, b.Latest) || f.Before > 0 && b.Before.Entries >= f.Before {
				return nil
			}
			entries, err := b.open()
			for _, e := range slices.Backward(entries) {
				if f.selects(e) {
					if selected = append(selected, e); len(selected) == f.Last {
						return store.Stop
					}
				}
			}
			return err
		})
	})
	slices.Reverse(selected)
	return selected, err
}

// Verify computes every hash again and returns the end of the chain. If anchor is not empty, it must be the hash of
// some entry, as an earlier Verify returned it.
func (l *Log) Verify(anchor string) (head Head, err error) {
	_ = l.Flush() // as in List
	anchored := anchor == ""
	err = l.store.View(func(tx *store.Tx) error {
		err := blocks.Scan(tx, store.Range{}, func(_ store.Key, b block) error {
			if b.Before != head {
				return fmt.Errorf("%w: entries are missing or changed after number %d", ErrBroken, head.Entries)
			}
			entries, err := b.open()
			anchored = anchored || slices.ContainsFunc(entries, func(e Entry) bool { return e.Hash == anchor })
			head = b.After
			return err
		})
		if err != nil {
			return err
		}
		stored, _, err := heads.Get(tx, nil)
		if err == nil && stored != head {
			return fmt.Errorf("%w: it ends at entry %d, but %d were written", ErrBroken, head.Entries, stored.Entries)
		}
		return err
	})
	if err == nil && !anchored {
		err = fmt.Errorf("%w: no entry has the hash %s, so it was rewritten or cut short", ErrBroken, anchor)
	}
	return head, err
}

// open decodes a block's entries and checks them against its hashes.
func (b block) open() ([]Entry, error) {
	broken := fmt.Errorf("%w: entries %d to %d were changed", ErrBroken, b.Before.Entries+1, b.After.Entries)
	data, err := s2.Decode(nil, b.Entries)
	if err != nil {
		return nil, broken
	}
	var entries []Entry
	head, r := b.Before, wire.NewReader(data)
	for head.Entries < b.After.Entries {
		encoded := r.Bytes()
		e, err := decodeEntry(encoded)
		head = head.next(encoded)
		if err != nil || e.Number != head.Entries || e.Time.Before(b.Earliest) || e.Time.After(b.Latest) {
			return nil, broken
		}
		e.Hash = head.Hash
		entries = append(entries, e)
	}
	if r.Close() != nil || head != b.After {
		return nil, broken
	}
	return entries, nil
}
