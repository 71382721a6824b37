package proposal_test

import (
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// withNotes adds a property with the notes #9004 and #9005.
func withNotes(t *testing.T, g *graph.Graph, about part21.ID) *graph.Graph {
	t.Helper()
	return with(g, corpus.Parse(t, fmt.Sprintf("#9000=PROPERTY_DEFINITION('note','',#%d);", about)+
		"#9001=PROPERTY_DEFINITION_REPRESENTATION(#9000,#9002);#9002=REPRESENTATION('',(#9004,#9005),#9003);"+
		"#9003=REPRESENTATION_CONTEXT('','');#9004=DESCRIPTIVE_REPRESENTATION_ITEM('note','lacquer');"+
		"#9005=DESCRIPTIVE_REPRESENTATION_ITEM('note','anneal');").Instances()...)
}

func TestAHiddenValueDoesNotGoWithThePropertyThatHoldsIt(t *testing.T) {
	whole := withNotes(t, cart(), owned(cart(), "DECK", "PRODUCT_DEFINITION")[0].ID)
	whole = replaced(t, whole, "'note','anneal'", "'treatment','anneal'")
	c := checkOut(t, whole, view.Rules{Hide: []part21.ID{9005}})
	o := c.send(c.seen.Edit(nil, []part21.ID{9000, 9001, 9002, 9003, 9004}))
	wantEqual(t, "unchanged", replication.Compare(whole, o.Graph).Empty(), true)
	wantNote(t, o.Kept, "everything, as the proposal would reach hidden data of DECK")
}

func TestAHiddenValueIsNotCutOffFromItsPart(t *testing.T) {
	whole := withNotes(t, cart(), owned(cart(), "DECK", "PRODUCT_DEFINITION")[0].ID)
	c := checkOut(t, whole, view.Rules{Hide: []part21.ID{9005}})
	other := corpus.Parse(t, "#9001=PROPERTY_DEFINITION_REPRESENTATION(#9000,#9010);#9010=REPRESENTATION('',(#9011),#9003);"+
		"#9011=DESCRIPTIVE_REPRESENTATION_ITEM('note','paint');")
	o := c.send(with(c.seen, other.Instances()...))
	wantEqual(t, "the changes", diff(whole, o.Graph), "")
	wantNote(t, o.Kept, "all of DECK")
}

func TestAnOccurrenceWithAHiddenPropertyIsNotRemoved(t *testing.T) {
	whole := withNotes(t, cart(), partOf(cart(), "WHEEL").Parents[1].ID)
	c := checkOut(t, whole, view.Rules{Hide: []part21.ID{9000}})
	o := c.checkIn(cartIn(brep.Millimetre, func(c sample.Cart) {
		thickenDeck(c)
		c.Axle.Components = c.Axle.Components[:2]
	}))
	wantEqual(t, "the changes", diff(whole, o.Graph), "DECK shape")
	wantNote(t, o.Kept, "all of WHEEL")
}

func TestABodyWithAHiddenAttributeIsNotReplaced(t *testing.T) {
	face := owned(cart(), "DECK", "ADVANCED_FACE")[0]
	c := checkOut(t, with(cart(), face.WithParam(0, 0, part21.String("Sealing face"))),
		view.Rules{HideAttributes: []string{"advanced_face.name"}})
	o := c.send(renumbered(cartIn(brep.Millimetre, thickenDeck), face.ID, 8000))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "")
	wantNote(t, o.Kept, "all of DECK")
}

func TestAnEditOfWhatWasWithheldIsReportedAgain(t *testing.T) {
	first := checkOut(t, withTolerance(t, cart()), view.Rules{HideTypes: []string{"shape_aspect"}})
	corner, _ := owned(cart(), "DECK", "VERTEX_POINT")[0].Param(1).Ref()
	o := first.send(renumbered(cartIn(brep.Millimetre, thickenDeck), corner, 8000))

	second := checkout{t, o.Graph, o.revised, first.terms}
	point := second.seen.At(int32(second.seen.Len() - 1))
	o = second.send(with(second.seen, point.WithParam(0, 0, part21.String("datum"))))
	wantNote(t, o.Kept, "it changes: cartesian_point")
}

func TestAProposalMayUseWhatAnEarlierOneAddedInVain(t *testing.T) {
	const old, vain, added = "#1=ITEM('a');", "#2=ITEM('b');", "#3=KIT((#2));"
	got := proposal.Apply(corpus.Parse(t, old), corpus.Parse(t, old+vain), corpus.Parse(t, old+vain+added), 0)
	wantEqual(t, "dangling references", corpus.Dangling(got.Graph), 0)
}
