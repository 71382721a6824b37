package store

import (
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// Loss is a record that cannot be read, or a Version or Pin that names a blob that cannot.
type Loss struct {
	Table string
	Key   Key
}

func lossOf(key []byte) Loss {
	table, _, _ := strings.Cut(string(key[1:]), "\x00")
	return Loss{Table: table, Key: decodeKey(key)}
}

// String names the record.
func (l Loss) String() string { return fmt.Sprintf("the record %q of %s", []string(l.Key), l.Table) }

func errorOf(losses []Loss) error {
	switch len(losses) {
	case 0:
		return nil
	case 1:
		return kv.Damagef("%s cannot be read", losses[0])
	}
	return kv.Damagef("%s and %d more cannot be read", losses[0], len(losses)-1)
}
