package graph

import (
	"bytes"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// UnpackedSize says, without unpacking it, about what a pack holds: how many instances, the bytes of their values, and
// the bytes that Unpack needs meanwhile. A small pack can repeat one shape thousands of times.
func UnpackedSize(pack []byte) (instances int, values, scratch int64) {
	input := cursor{data: pack}
	var columns [columnCount]cursor
	for i := range columns {
		columns[i].data = input.text()
	}
	var sizes []int64
	slots := 0
	for shapes := &columns[columnShapes]; len(shapes.data) > 0 && !shapes.failed && len(sizes) < maxPackInstances; {
		shape := shapes.text()
		sizes = append(sizes, int64(len(shape)))
		slots += bytes.Count(shape, []byte{code.Ref}) + bytes.Count(shape, []byte{numberSlot})
	}
	for places := &columns[columnShapeOf]; len(places.data) > 0 && !places.failed && instances < maxPackInstances; instances++ {
		if place := places.uvarint(); place < uint64(len(sizes)) && values < maxPackBytes {
			values += sizes[place]
		}
	}
	const refBytes, pieceBytes = 3, 64 // a reference for each byte of its column; a shapePiece, with room to grow
	values += refBytes*int64(len(columns[columnRefs].data)) + int64(len(columns[columnNumbers].data))
	return instances, values, 2*values + pieceBytes*int64(slots)
}
