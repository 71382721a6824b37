// Package registry knows the EXPRESS schemas: those built in, those that users added, and those that came with partners'
// models. A schema outlives the models that are on it.
package registry

import (
	"sync"

	"github.com/stepmesh/stepmesh/sdai/store"
)

// Service keeps the added schemas.
type Service struct {
	store *store.Store

	compiled sync.Map // graph.Hash → []*express.Schema
}

// New returns the service of one node.
func New(st *store.Store) *Service {
	return &Service{store: st}
}
