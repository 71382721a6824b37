package parts

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// takeWhole makes a part what it is in the guest, with all its occurrences.
func (m *Merger) takeWhole(between *Delta) {
	e := m.editor
	switch {
	case between.After == nil:
		e.removePart(between.Before)
		return
	case between.Before == nil:
		e.addPart(between.After)
		m.bringKeptChildren(between.After)
	default:
		for _, l := range labels {
			e.setLabel(between.Before, l, l.of(between.After))
		}
		if m.changesBody(&edits{Comparison: m.across}, between) {
			m.takeBody(between)
		}
		m.takeFacts(between, func(string) bool { return true })
	}
	for _, use := range between.Uses {
		if use.After == nil {
			e.removeUse(use.Before.Occurrence)
		} else if use.Before != nil {
			e.putUse(use.Before.Occurrence, *use.After)
		} else if m.willHave(use.After.Parent.ID) {
			e.putUse(nil, *use.After)
		}
	}
}

// willHave reports whether the merge has an assembly of the guest.
func (m *Merger) willHave(id part21.ID) bool {
	ours := m.host.Delta(id)
	guestWins, _ := m.winner(id)
	return ours == nil || ours.After != nil || guestWins
}

// bringKeptChildren brings back, with an assembly that the host removed, the children that went with it.
func (m *Merger) bringKeptChildren(assembly *product.Part) {
	if m.host.Delta(assembly.ID) == nil {
		return // it is new, so its children have new occurrences of their own
	}
	byChild := usesIn(m.guest.After, assembly)
	for _, id := range slices.Sorted(maps.Keys(byChild)) {
		uses := byChild[id]
		child := uses[0].Child
		theirs := m.guest.Delta(child.ID)
		if m.across.Delta(child.ID).Before == nil && !m.guest.changes(theirs) && !m.claimed[uses[0].Occurrence] {
			m.claimed[uses[0].Occurrence] = true
			m.editor.putUse(nil, *uses[0])
			m.editor.addPart(child)
			m.bringKeptChildren(child)
		}
		for _, use := range uses {
			if !m.claimed[use.Occurrence] && !slices.ContainsFunc(theirs.Uses, func(u UseChange) bool {
				return u.After != nil && u.After.ID == use.ID
			}) {
				m.claimed[use.Occurrence] = true
				m.editor.putUse(nil, *use)
			}
		}
	}
}

// takeChanges makes in a part of the host the changes that the guest made, and leaves the rest.
func (m *Merger) takeChanges(ours, theirs, between *Delta) {
	for _, l := range labels {
		if m.guest.changesLabel(theirs, l) {
			m.editor.setLabel(between.Before, l, l.of(between.After))
		}
	}
	if m.changesBody(m.guest, theirs) && !m.changesBody(m.host, ours) {
		m.takeBody(between)
	}
	m.takeFacts(between, func(name string) bool { return m.guest.changesFact(theirs, name) })
	for _, use := range theirs.Uses {
		m.takeUse(ours, use)
	}
}

func (m *Merger) takeBody(between *Delta) {
	m.editor.replaceBody(between.Before, between.After)
	m.replaceWrappers(between.Before, between.After)
}

// replaceWrappers takes out and brings in the bodies that only one side wraps in parts. Either part may be nil.
func (m *Merger) replaceWrappers(was, now *product.Part) {
	for i := 0; was != nil && i < len(was.Children); i++ {
		if o := was.Children[i]; m.across.Delta(o.Child.ID).Wrapped && !m.claimed[o] {
			m.claimed[o] = true
			m.editor.removePart(o.Child)
			m.replaceWrappers(o.Child, nil)
		}
	}
	uses := usesIn(m.guest.After, now)
	for _, id := range slices.Sorted(maps.Keys(uses)) {
		for _, use := range uses[id] {
			if m.across.Delta(id).Wrapped && !m.claimed[use.Occurrence] {
				m.claimed[use.Occurrence] = true
				m.editor.addPart(use.Child)
				m.editor.putUse(nil, *use)
				m.replaceWrappers(nil, use.Child)
			}
		}
	}
}

// takeFacts replaces the statements that hold some facts, apart from those that go with the body.
func (m *Merger) takeFacts(between *Delta, wanted func(name string) bool) {
	groupOf := func(side *contents, part *product.Part, fact *product.Fact) *statements {
		if fact == nil {
			return nil
		}
		if group := side.groupOfFact(part, fact); group != nil && !group.onShape {
			return group
		}
		return nil
	}
	for _, fact := range between.Facts {
		if wanted(fact.Name) && !isLabel(fact.Name) {
			m.editor.replaceStatements(groupOf(m.editor.host, between.Before, fact.Before),
				groupOf(m.editor.guest, between.After, fact.After))
		}
	}
}

func (m *Merger) takeUse(ours *Delta, theirs UseChange) {
	if _, both := changeTo(ours, theirs.Before); both {
		return // alike, or it would be a conflict
	}
	if theirs.Before == nil {
		if !slices.ContainsFunc(ours.Uses, func(u UseChange) bool { return u.Before == nil && sameUse(u.After, theirs.After) }) {
			m.editor.putUse(nil, *theirs.After)
		}
		return
	}
	own := m.inHost(theirs.Before)
	if theirs.After != nil {
		m.editor.putUse(own, *theirs.After)
	} else if own != nil {
		m.editor.removeUse(own)
	}
}

// inHost returns the occurrence that stands in the host where one stood in the base.
func (m *Merger) inHost(was *Use) *product.Occurrence {
	id := was.Parent.ID
	if m.hostUses[id] == nil {
		m.hostUses[id] = usesIn(m.host.After, product.Of(m.host.After).Part(id))
	}
	for _, use := range m.hostUses[id][was.Child.ID] {
		if !m.claimed[use.Occurrence] && sameUse(use, was) {
			m.claimed[use.Occurrence] = true
			return use.Occurrence
		}
	}
	return nil
}
