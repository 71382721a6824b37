package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// Table names a set of records of one type, which are stored as JSON in the order of their keys.
type Table[T any] string

// Key identifies a record. Its parts may hold any text.
type Key []string

// Number returns n as a part of a key that sorts by value.
func Number[N int | int64 | uint64](n N) string { return fmt.Sprintf("%020d", n) }

// Stop ends a scan early when visit returns it. The scan then returns nil.
var Stop = errors.New("stop scanning") //nolint:revive,staticcheck // a signal, like fs.SkipAll

// The first byte of a Badger key says what follows.
const (
	tablePrefix = 't'
	blobPrefix  = 'b'
)

// A NUL ends each part of a key, and these escapes keep the order of the parts.
var (
	escapePart   = strings.NewReplacer("\x00", "\x01\x01", "\x01", "\x01\x02")
	unescapePart = strings.NewReplacer("\x01\x01", "\x00", "\x01\x02", "\x01")
)

func (t Table[T]) encodeKey(key Key) []byte {
	encoded := append(append([]byte{tablePrefix}, t...), 0)
	for _, part := range key {
		encoded = append(append(encoded, escapePart.Replace(part)...), 0)
	}
	return encoded
}

func decodeKey(encoded []byte) Key {
	parts := strings.Split(string(encoded), "\x00")
	key := Key(parts[1 : len(parts)-1])
	for i, part := range key {
		key[i] = unescapePart.Replace(part)
	}
	return key
}

func (t Table[T]) decode(key, value []byte) (record T, err error) {
	if json.Unmarshal(value, &record) != nil {
		return record, kv.Damagef("%s cannot be read", lossOf(key))
	}
	return record, nil
}

// Get returns the record with a key, and whether there is one.
func (t Table[T]) Get(tx *Tx, key Key) (record T, found bool, err error) {
	encoded := t.encodeKey(key)
	value, err := tx.snapshot.Get(encoded)
	if value == nil || err != nil {
		return record, false, err
	}
	record, err = t.decode(encoded, value)
	return record, err == nil, err
}

// Read is Get in a transaction of its own.
func (t Table[T]) Read(s *Store, key Key) (record T, found bool, err error) {
	err = s.View(func(tx *Tx) (err error) {
		record, found, err = t.Get(tx, key)
		return err
	})
	return record, found, err
}

// Put adds or replaces a record.
func (t Table[T]) Put(tx *Tx, key Key, record T) error {
	data, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return tx.set(t.encodeKey(key), data)
}

// Write is Put in a transaction of its own.
func (t Table[T]) Write(s *Store, key Key, record T) error {
	return s.Update(func(tx *Tx) error { return t.Put(tx, key, record) })
}

// Delete removes a record, if there is one.
func (t Table[T]) Delete(tx *Tx, key Key) error { return tx.set(t.encodeKey(key), nil) }

// Range selects the records whose keys start with the parts of Prefix.
type Range struct {
	Prefix  Key
	From    Key // the first key to visit, whole; nil starts at the end that Reverse names
	Reverse bool
}

// Scan visits the records in a range, in order.
func (t Table[T]) Scan(tx *Tx, r Range, visit func(Key, T) error) error {
	keys := kv.Range{Prefix: t.encodeKey(r.Prefix), Reverse: r.Reverse}
	if r.From != nil {
		keys.Start = t.encodeKey(r.From)
	}
	err := tx.snapshot.Scan(keys, func(key, value []byte) error {
		record, err := t.decode(key, value)
		if err != nil {
			return err
		}
		return visit(decodeKey(key), record)
	})
	if errors.Is(err, Stop) {
		return nil
	}
	return err
}

// List returns the records whose keys start with the parts of prefix, in order.
func (t Table[T]) List(tx *Tx, prefix Key) (records []T, err error) {
	err = t.Scan(tx, Range{Prefix: prefix}, func(_ Key, record T) error {
		records = append(records, record)
		return nil
	})
	return records, err
}

// ReadAll is List in a transaction of its own.
func (t Table[T]) ReadAll(s *Store, prefix Key) (records []T, err error) {
	err = s.View(func(tx *Tx) (err error) {
		records, err = t.List(tx, prefix)
		return err
	})
	return records, err
}

// DeleteAll removes the records whose keys start with the parts of prefix, also those that are damaged.
func (t Table[T]) DeleteAll(tx *Tx, prefix Key) error {
	return tx.snapshot.Scan(kv.Range{Prefix: t.encodeKey(prefix), KeysOnly: true}, func(key, _ []byte) error { return tx.set(key, nil) })
}
