package graph

import (
	"encoding/binary"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// cursor reads untrusted bytes. A read past the end sets failed, and empties the cursor so that loops stop.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		*c = cursor{failed: true}
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(c.data)
	if n <= 0 {
		*c = cursor{failed: true}
		return 0
	}
	c.data = c.data[n:]
	return value
}

func (c *cursor) text() []byte { return c.take(c.uvarint()) }

// number takes one number's token.
func (c *cursor) number() []byte {
	start := c.data
	switch tag := c.take(1); {
	case tag == nil || !isNumber(tag[0]):
		*c = cursor{failed: true}
	case tag[0] == code.Float:
		c.take(8)
	default:
		c.uvarint()
	}
	if c.failed {
		return nil
	}
	return start[:len(start)-len(c.data)]
}
