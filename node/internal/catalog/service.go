// Package catalog imports suppliers' catalogues, searches them across the mesh and draws their parts. A catalogue is a
// model, and nothing else is kept.
package catalog

import (
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
)

// Service has the operations on catalogues.
type Service struct {
	models     *models.Service
	federation *federation.Service
}

// New returns the service of one node.
func New(models *models.Service, federation *federation.Service) *Service {
	return &Service{models: models, federation: federation}
}

// Show lists the classes of a catalogue.
var Show = federation.NewReading("catalog", classes)

// Handlers returns the requests that partners may make of catalogues.
func Handlers() []federation.Handler { return []federation.Handler{Show, searchParts} }
