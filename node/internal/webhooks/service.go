// Package webhooks posts a node's events to URLs. A webhook outlives the models that its filter names.
package webhooks

import (
	"log/slog"

	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Service keeps the webhooks, and delivers to them.
type Service struct {
	store  *store.Store
	audit  *audit.Log
	events events.Source
	log    *slog.Logger

	changed chan struct{} // holds one signal that a webhook was added or removed
}

// New returns the service of one node.
func New(st *store.Store, audit *audit.Log, events events.Source, log *slog.Logger) *Service {
	return &Service{store: st, audit: audit, events: events, log: log, changed: make(chan struct{}, 1)}
}

func (svc *Service) signalChange() {
	select {
	case svc.changed <- struct{}{}:
	default:
	}
}
