package parts

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Sparer carries the changes that were made to a view over into the whole version, around what the view hides.
type Sparer struct {
	whole *graph.Graph
	asked *Comparison // from the view to the changed view
}

// NewSparer takes a whole version, and how a view of it was changed.
func NewSparer(whole *graph.Graph, asked *Comparison) *Sparer { return &Sparer{whole, asked} }

// isHidden reports whether the view lacks an instance of the whole.
func (s *Sparer) isHidden(index int32) bool {
	_, shown := s.asked.Before.Index(s.whole.At(index).ID)
	return !shown
}

// holdsHidden reports whether the view lacks an instance of the whole, or some value of it.
func (s *Sparer) holdsHidden(index int32) bool {
	shown, _ := s.asked.Before.Get(s.whole.At(index).ID)
	return shown != s.whole.At(index)
}

// Merge returns the whole with the changes to each part made, and the parts that stay as they were because their changes
// would reach what is hidden. New ids are above lastID.
func (s *Sparer) Merge(lastID part21.ID) (_ *graph.Graph, withheld []*product.Part) {
	m := unplannedMerger(CompareAll(s.asked.Before, s.whole), s.asked, CompareAll(s.whole, s.asked.After), lastID, hostWins)
	m.guest.otherSystem = false // all that the changed view lacks is meant
	for index := range int32(s.whole.Len()) {
		if s.isHidden(index) {
			m.editor.pinned = append(m.editor.pinned, index)
		}
	}
	stays := map[*product.Part]bool{}
	for _, d := range s.asked.Deltas {
		if part := product.Of(s.whole).Part(d.Part().ID); part != nil && m.guest.changes(d) && s.wouldReach(m, d, part) {
			stays[part] = true
		}
	}
	// A part that stays keeps its places, and so the assemblies that have them.
	for part := range product.Above(slices.Collect(maps.Keys(stays))...) {
		if d := s.asked.Delta(part.ID); d != nil && d.After == nil {
			stays[part] = true
		}
	}
	for _, d := range s.asked.Deltas {
		part := product.Of(s.whole).Part(d.Part().ID)
		switch {
		case !m.guest.changes(d):
		case stays[part]:
			withheld = append(withheld, part)
		case part == nil && d.Before != nil: // an earlier proposal added it in vain
			withheld = append(withheld, d.Before)
		default:
			m.planPart(d)
		}
	}
	return m.Graph(), withheld
}

// wouldReach reports whether the changes to a part would change or remove something hidden.
func (s *Sparer) wouldReach(m *Merger, theirs *Delta, part *product.Part) bool {
	own := m.editor.host
	if m.conflict(m.host.Delta(part.ID), theirs, m.across.Delta(part.ID)) != "" {
		return true
	}
	if theirs.After == nil {
		return slices.ContainsFunc(own.byPart[part], s.holdsHidden) || slices.ContainsFunc(slices.Concat(part.Parents, part.Children),
			func(o *product.Occurrence) bool { return s.saysHidden(own, o) })
	}
	if m.changesBody(m.guest, theirs) && s.hasHiddenInBody(own, part) {
		return true
	}
	return slices.ContainsFunc(theirs.Uses, func(use UseChange) bool {
		return use.Before != nil && use.IsRecounted() && slices.ContainsFunc(part.Parents, func(o *product.Occurrence) bool {
			return o.ID == use.Before.ID && s.saysHidden(own, o)
		})
	})
}

// saysHidden reports whether an occurrence is hidden, or anything that is said about it. Its place counts only if the
// view has none for it, since a proposal that was merged before may have written the same place with other instances.
func (s *Sparer) saysHidden(own *contents, o *product.Occurrence) bool {
	placement := own.placement(o)
	isPlaced := false
	if index, shown := s.asked.Before.Index(o.ID); shown {
		isPlaced = len(s.asked.Before.Users(index)) > 0
	}
	return slices.ContainsFunc(own.byOccurrence[o], func(index int32) bool {
		isPlace := slices.Contains(placement, index) || own.is(index, "geometric_representation_item", "item_defined_transformation",
			"product_definition_shape")
		return s.holdsHidden(index) && !own.isShared(index) && (!isPlaced || !isPlace)
	})
}

// hasHiddenInBody reports whether a new body would take hidden faces, or hidden values of its geometry, along with the old.
func (s *Sparer) hasHiddenInBody(own *contents, part *product.Part) bool {
	return slices.ContainsFunc(own.body(part), func(index int32) bool {
		if own.is(index, "item_identified_representation_usage") {
			return s.isHidden(index) // it ties a tolerance or a datum to a face
		}
		return own.aspectOf(index) == product.Shape && s.holdsHidden(index) && own.is(index, "topological_representation_item",
			"solid_model", "surface", "curve")
	})
}

// Harmed returns the parts in which a result differs from the whole by more than was asked for.
func (s *Sparer) Harmed(result *graph.Graph) (harmed []*product.Part) {
	got := CompareAll(s.whole, result)
	unexplained := Unexplained(got, s.asked)
	for _, d := range got.Deltas {
		if slices.Contains(unexplained, d.Part().ID) || s.losesHidden(d) || s.gainsHidden(d, result) {
			harmed = append(harmed, d.Part())
		}
	}
	return harmed
}

// losesHidden finds what Unexplained lets pass because the view changed something of the same kind.
func (s *Sparer) losesHidden(got *Delta) bool {
	if got.Wrapped {
		return got.After == nil && product.Of(s.asked.Before).Part(got.Before.ID) == nil
	}
	asked := s.asked.Delta(got.Part().ID)
	if got.Shape != nil && asked != nil && asked.Shape != nil && !shapes.Compare(asked.Shape.Before, got.Shape.Before).Same {
		return true
	}
	isHiddenFact := func(f FactChange) bool { return f.Before != nil && f.Before.Index >= 0 && s.isHidden(f.Before.Index) }
	isHiddenUse := func(u UseChange) bool {
		if u.Before == nil {
			return false
		}
		_, shown := s.asked.Before.Index(u.Before.ID)
		return !shown
	}
	return slices.ContainsFunc(got.Facts, isHiddenFact) || slices.ContainsFunc(got.Uses, isHiddenUse)
}

// gainsHidden reports whether a new part has another shape than its author gave it, as it would by using a black box's.
func (s *Sparer) gainsHidden(got *Delta, result *graph.Graph) bool {
	if got.Before != nil {
		return false
	}
	meant := product.Of(s.asked.After).Part(got.After.ID)
	return meant == nil || !shapes.Compare(shapes.Of(s.asked.After).Form(meant), shapes.Of(result).Form(got.After)).Same
}
