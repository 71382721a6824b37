package models

import (
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// SchemaHash returns the hash of the added schema that a version is on, or zero. For a copy, it is the owner's.
func (h *History) SchemaHash(version store.Version) (graph.Hash, error) {
	if h.IsCopy() {
		if extras, err := h.copyExtrasHeld(); err != nil || !extras.Schema.IsZero() {
			return extras.Schema, err
		}
	}
	return h.svc.registry.HashOf(version.Schemas)
}

// FullSchema returns the schema, with its rules, that the snapshot is on, or nil.
func (s *Snapshot) FullSchema() (*express.Schema, error) {
	for _, name := range s.Version.Schemas {
		if embedded, ok := registry.Embedded[strings.ToLower(name)]; ok {
			return embedded(), nil
		}
	}
	hash, err := s.SchemaHash(s.Version)
	if err != nil || hash.IsZero() {
		return nil, err
	}
	schemas, err := s.svc.registry.Compiled(hash)
	return express.Named(schemas, s.Version.Schemas...), err
}

// Schema returns the schema that names the snapshot's attributes, or nil if there is none.
func (s *Snapshot) Schema() (*express.Schema, error) {
	schema, err := s.FullSchema()
	if schema == nil {
		schema = dictionary.For(s.Version.Schemas...)
	}
	return schema, err
}

// ErrNoSchema refuses work that needs a schema which the node lacks.
func ErrNoSchema(s *Snapshot) error {
	return fault.Invalid.Errorf("the schema %q is not known here: run 'stepmesh schema add' with it", s.Version.Schemas)
}

// SchemaSources returns the sources of the added schema that a version is on.
func (h *History) SchemaSources(version store.Version) ([]byte, error) {
	hash, err := h.SchemaHash(version)
	if err != nil {
		return nil, err
	}
	if hash.IsZero() {
		return nil, fault.NotFound.Errorf("%s is on no added schema", h.Name)
	}
	return h.svc.store.Blob(hash)
}
