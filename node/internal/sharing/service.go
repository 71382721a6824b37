// Package sharing decides what each partner may know: grants, the views that they publish, and proposals. [Views] is the
// only way from a partner's request to a model. When a model goes, its grants end and their views go.
package sharing

import (
	"sync/atomic"

	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service keeps the grants and their views.
type Service struct {
	store  *store.Store
	mesh   *mesh.Mesh
	events *events.Service
	models *models.Service
	hooks  Hooks

	// For tests.
	gateAlone  bool // views are cut as if the ledger were empty
	wholeViews bool // no view is patched
	patched    atomic.Int64
}

// New returns the service of one node.
func New(st *store.Store, m *mesh.Mesh, events *events.Service, models *models.Service, hooks Hooks) *Service {
	return &Service{store: st, mesh: m, events: events, models: models, hooks: hooks}
}

// Hooks are what the kinds of model add to sharing.
type Hooks struct {
	// Properties say which instances --hide-property hides.
	Properties []func(g *graph.Graph, name string) []int32
	// OnGrant warns of what a view gives away.
	OnGrant []func(call *op.Call, whole, seen *graph.Graph)
}
