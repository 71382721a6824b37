package parts

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Merger carries the changes that a guest made to a base over into a host, which made changes of its own. It works part
// by part, so it does not matter how either side was written.
type Merger struct {
	host, guest *edits
	across      *Comparison // from the host to the guest
	editor      *editor

	winner    func(part part21.ID) (guestWins, settled bool)
	Conflicts map[part21.ID]string // the reason, by part
	claimed   map[*product.Occurrence]bool
	hostUses  map[part21.ID]map[part21.ID][]*Use // by assembly and part
}

// The reasons for a conflict.
const (
	ConflictRemoved = "one side removed it, and the other changed it"
	ConflictShape   = "both sides changed its shape"
	ConflictPlace   = "both sides changed where it stands"
)

// NewMerger plans a merge. The comparisons are from the base to the host, from the base to the guest, and from the host
// to the guest. Winner settles conflicts.
func NewMerger(host, guest, across *Comparison, lastID part21.ID, winner func(part21.ID) (guestWins, settled bool)) *Merger {
	m := unplannedMerger(host, guest, across, lastID, winner)
	for _, d := range guest.Deltas {
		if m.guest.changes(d) {
			m.planPart(d)
		}
	}
	return m
}

func unplannedMerger(host, guest, across *Comparison, lastID part21.ID, winner func(part21.ID) (guestWins, settled bool)) *Merger {
	return &Merger{
		host: editsIn(host), guest: editsIn(guest), across: across, editor: newEditor(host.After, guest.After, lastID), winner: winner,
		Conflicts: map[part21.ID]string{}, claimed: map[*product.Occurrence]bool{}, hostUses: map[part21.ID]map[part21.ID][]*Use{},
	}
}

// Graph returns the merge, if there are no conflicts.
func (m *Merger) Graph() *graph.Graph { return m.editor.graph() }

func (m *Merger) planPart(theirs *Delta) {
	id := theirs.Part().ID
	ours, between := m.host.Delta(id), m.across.Delta(id)
	if between == nil {
		return // both removed it
	}
	reason := m.conflict(ours, theirs, between)
	guestWins, settled := m.winner(id)
	switch {
	case reason != "" && !settled:
		m.Conflicts[id] = reason
	case reason != "" && guestWins:
		m.takeWhole(between)
	case reason != "":
	case between.Before == nil || between.After == nil:
		m.takeWhole(between)
	case theirs.Before != nil:
		m.takeChanges(ours, theirs, between)
	}
}

// conflict returns why the two sides' changes to a part cannot both be had, or "".
func (m *Merger) conflict(ours, theirs, between *Delta) string {
	switch {
	case ours != nil && ours.Before == nil && between.IsChanged():
		return "both sides added it, and not alike"
	case ours == nil || ours.Before == nil || theirs.Before == nil:
		return m.conflictOfAssemblies(theirs)
	case ours.After == nil && m.host.isLost(ours):
		return ""
	case ours.After == nil:
		return ConflictRemoved
	case theirs.After == nil:
		if m.host.changes(ours) || m.gainedChildren(ours) {
			return ConflictRemoved
		}
		return ""
	case between.Shape != nil && ours.Shape != nil && theirs.Shape != nil:
		return ConflictShape
	case m.changesBody(m.host, ours) && m.changesBody(m.guest, theirs) && m.changesBody(editsIn(m.across), between):
		return "both sides changed its shape or what is said about its faces"
	}
	for _, l := range labels {
		if m.host.changesLabel(ours, l) && m.guest.changesLabel(theirs, l) && l.of(ours.After) != l.of(theirs.After) {
			return "both sides changed its " + string(l)
		}
	}
	for _, fact := range between.Facts {
		if m.host.changesFact(ours, fact.Name) && m.guest.changesFact(theirs, fact.Name) {
			return "both sides changed its " + fact.Name
		}
	}
	for _, use := range theirs.Uses {
		if own, both := changeTo(ours, use.Before); both && !sameUse(own.After, use.After) {
			return ConflictPlace
		}
	}
	return m.conflictOfAssemblies(theirs)
}

// conflictOfAssemblies finds a new place in an assembly that the host removed, unless that is settled.
func (m *Merger) conflictOfAssemblies(theirs *Delta) string {
	for _, use := range theirs.Uses {
		if assembly := m.host.Delta(use.Assembly().ID); use.After != nil && assembly != nil && assembly.After == nil {
			if guestWins, _ := m.winner(assembly.Before.ID); !guestWins {
				return "one side removed the assembly that the other put it in"
			}
		}
	}
	return ""
}

func (m *Merger) gainedChildren(ours *Delta) bool {
	return slices.ContainsFunc(ours.After.Children, func(o *product.Occurrence) bool {
		return slices.ContainsFunc(m.host.Delta(o.Child.ID).Uses, func(u UseChange) bool {
			return u.After != nil && u.After.Occurrence == o
		})
	})
}

// changeTo returns what a side did to an occurrence of the base.
func changeTo(d *Delta, was *Use) (_ UseChange, changed bool) {
	i := slices.IndexFunc(d.Uses, func(u UseChange) bool { return was != nil && u.Before != nil && u.Before.ID == was.ID })
	if i < 0 {
		return UseChange{}, false
	}
	return d.Uses[i], true
}

func sameUse(a, b *Use) bool {
	if a == nil || b == nil {
		return a == b
	}
	return samePlace(a, b) && a.Quantity == b.Quantity && givenName(a.Occurrence) == givenName(b.Occurrence)
}

func isLabel(name string) bool { return slices.Contains(labels, label(name)) }

// isOnShape reports whether a fact of the host or the guest stands and falls with its part's faces.
func (m *Merger) isOnShape(id part21.ID, name string) bool {
	for _, side := range []*contents{m.editor.host, m.editor.guest} {
		part := side.structure.Part(id)
		for _, fact := range side.structure.Facts(part) {
			if group := side.groupOfFact(part, &fact); fact.Name == name && group != nil && group.onShape {
				return true
			}
		}
	}
	return false
}

func (m *Merger) changesBody(side *edits, d *Delta) bool {
	checked := map[string]bool{}
	return d.Shape != nil || slices.ContainsFunc(side.facts(d), func(f FactChange) bool {
		isNew := !checked[f.Name]
		checked[f.Name] = true
		return cmp.Or(f.After, f.Before).Index < 0 || isNew && m.isOnShape(d.Part().ID, f.Name)
	})
}
