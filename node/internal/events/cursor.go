package events

import (
	"encoding/base64"
	"maps"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// Cursor holds a position for each owner, by its member id, which is empty for this node.
type Cursor map[string]Position

func (c Cursor) String() string {
	w := wire.Writer{1}
	for _, owner := range slices.Sorted(maps.Keys(c)) {
		if p := c[owner]; p != (Position{}) {
			w = w.Text(owner).Number(p.After).Text(p.ID).Number(uint64(p.Since))
		}
	}
	return "c" + base64.RawURLEncoding.EncodeToString(w)
}

// ParseCursor reads what Cursor.String wrote, or "start".
func ParseCursor(text string) (Cursor, error) {
	c := Cursor{}
	if text == "" || text == "start" {
		return c, nil
	}
	data, err := base64.RawURLEncoding.DecodeString(text[1:])
	if err != nil || text[0] != 'c' || len(data) == 0 || data[0] != 1 {
		return nil, fault.Usage.Errorf("%q is not a cursor: take one from an event, or write start", text)
	}
	for r := wire.NewReader(data[1:]); ; {
		if !r.More() {
			return c, fault.Usage.Wrap(r.Close())
		}
		owner := r.Text()
		c[owner] = Position{After: r.Number(), ID: r.Text(), Since: int64(r.Int(math.MaxInt))}
	}
}
