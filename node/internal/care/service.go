// Package care looks after the whole store: it says what is wrong, verifies, erases what is unused, and backs up. It keeps
// nothing of a model.
package care

import (
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service has those operations.
type Service struct {
	LowDisk int // the free bytes below which Status warns

	store      *store.Store
	mesh       *mesh.Mesh
	events     *events.Service
	models     *models.Service
	sharing    *sharing.Service
	federation *federation.Service
	webhooks   *webhooks.Service
}

// New returns the service of one node.
func New(
	st *store.Store, m *mesh.Mesh, events *events.Service, models *models.Service, sharing *sharing.Service, federation *federation.Service,
	webhooks *webhooks.Service,
) *Service {
	return &Service{
		LowDisk: 1 << 30, store: st, mesh: m, events: events, models: models, sharing: sharing, federation: federation, webhooks: webhooks,
	}
}
