// Package models stores histories: the node's own models, the views published to partners, and pulled copies. Every version
// of an own model is made by Commit, which other packages join through Hooks. When a model goes, so do its versions, its
// links, its lock and its policy.
package models

import (
	"context"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service keeps the models.
type Service struct {
	store    *store.Store
	mesh     *mesh.Mesh
	events   *events.Service
	registry *registry.Service

	Hooks Hooks // set once, before the first call

	locks    sync.Map // store.ModelID → *op.Lock
	outlines outlineCache
	deltas   sync.Map // each for a while, since it is asked for a chunk at a time, and by several partners
}

// New returns the service of one node.
func New(st *store.Store, m *mesh.Mesh, events *events.Service, registry *registry.Service) *Service {
	return &Service{store: st, mesh: m, events: events, registry: registry}
}

// Hooks are how features join the work on a model. Each list runs in order.
type Hooks struct {
	// OnCommit may refuse a new version, complete its record, or stage writes with it.
	OnCommit []func(context.Context, *op.Call, *NewVersion) error
	// OnRelease may refuse a release, or stage writes with it.
	OnRelease []func(context.Context, *op.Call, *NewRelease) error
	// OnLock runs in the transaction that takes or ends a check-out's lock. The kind is that of the event.
	OnLock []func(tx *store.Tx, kind, model string, l api.Lock) error
	// OnPreview says what partners would newly see of a version that is not committed.
	OnPreview []func(context.Context, *op.Call, *Snapshot) ([]api.News, error)
	// OnRemoveVersion stages the deletion of what a feature keeps of one version of an own model.
	OnRemoveVersion []func(context.Context, *op.Call, *Removal) error
	// OnRemoveModel and OnRemoveCopy delete what a feature keeps of an own model, or of a pulled copy.
	OnRemoveModel, OnRemoveCopy []func(*op.Call, *store.Tx, store.ModelID) error
}
