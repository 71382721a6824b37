package registry

import (
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Mend drops the schemas that cannot be read. A grant that hides a type needs the schema to know its subtypes.
func Mend(r *storage.Repair) error {
	r.RightsInDoubt = r.RightsInDoubt || r.AnyInDoubt(string(addedSchemas), string(store.Pins))
	verifier, sound := r.NewVerifier(), map[graph.Hash]bool{}
	err := storage.Prune(r.Store, store.Pins, func(_ store.Key, pin store.Pin) bool {
		if verifier.Content(pin) != nil {
			return true
		}
		for _, hash := range pin.Blobs {
			sound[hash] = true
		}
		return false
	})
	if err != nil {
		return err
	}
	return storage.Prune(r.Store, addedSchemas, func(key store.Key, added api.AddedSchema) bool {
		if !sound[added.Hash] {
			r.RightsInDoubt = true
			r.Notef("lost the schema %s: run 'stepmesh schema add' again", key[0])
		}
		return !sound[added.Hash]
	})
}
