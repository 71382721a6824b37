// Package read answers questions about one version. It is given a snapshot and no store, so it works alike on an own
// model, on a partner's view and on a pulled copy.
package read

import (
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Snapshot is one version, as one reader may know it.
type Snapshot interface {
	Graph() *graph.Graph
	// Schema returns the schema that names the attributes, or nil if there is none.
	Schema() (*express.Schema, error)
	// IndexOf returns the place of an instance in the graph, or an error that names the version.
	IndexOf(part21.ID) (int32, error)
	// StepBudget returns how many steps the expressions of one request may take.
	StepBudget() int
}
