package models

import (
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// IndexOf returns the place of an instance in the graph.
func (s *Snapshot) IndexOf(id part21.ID) (int32, error) {
	index, ok := s.Graph().Index(id)
	if !ok {
		return 0, fault.NotFound.Errorf("%s@%d has no instance #%d", s.Name, s.Version.Number, id)
	}
	return index, nil
}

// Snapshot is one version of a history, loaded. For a partner, the version and the graph are those of a view.
type Snapshot struct {
	*History
	Version store.Version
	graph   *graph.Graph
}

// SnapshotOf returns a version of the history that is at hand, and need not be stored.
func (h *History) SnapshotOf(version store.Version, g *graph.Graph) *Snapshot {
	return &Snapshot{h, version, g}
}

// Graph returns the instances.
func (s *Snapshot) Graph() *graph.Graph { return s.graph }

// FindParts returns the parts that a number or an #ID names, and an error if there is none.
func (s *Snapshot) FindParts(name string) ([]*product.Part, error) {
	parts := product.Of(s.Graph()).Find(name)
	if len(parts) == 0 {
		return nil, fault.NotFound.Errorf("%s@%d has no part %q: 'stepmesh bom' lists its parts", s.Name, s.Version.Number, name)
	}
	return parts, nil
}
