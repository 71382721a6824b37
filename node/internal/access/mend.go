package access

import (
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Mend drops the tokens if any of them may have been revoked.
func Mend(r *storage.Repair) error {
	if !r.InDoubt(string(tokenTable)) {
		return nil
	}
	return storage.DropAll(r, tokenTable, func(_ store.Key, t storedToken) string {
		return "dropped the token of " + t.Token.User + ", which may have been revoked: 'stepmesh token create' makes another"
	})
}
