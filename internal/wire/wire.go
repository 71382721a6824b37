// Package wire writes and reads the binary messages that travel between nodes. A number is a varint, and text or
// bytes of varying length follow their length.
package wire

import (
	"encoding/binary"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// ErrMalformed means that a message is cut short, too long, or holds an impossible count.
var ErrMalformed = fault.Invalid.Errorf("malformed message")

// Writer is a message being built.
type Writer []byte

// Number appends n.
func (w Writer) Number(n uint64) Writer { return binary.AppendUvarint(w, n) }

// Int appends n, which must not be negative.
func (w Writer) Int(n int) Writer { return w.Number(uint64(n)) }

// Bool appends b.
func (w Writer) Bool(b bool) Writer {
	if b {
		return append(w, 1)
	}
	return append(w, 0)
}

// Fixed appends bytes whose length the reader knows.
func (w Writer) Fixed(b []byte) Writer { return append(w, b...) }

// Bytes appends b after its length.
func (w Writer) Bytes(b []byte) Writer { return append(w.Int(len(b)), b...) }

// Text appends s after its length.
func (w Writer) Text(s string) Writer { return append(w.Int(len(s)), s...) }

// Reader takes a message apart. After a fault every read gives zero, so one call of Close checks them all.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader reads message. The slices that it returns share the message's memory.
func NewReader(message []byte) *Reader { return &Reader{rest: message} }

func (r *Reader) fail() { r.rest, r.failed = nil, true }

// Number reads a number.
func (r *Reader) Number() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// Int reads a number from 0 to most.
func (r *Reader) Int(most int) int {
	n := r.Number()
	if n > uint64(most) {
		r.fail()
		return 0
	}
	return int(n)
}

// Count reads the number of the items that follow, each of at least itemSize bytes.
func (r *Reader) Count(itemSize int) int { return r.Int(len(r.rest) / itemSize) }

// Bool reads a truth value.
func (r *Reader) Bool() bool { return r.Int(1) == 1 }

// Fixed fills into.
func (r *Reader) Fixed(into []byte) { copy(into, r.take(len(into))) }

// Bytes reads bytes that follow their length.
func (r *Reader) Bytes() []byte { return r.take(r.Count(1)) }

// Text reads text that follows its length.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Rest reads all that is left.
func (r *Reader) Rest() []byte { return r.take(len(r.rest)) }

func (r *Reader) take(n int) []byte {
	if n > len(r.rest) {
		r.fail()
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Close returns ErrMalformed unless every read succeeded and nothing is left.
func (r *Reader) Close() error {
	if r.failed || len(r.rest) > 0 {
		return ErrMalformed
	}
	return nil
}

// More reports whether anything is left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }
