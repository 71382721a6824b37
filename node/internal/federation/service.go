// Package federation is how a node asks its partners, and answers them. It finds a model wherever it is, pulls and follows
// copies, walks links, and searches and watches across the mesh. It answers partners only through [sharing.Views]. When a
// copy goes, so does its follow.
package federation

import (
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service asks and answers partners.
type Service struct {
	// Memory is the budget of partners' requests and of background work. Set it before the node serves.
	Memory *memory.Budget

	store    *store.Store
	mesh     *mesh.Mesh
	registry *registry.Service
	models   *models.Service
	sharing  *sharing.Service
	log      *slog.Logger

	handlers map[string]Handler
	logs     partnerLogs
	pulls    sync.Map // store.ModelID → chan struct{}, taken by a pull so that a second waits and fetches nothing twice

	background *op.Background
	closing    chan struct{} // a call that idles must return when it is closed
	closeOnce  sync.Once
}

// New returns the service of one node.
func New(
	st *store.Store, m *mesh.Mesh, registry *registry.Service, models *models.Service, sharing *sharing.Service, log *slog.Logger,
) *Service {
	return &Service{store: st, mesh: m, registry: registry, models: models, sharing: sharing, log: log,
		handlers: map[string]Handler{}, background: op.NewBackground(), closing: make(chan struct{}),
	}
}

// Handle adds to the requests that partners may make. Call it before the node serves.
func (svc *Service) Handle(handlers ...Handler) {
	for _, handler := range handlers {
		if svc.handlers[handler.Name()] != nil {
			panic("federation: " + handler.Name() + " is declared twice")
		}
		svc.handlers[handler.Name()] = handler
	}
}

// Handled returns the names of the requests that partners may make.
func (svc *Service) Handled() []string { return slices.Sorted(maps.Keys(svc.handlers)) }

// Handlers returns the requests that this package declares.
func Handlers() []Handler {
	return []Handler{
		Show, Query, Form, Log, SelectPart, ReadOutline, ReadOriginal, getSchema,
		listModels, findParts, findUses,
		getDelta, getDeltaRange, readLog, SetLock, sendProposal,
	}
}

// EndWaits makes the calls that wait for events return, now and from now on.
func (svc *Service) EndWaits() { svc.closeOnce.Do(func() { close(svc.closing) }) }

// Close ends the requests that have outlived their calls.
func (svc *Service) Close() { svc.background.Stop() }
