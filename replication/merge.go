package replication

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Side is one of two lines of work.
type Side int

// The sides.
const (
	Ours Side = iota
	Theirs
)

// Conflict is a part that both sides changed, or as #ID an instance that belongs to no one part.
type Conflict struct {
	Part   string `json:"part"`
	Reason string `json:"reason"`
}

// Merge combines two versions that descend from base. Choices settles conflicts by their Part. It returns the
// conflicts that are left, and then no graph. New ids, if it needs any, are above lastID.
//
// A part that a side only rewrote counts as unchanged. The result is checked: it differs from each side only by what the
// other side changed.
func Merge(base, ours, theirs *graph.Graph, choices map[string]Side, lastID part21.ID) (*graph.Graph, []Conflict) {
	merged, conflicts := mergeInstances(base, ours, theirs, choices, lastID)
	if len(product.Of(base).Parts) > 0 {
		m := &partMerger{base: base, sides: [2]*graph.Graph{ours, theirs}, choices: choices, lastID: lastID}
		merged, conflicts = m.improve(merged, conflicts)
	}
	if len(conflicts) > 0 {
		return nil, slices.SortedFunc(maps.Values(conflicts), func(a, b Conflict) int { return cmp.Compare(a.Part, b.Part) })
	}
	return merged, nil
}

// namesOf returns what a user may call a part or an instance. The last is the best.
func namesOf(id part21.ID, versions ...*graph.Graph) []string {
	names := []string{part21.Ref(id).String()}
	for _, g := range versions {
		if part := product.Of(g).Part(id); part != nil && len(product.Of(g).Find(part.Label())) == 1 {
			names = append(names, part.Label())
		} else if part != nil {
			names = slices.Insert(names, 0, part.Label())
		}
	}
	return names
}

func choiceFor(names []string, choices map[string]Side) (side Side, chosen bool) {
	for _, name := range slices.Backward(names) {
		if side, chosen = choices[name]; chosen {
			break
		}
	}
	return side, chosen
}
