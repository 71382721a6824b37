package view

import (
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Restore applies to a whole version the changes that a partner made to its view of it, and keeps all that was hidden.
// The edited graph has the ids of the view, and its new instances have ids that the model never used.
//
// It refuses a change to a hidden value. That tells that there is one, so the error is not for the partner to read.
func Restore(whole, seen, edited *graph.Graph) (*graph.Graph, error) {
	applied := proposal.Apply(whole, seen, edited, 0)
	if len(applied.Overwritten) > 0 {
		return nil, fault.Denied.Errorf("the check-in changes a value of #%d that the grant does not cover", applied.Overwritten[0])
	}
	return applied.Graph, nil
}
