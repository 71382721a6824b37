package node

import (
	"errors"
	"log/slog"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/care"
	"github.com/stepmesh/stepmesh/node/internal/catalog"
	"github.com/stepmesh/stepmesh/node/internal/design"
	"github.com/stepmesh/stepmesh/node/internal/editing"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/inspect"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/sim"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// node is an open directory, and the services that work on it. Only this package sees them all.
type node struct {
	store *store.Store
	mesh  *mesh.Mesh
	log   *slog.Logger

	memory *memory.Budget

	access     *access.Service
	events     *events.Service
	registry   *registry.Service
	models     *models.Service
	sharing    *sharing.Service
	federation *federation.Service
	inspect    *inspect.Service
	editing    *editing.Service
	catalog    *catalog.Service
	design     *design.Service
	sim        *sim.Service
	webhooks   *webhooks.Service
	care       *care.Service
}

func open(dir string, log *slog.Logger) (*node, error) {
	st, err := store.Open(dir)
	if err != nil {
		return nil, err
	}
	m, err := mesh.Open(st)
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	return wire(st, m, log), nil
}

func (n *node) close() error {
	n.federation.Close()
	return errors.Join(n.mesh.Close(), n.store.Close())
}

func accessOf(n *node) *access.Service         { return n.access }
func registryOf(n *node) *registry.Service     { return n.registry }
func modelsOf(n *node) *models.Service         { return n.models }
func sharingOf(n *node) *sharing.Service       { return n.sharing }
func federationOf(n *node) *federation.Service { return n.federation }
func inspectOf(n *node) *inspect.Service       { return n.inspect }
func editingOf(n *node) *editing.Service       { return n.editing }
func catalogOf(n *node) *catalog.Service       { return n.catalog }
func designOf(n *node) *design.Service         { return n.design }
func simOf(n *node) *sim.Service               { return n.sim }
func webhooksOf(n *node) *webhooks.Service     { return n.webhooks }
func careOf(n *node) *care.Service             { return n.care }
