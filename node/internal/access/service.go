// Package access knows the node's users: their tokens, what each may do, and the record of who did what.
// It keeps nothing of a model.
package access

import (
	"sync/atomic"

	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Service keeps the tokens, and reads the audit record.
type Service struct {
	store   *store.Store
	audit   *audit.Log
	company func() string

	signIn atomic.Pointer[storedToken] // it is not stored, and so ends with the process
}

// New returns the service of one node.
func New(st *store.Store, audit *audit.Log, company func() string) *Service {
	return &Service{store: st, audit: audit, company: company}
}
