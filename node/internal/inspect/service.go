// Package inspect has the readings that run on this node, because they write a file or span several models: it fetches
// versions from wherever they are, and hands them to package read. It keeps nothing.
package inspect

import (
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

// Service runs those readings.
type Service struct {
	models     *models.Service
	federation *federation.Service
	formats    map[string]read.Format // by lower-case file extension
}

// New returns the service of one node.
func New(models *models.Service, federation *federation.Service, formats map[string]read.Format) *Service {
	return &Service{models: models, federation: federation, formats: formats}
}
