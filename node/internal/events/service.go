// Package events keeps a log of events for the owner and one for each partner, and the cursors into them.
// When a model goes, its events lose their details.
package events

import (
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service keeps the logs.
type Service struct {
	store *store.Store
	mesh  *mesh.Mesh
}

// New returns the service of one node.
func New(st *store.Store, m *mesh.Mesh) *Service {
	return &Service{store: st, mesh: m}
}
