package proposal

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Applied is a whole version with a proposal applied. Only SpentID may come to the partner's knowledge.
type Applied struct {
	Graph       *graph.Graph
	Kept        []string    // notes on what was withheld
	Overwritten []part21.ID // the instances whose hidden values the proposal set in vain
	// SpentID is where later ids must start. It leaves room for copies, so that no id tells how many were made.
	SpentID part21.ID
}

// spareIDs is the room for the places of hidden parts, which must be written again when their assembly gets a new body.
const spareIDs = 4096

// Apply makes in a whole version the changes that turned a view of it into revised, and leaves all that is hidden as it
// was. The new instances of revised have ids that the model never used, and lastID is the highest that it did.
//
// It carries the instances over if that harms nothing hidden, else the changes to parts, and else nothing.
func Apply(whole, seen, revised *graph.Graph, lastID part21.ID) Applied {
	lastID = max(lastID, whole.MaxID(), revised.MaxID())
	g := newGrafter(whole, seen, revised, lastID)
	result := g.graft()
	applied := Applied{Overwritten: g.overwritten, SpentID: lastID + part21.ID(len(g.affected)) + spareIDs}
	if len(product.Of(whole).Parts) == 0 {
		applied.Graph, applied.Kept = result, g.notes()
	} else {
		applied.Graph, applied.Kept = applyToParts(g, result, lastID)
	}
	// The partner's log names the schema, so it must not depend on what was withheld.
	applied.Graph = applied.Graph.WithHeader(parts.WithWiderSchema(whole.Header(), revised.Header()))
	return applied
}

func applyToParts(g *grafter, grafted *graph.Graph, lastID part21.ID) (*graph.Graph, []string) {
	asked := parts.CompareAll(g.seen, g.revised)
	sparer := parts.NewSparer(g.whole, asked)
	if !g.isEntangled() && len(sparer.Harmed(grafted)) == 0 {
		return grafted, g.notes()
	}
	merged, withheld := sparer.Merge(lastID)
	if harmed := sparer.Harmed(merged); len(harmed) > 0 {
		return g.whole, []string{fmt.Sprintf("everything, as the proposal would reach hidden data of %s", labelsOf(harmed))}
	}
	var notes []string
	if len(withheld) > 0 {
		notes = append(notes, fmt.Sprintf("all of %s, as the proposed change or removal would reach hidden data", labelsOf(withheld)))
	}
	if types := g.editedBesideParts(asked); len(types) > 0 {
		notes = append(notes, "what belongs to no part's design, as the proposal had to be applied by parts; it changes: "+listOf(types))
	}
	return merged, notes
}

// editedBesideParts returns the types of what a proposal edits that a merge by parts does not carry over.
func (g *grafter) editedBesideParts(asked *parts.Comparison) []string {
	types := passedOver(g.seen, g.revised)
	for _, id := range g.changes.Changed {
		index, _ := g.seen.Index(id)
		part, _ := product.Of(g.seen).Owner(index)
		if part != nil && !asked.Delta(part.ID).IsChanged() && sameRefs(g.seen, g.revised, id) {
			types = append(types, strings.ToLower(g.seen.At(index).Type()))
		}
	}
	slices.Sort(types)
	return types
}
