package node

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// addedSchemas are by name. Each names a blob of the sources that were compiled together.
var addedSchemas = store.Table[AddedSchema]("schemas")

type compiledSchemas struct{ byHash sync.Map }

func schemaPin(hash graph.Hash) store.Key { return store.Key{"schema", hash.String()} }

// schemaHash returns the hash of the added schema that a version is on, or zero. For a copy, it is the owner's.
func (h *history) schemaHash(version store.Version) (graph.Hash, error) {
	if h.isCopy() {
		if extras, err := h.copyExtrasHeld(); err != nil || !extras.Schema.IsZero() {
			return extras.Schema, err
		}
	}
	for _, name := range version.Schemas {
		if added, found, err := addedSchemas.Read(h.node.store, store.Key{express.SchemaName(name)}); found || err != nil {
			return added.Hash, err
		}
	}
	return graph.Hash{}, nil
}

func (n *node) compiled(hash graph.Hash) ([]*express.Schema, error) {
	cache := stateOf[compiledSchemas](n)
	if schemas, ok := cache.byHash.Load(hash); ok {
		return schemas.([]*express.Schema), nil
	}
	data, err := n.store.Blob(hash)
	if err != nil {
		return nil, err
	}
	schemas, err := compileBundle(data)
	if err == nil {
		kept, _ := cache.byHash.LoadOrStore(hash, schemas)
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

// fullSchema returns the schema, with its rules, that the snapshot is on, or nil.
func (s *snapshot) fullSchema() (*express.Schema, error) {
	for _, name := range s.version.Schemas {
		if embedded, ok := embeddedSchemas[strings.ToLower(name)]; ok {
			return embedded(), nil
		}
	}
	hash, err := s.schemaHash(s.version)
	if err != nil || hash.IsZero() {
		return nil, err
	}
	schemas, err := s.node.compiled(hash)
	return express.Named(schemas, s.version.Schemas...), err
}

// schema returns the schema that names the snapshot's attributes, or nil if there is none.
func (s *snapshot) schema() (*express.Schema, error) {
	schema, err := s.fullSchema()
	if schema == nil {
		schema = dictionary.For(s.version.Schemas...)
	}
	return schema, err
}

// getSchema serves a schema only along with a model that is on it.
var getSchema = defineHistoryReading("schema", func(_ context.Context, h *history, selector string, _ Target) (json.RawMessage, error) {
	version, err := h.version(selector)
	if err != nil {
		return nil, err
	}
	hash, err := h.schemaHash(version)
	if err != nil || hash.IsZero() {
		return nil, firstError(err, fault.NotFound.Errorf("%s is on no added schema", h.Name))
	}
	return h.node.store.Blob(hash)
})

// fetchSchema gets the schema with a hash from the owner of a model, unless it is here already.
func (c *call) fetchSchema(ctx context.Context, l located, version int, hash graph.Hash) error {
	if hash.IsZero() {
		return nil
	} else if _, err := c.compiled(hash); err == nil {
		return nil
	}
	data, err := getSchema.peer.ask(ctx, c, l.owner, Target{Ref: fmt.Sprintf("%s@%d", l.model, version)})
	if err != nil {
		return err
	} else if graph.HashOf(data) != hash {
		return fault.Invalid.Errorf("the schema that %s sent does not match its hash", l.owner.Name)
	} else if _, err := compileBundle(data); err != nil {
		return fmt.Errorf("the schema that %s sent: %w", l.owner.Name, err)
	}
	return c.keepSchema(data, func(*store.Tx) error { return nil })
}

func (n *node) keepSchema(bundle []byte, also func(*store.Tx) error) error {
	defer n.store.Using()()
	hash, err := n.store.PutBlob(bundle)
	if err != nil {
		return err
	}
	return n.store.Update(func(tx *store.Tx) error {
		return firstError(store.Pins.Put(tx, schemaPin(hash), store.Pin{Blobs: []graph.Hash{hash}}), also(tx))
	})
}
