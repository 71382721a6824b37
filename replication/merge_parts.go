package replication

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type partMerger struct {
	base    *graph.Graph
	sides   [2]*graph.Graph
	changes [2]*parts.Comparison
	choices map[string]Side
	lastID  part21.ID
}

func compareVersions(a, b *graph.Graph) *parts.Comparison { return compareParts(a, b, Compare(a, b)) }

func (m *partMerger) names(id part21.ID) []string {
	return namesOf(id, m.base, m.sides[Theirs], m.sides[Ours])
}

func (m *partMerger) conflict(id part21.ID, reason string) Conflict {
	names := m.names(id)
	if best := names[len(names)-1]; best != names[0] && strings.HasPrefix(best, "#") {
		reason = names[0] + ": " + reason // several parts have that number
	}
	return Conflict{names[len(names)-1], reason}
}

// improve returns the merge of the instances if it is right, or its conflicts if they are real. Else it merges by parts.
func (m *partMerger) improve(merged *graph.Graph, conflicts map[part21.ID]Conflict) (*graph.Graph, map[part21.ID]Conflict) {
	for side, g := range m.sides {
		m.changes[side] = compareVersions(m.base, g)
	}
	if theirs := parts.WithTwinsOf(m.changes[Ours], m.changes[Theirs]); theirs != m.sides[Theirs] {
		m.sides[Theirs], m.changes[Theirs] = theirs, compareVersions(m.base, theirs)
		merged, conflicts = nil, nil
	}
	if merged != nil && strayPlaces(merged) <= strayPlaces(m.sides[Ours])+strayPlaces(m.sides[Theirs]) &&
		len(m.check(merged, Ours, Theirs)) == 0 {
		return merged, nil
	}
	host, found := m.chooseHost()
	guest := 1 - host
	byParts := parts.NewMerger(m.changes[host], m.changes[guest], compareVersions(m.sides[host], m.sides[guest]), m.lastID,
		func(id part21.ID) (guestWins, settled bool) {
			side, settled := choiceFor(m.names(id), m.choices)
			return settled && side == guest, settled
		})
	for id, reason := range byParts.Conflicts {
		found[id] = m.conflict(id, reason)
	}
	if len(conflicts) > 0 && m.areReal(conflicts, found) {
		for id := range conflicts {
			conflicts[id] = cmp.Or(found[id], conflicts[id])
		}
		return nil, conflicts
	}
	if len(found) > 0 {
		return nil, found
	}
	merged = byParts.Graph()
	return merged, m.check(merged, host)
}

// strayPlaces counts the places that are not among the items of their assembly, which CAD systems may then misread.
func strayPlaces(g *graph.Graph) (n int) {
	for _, part := range product.Of(g).Parts {
		for _, p := range product.Of(g).Placements(part) {
			if p.To >= 0 && !slices.Contains(g.Users(p.To), p.Parent) {
				n++
			}
		}
	}
	return n
}

// areReal reports whether the conflicts between instances would be there without any rewriting.
func (m *partMerger) areReal(conflicts, byParts map[part21.ID]Conflict) bool {
	for id := range conflicts {
		if _, isReal := byParts[id]; isReal {
			continue
		}
		// What no part holds cannot have been rewritten along with one.
		index, known := m.base.Index(id)
		if !known || product.Of(m.base).Part(id) != nil || !m.isLoose(index) {
			return false
		}
	}
	return true
}

func (m *partMerger) isLoose(index int32) bool {
	return slices.ContainsFunc(product.Of(m.base).Facts(nil), func(f product.Fact) bool { return f.Index == index })
}

// chooseHost returns the side that the other's parts are carried into. It keeps what belongs to no one part, so that is
// a conflict if both changed it.
func (m *partMerger) chooseHost() (Side, map[part21.ID]Conflict) {
	conflicts := map[part21.ID]Conflict{}
	stated := func(c *parts.Comparison) []parts.FactChange {
		return slices.DeleteFunc(c.Unowned(), func(f parts.FactChange) bool { return f.After == nil })
	}
	theirs := stated(m.changes[Theirs])
	switch {
	case len(theirs) == 0:
		return Ours, conflicts
	case len(stated(m.changes[Ours])) == 0:
		return Theirs, conflicts
	case len(stated(compareVersions(m.sides[Ours], m.sides[Theirs]))) == 0:
		return Ours, conflicts
	}
	id := m.sides[Theirs].At(theirs[0].After.Index).ID
	side, chosen := choiceFor(m.names(id), m.choices)
	if !chosen {
		conflicts[id] = m.conflict(id, "both sides changed what belongs to no one part, such as this "+theirs[0].Name)
	}
	return side, conflicts
}

// check returns the parts in which a merge differs from some sides by more than the other side's changes.
func (m *partMerger) check(merged *graph.Graph, sides ...Side) map[part21.ID]Conflict {
	conflicts := map[part21.ID]Conflict{}
	for _, side := range sides {
		for _, id := range parts.Unexplained(compareVersions(m.sides[side], merged), m.changes[1-side]) {
			if winner, settled := choiceFor(m.names(id), m.choices); !settled || winner == side {
				conflicts[id] = m.conflict(id, "the two sides' changes to it do not fit together")
			}
		}
	}
	return conflicts
}
