// Package design works out design objects from the models that they use, and watches their rules. When a model goes, so
// does what was known of its rules.
package design

import (
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service has the operations on designs.
type Service struct {
	store      *store.Store
	events     *events.Service
	models     *models.Service
	federation *federation.Service
}

// New returns the service of one node.
func New(st *store.Store, events *events.Service, models *models.Service, federation *federation.Service) *Service {
	return &Service{store: st, events: events, models: models, federation: federation}
}

// Handlers returns the requests that partners may make for their designs.
func Handlers() []federation.Handler { return []federation.Handler{readProperty} }
