package registry

import (
	"encoding/json"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// addedSchemas are by name. Each names a blob of the sources that were compiled together.
var addedSchemas = store.Table[api.AddedSchema]("schemas")

func schemaPin(hash graph.Hash) store.Key { return store.Key{"schema", hash.String()} }

// Compiled returns the schemas whose sources have a hash.
func (svc *Service) Compiled(hash graph.Hash) ([]*express.Schema, error) {
	if schemas, ok := svc.compiled.Load(hash); ok {
		return schemas.([]*express.Schema), nil
	}
	data, err := svc.store.Blob(hash)
	if err != nil {
		return nil, err
	}
	schemas, err := compileBundle(data)
	if err == nil {
		kept, _ := svc.compiled.LoadOrStore(hash, schemas)
		schemas = kept.([]*express.Schema)
	}
	return schemas, err
}

func compileBundle(data []byte) ([]*express.Schema, error) {
	var sources []express.Source
	if err := json.Unmarshal(data, &sources); err != nil {
		return nil, fault.Invalid.Wrap(err)
	}
	return express.Compile(sources...)
}

func (svc *Service) keep(bundle []byte, also storage.Write) error {
	defer svc.store.Using()()
	hash, err := svc.store.PutBlob(bundle)
	if err != nil {
		return err
	}
	return svc.store.Update(func(tx *store.Tx) error {
		if err := store.Pins.Put(tx, schemaPin(hash), store.Pin{Blobs: []graph.Hash{hash}}); err != nil {
			return err
		}
		return also(tx)
	})
}

// Embedded are those that are part of the program, by lower-case name.
var Embedded = map[string]func() *express.Schema{
	plib.SchemaName: plib.Schema, design.SchemaName: design.Schema, magnetostatics.SchemaName: magnetostatics.Schema,
}

// HashOf returns the hash of the added schema that has the first of some names, or zero.
func (svc *Service) HashOf(names []string) (graph.Hash, error) {
	for _, name := range names {
		if added, found, err := addedSchemas.Read(svc.store, store.Key{express.SchemaName(name)}); found || err != nil {
			return added.Hash, err
		}
	}
	return graph.Hash{}, nil
}

// KeepPartners stores the sources that a partner sent, if they compile. They get no name here.
func (svc *Service) KeepPartners(partner string, bundle []byte) error {
	if _, err := compileBundle(bundle); err != nil {
		return fmt.Errorf("the schema that %s sent: %w", partner, err)
	}
	return svc.keep(bundle, storage.All(nil))
}
