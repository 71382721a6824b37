package graph

import (
	"encoding/binary"
	"errors"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// A pack ends after an instance whose ID hashes to a boundary, so adding or removing instances moves no other
// boundary, however the IDs are spaced. These numbers are part of the stored format: digests depend on them.
const (
	boundaryBits     = 10 // about a thousand instances a pack
	maxPackInstances = 8192
	maxPackBytes     = 1 << 20 // passed only by the pack's last instance
)

func splitIntoPacks(instances []part21.Instance) [][]part21.Instance {
	var runs [][]part21.Instance
	start, size := 0, 0
	for i, in := range instances {
		size += len(in.Encoded())
		boundary := uint64(in.ID)*0x9e3779b97f4a7c15>>(64-boundaryBits) == 0
		if boundary || i+1-start == maxPackInstances || size >= maxPackBytes || i+1 == len(instances) {
			runs = append(runs, instances[start:i+1])
			start, size = i+1, 0
		}
	}
	return runs
}

// The columns of a pack, each written with its length. Like things stand together, which compresses far better.
const (
	columnIDs     = iota // each instance's distance from the ID before
	columnShapes         // each distinct instance without its references and numbers, as text
	columnShapeOf        // each instance's place among the shapes
	columnRefs           // each reference, relative to the one before it; the first, to the referrer
	columnNumbers        // each number's token
	columnCount
)

// In a shape, a reference is its bare tag, and every number is a bare numberSlot.
const numberSlot = code.Integer

var errBadPack = errors.New("malformed columns")

// packCoder holds buffers that one goroutine reuses.
type packCoder struct {
	columns [columnCount][]byte
	shapes  map[string]uint64
	scratch []byte
	ids     []part21.ID
	ends    []int
}

func isNumber(tag byte) bool { return tag == code.Integer || tag == code.Float || code.IsDecimal(tag) }

func (c *packCoder) encode(instances []part21.Instance) []byte {
	for i := range c.columns {
		c.columns[i] = c.columns[i][:0]
	}
	if c.shapes == nil {
		c.shapes = map[string]uint64{}
	}
	clear(c.shapes)
	var lastID part21.ID
	for _, in := range instances {
		c.columns[columnIDs] = binary.AppendUvarint(c.columns[columnIDs], uint64(in.ID-lastID))
		lastID = in.ID
		shape := c.takeApart(in)
		place, known := c.shapes[string(shape)]
		if !known {
			place = uint64(len(c.shapes))
			c.shapes[string(shape)] = place
			c.columns[columnShapes] = code.AppendText(c.columns[columnShapes], shape)
		}
		c.columns[columnShapeOf] = binary.AppendUvarint(c.columns[columnShapeOf], place)
	}
	c.scratch = c.scratch[:0]
	for _, column := range c.columns {
		c.scratch = code.AppendText(c.scratch, column)
	}
	return c.scratch
}

// takeApart adds an instance's references and numbers to their columns, and returns the shape that is left.
func (c *packCoder) takeApart(in part21.Instance) []byte {
	body, shape := in.Encoded(), c.scratch[:0]
	refs, numbers := c.columns[columnRefs], c.columns[columnNumbers]
	lastRef, copied := uint64(in.ID), 0
	for _, at := code.Text(body, 0); at < len(body); {
		switch tag := body[at]; {
		case tag == code.Ref:
			ref, end := code.Uvarint(body, at+1)
			refs = binary.AppendVarint(refs, int64(ref-lastRef))
			shape = append(shape, body[copied:at+1]...)
			lastRef, at, copied = ref, end, end
		case isNumber(tag):
			end := code.TokenEnd(body, at)
			numbers = append(numbers, body[at:end]...)
			shape = append(append(shape, body[copied:at]...), numberSlot)
			at, copied = end, end
		default:
			at = code.TokenEnd(body, at)
		}
	}
	c.columns[columnRefs], c.columns[columnNumbers] = refs, numbers
	shape = append(shape, body[copied:]...)
	c.scratch = shape
	return shape
}

// shapePiece is the bytes of a shape up to a slot, and which slot follows: code.Ref, numberSlot, or 0 at the end.
type shapePiece struct {
	text []byte
	slot byte
}

func (c *packCoder) decode(data []byte) ([]part21.Instance, error) {
	input := cursor{data: data}
	var columns [columnCount]cursor
	for i := range columns {
		columns[i].data = input.text()
	}
	shapes, ok := parseShapes(&columns[columnShapes])
	if !ok || input.failed || len(input.data) > 0 {
		return nil, errBadPack
	}

	ids, ends := c.ids[:0], c.ends[:0]
	var id uint64
	bodies := c.scratch[:0]
	for len(columns[columnIDs].data) > 0 {
		next, place := id+columns[columnIDs].uvarint(), columns[columnShapeOf].uvarint()
		overfull := len(ids) == maxPackInstances || len(bodies) >= maxPackBytes
		if overfull || len(ids) > 0 && next <= id || place >= uint64(len(shapes)) {
			return nil, errBadPack
		}
		id = next
		bodies = appendFilled(bodies, shapes[place], id, &columns[columnRefs], &columns[columnNumbers])
		ids, ends = append(ids, part21.ID(id)), append(ends, len(bodies))
	}
	c.scratch, c.ids, c.ends = bodies, ids, ends
	for _, column := range columns {
		if column.failed || len(column.data) > 0 || len(ids) == 0 {
			return nil, errBadPack
		}
	}

	instances := make([]part21.Instance, len(ids))
	all, start := string(bodies), 0
	for i, end := range ends {
		var err error
		if instances[i], err = part21.DecodeInstance(ids[i], all[start:end]); err != nil {
			return nil, err
		}
		start = end
	}
	return instances, nil
}

func appendFilled(dst []byte, shape []shapePiece, lastRef uint64, refs, numbers *cursor) []byte {
	for _, piece := range shape {
		dst = append(dst, piece.text...)
		switch piece.slot {
		case code.Ref:
			step := refs.uvarint()
			lastRef += step>>1 ^ -(step & 1)
			dst = code.AppendRef(dst, lastRef)
		case numberSlot:
			dst = append(dst, numbers.number()...)
		}
	}
	return dst
}

func parseShapes(column *cursor) (shapes [][]shapePiece, ok bool) {
	for len(column.data) > 0 {
		start := column.text()
		shape := cursor{data: start}
		shape.text()
		var pieces []shapePiece
		for len(shape.data) > 0 {
			switch tag := shape.take(1)[0]; {
			case tag == code.Ref || tag == numberSlot:
				pieces = append(pieces, shapePiece{start[:len(start)-len(shape.data)-1], tag})
				start = shape.data
			case tag >= code.String && tag <= code.Resource:
				shape.text()
			}
		}
		if shape.failed || len(shapes) == maxPackInstances {
			return nil, false
		}
		shapes = append(shapes, append(pieces, shapePiece{text: start}))
	}
	return shapes, true
}
