package part21

import (
	"encoding/binary"
	"iter"
	"math"
	"unsafe"

	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// chunkBytes is the size of the strings that instances share.
const chunkBytes = 512 << 10

// ledger holds a file's instances in the order written, at about four bytes each beyond their bodies. So the slice of
// instances is made once, at its final size, and any instance's line can be found later.
type ledger struct {
	chunks       []chunk
	count        int
	minID, maxID ID

	free    []byte // what is left of the newest block
	entries []byte // of the chunk being filled
	last    placed
}

// chunk is the bodies of some instances, and for each: its length, its ID and line less those before, and its column.
type chunk struct{ bodies, entries string }

func newLedger() *ledger { return &ledger{minID: math.MaxUint64} }

func (l *ledger) add(in placed, length int) {
	entries := binary.AppendUvarint(l.entries, uint64(length))
	entries = binary.AppendVarint(entries, int64(in.id-l.last.id))
	entries = binary.AppendVarint(entries, int64(in.at.Line-l.last.at.Line))
	l.entries = binary.AppendUvarint(entries, uint64(in.at.Column))
	l.last, l.minID, l.maxID = in, min(l.minID, in.id), max(l.maxID, in.id)
	l.count++
}

// seal takes the bodies of the instances added since it was last called.
func (l *ledger) seal(bodies []byte) {
	l.chunks = append(l.chunks, chunk{l.keep(bodies), l.keep(l.entries)})
	l.entries = l.entries[:0]
}

// keep is string(data), in blocks that grow with the file.
func (l *ledger) keep(data []byte) string {
	if len(data) > len(l.free) {
		l.free = hugepage.Make[byte](len(data) + min(len(l.chunks), 64)*chunkBytes)
	}
	kept := l.free[:copy(l.free, data)]
	l.free = l.free[len(kept):]
	return unsafe.String(unsafe.SliceData(kept), len(kept))
}

func (l *ledger) all() iter.Seq2[Instance, Position] {
	return func(yield func(Instance, Position) bool) {
		var id ID
		var line int
		for _, c := range l.chunks {
			for bodies, at := c.bodies, 0; at < len(c.entries); {
				var length, column uint64
				var idStep, lineStep int64
				length, at = code.Uvarint(c.entries, at)
				idStep, at = code.Varint(c.entries, at)
				lineStep, at = code.Varint(c.entries, at)
				column, at = code.Uvarint(c.entries, at)
				id, line = id+ID(idStep), line+int(lineStep)
				if !yield(Instance{id, bodies[:length]}, Position{line, int(column)}) {
					return
				}
				bodies = bodies[length:]
			}
		}
	}
}
