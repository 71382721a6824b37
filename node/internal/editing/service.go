// Package editing changes a model that may be a partner's: by check-out and check-in, by a form, or by an SDAI session. A
// change to an own model is a commit, and one to a partner's is a proposal. Where a user's file came from outlives its
// model, whose version numbers are never used again.
package editing

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service makes those changes.
type Service struct {
	store      *store.Store
	models     *models.Service
	federation *federation.Service
	export     Export
}

// New returns the service of one node.
func New(st *store.Store, models *models.Service, federation *federation.Service, export Export) *Service {
	return &Service{store: st, models: models, federation: federation, export: export}
}

// Export writes a version to the call's output.
type Export func(context.Context, *op.Call, api.ExportRequest) (api.ExportResult, error)
