// Package sim imports, solves and reads magnetostatic studies. A study is a model, and nothing else is kept.
package sim

import (
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
)

// Service has the operations on studies.
type Service struct {
	models     *models.Service
	federation *federation.Service
}

// New returns the service of one node.
func New(models *models.Service, federation *federation.Service) *Service {
	return &Service{models: models, federation: federation}
}
