package proposal

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/replication"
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
	switch {
	case len(product.Of(whole).Parts) > 0:
		applied.Graph, applied.Kept = applyToParts(g, result, lastID)
	case g.changesProjectUnits():
		applied.Graph, applied.Kept = whole, []string{"everything, as the proposal changes the units that hidden data is in"}
	default:
		applied.Graph, applied.Kept = result, g.notes()
	}
	// The partner's log names the schema, so it must not depend on what was withheld.
	applied.Graph = applied.Graph.WithHeader(parts.WithWiderSchema(whole.Header(), revised.Header()))
	return applied
}

// changesProjectUnits reports whether an IFC model with hidden data gets other units. They hold for all its instances,
// though none refers to them, so no copy can spare any.
func (g *grafter) changesProjectUnits() bool {
	hidesSomething := !replication.Compare(g.seen, g.whole).Empty()
	return hidesSomething && !slices.Equal(projectUnits(g.seen), projectUnits(g.revised))
}

// projectUnits spells the units of an IFC model, without their ids.
func projectUnits(g *graph.Graph) (units []string) {
	reached := make([]bool, g.Len())
	g.Reach(reached, g.OfType(func(name string) bool { return name == "IFCUNITASSIGNMENT" })...)
	for index, in := range g.Instances() {
		if reached[index] {
			in.ID = 0
			units = append(units, in.MapRefs(func(part21.ID) part21.ID { return 0 }).String())
		}
	}
	slices.Sort(units)
	return units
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
