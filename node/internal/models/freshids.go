package models

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// WithFreshIDs renumbers all that an edit added or left dangling, so that it cannot name a hidden instance.
func WithFreshIDs(seen, edited *graph.Graph, lastID part21.ID) *graph.Graph {
	ids := map[part21.ID]part21.ID{}
	for _, in := range seen.Instances() {
		for id := range in.Refs() {
			if _, defined := seen.Index(id); !defined {
				ids[id], lastID = id, max(lastID, id)
			}
		}
	}
	renumber := func(id part21.ID) part21.ID {
		if _, known := seen.Index(id); known {
			return id
		}
		if _, given := ids[id]; !given {
			lastID++
			ids[id] = lastID
		}
		return ids[id]
	}
	instances := slices.Clone(edited.Instances())
	for i := range instances {
		instances[i].ID = renumber(instances[i].ID)
	}
	for i := range instances {
		instances[i] = instances[i].MapRefs(renumber)
	}
	g, _ := graph.New(edited.Header().MapRefs(renumber), instances) // the ids stay distinct
	return g
}
