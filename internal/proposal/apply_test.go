package proposal_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

var withoutWheels = view.Rules{HideParts: []string{"WHEEL"}}

// owned returns the instances of a type that a part alone owns.
func owned(g *graph.Graph, number, entity string) (found []part21.Instance) {
	for _, index := range g.OfType(func(name string) bool { return name == entity }) {
		if part, _ := product.Of(g).Owner(index); part != nil && part.Number == number {
			found = append(found, g.At(index))
		}
	}
	return found
}

// export returns what a partner would get if the owner had made an edit.
func export(t *testing.T, unit brep.Unit, rules view.Rules, edit func(sample.Cart)) *graph.Graph {
	t.Helper()
	return checkOut(t, cartIn(unit, edit), rules).seen
}

func TestAnEditOfASharedUnitLeavesHiddenPartsTheirSize(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{Parts: []string{"DECK"}})
	o := c.send(replaced(t, c.seen, ".MILLI.", ".CENTI."))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "DECK shape")
}

func TestAnEditOfAnAssemblysUnitMovesNoHiddenPart(t *testing.T) {
	c := checkOut(t, cart(), withoutWheels)
	o := c.send(replaced(t, c.seen, ".MILLI.", ".CENTI."))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "AXLE moved; DECK moved; DECK shape; ROD moved; ROD shape")
}

func TestAnEditOfASharedColourIsSmallAndSparesTheHiddenPart(t *testing.T) {
	whole := cart()
	deck, wheel := owned(whole, "DECK", "COLOUR_RGB")[0], owned(whole, "WHEEL", "COLOUR_RGB")[0]
	var instances []part21.Instance
	for _, in := range whole.Instances() {
		instances = append(instances, in.MapRefs(func(id part21.ID) part21.ID {
			if id == wheel.ID {
				return deck.ID
			}
			return id
		}))
	}
	apart, shared := checkOut(t, whole, withoutWheels), checkOut(t, whole.Edit(instances, nil), withoutWheels)
	green := deck.WithParam(0, 2, part21.Real(1))
	o := shared.send(with(shared.seen, green))
	wantEqual(t, "the changes", diff(shared.whole, o.Graph), "DECK properties colour")
	changes := replication.Compare(shared.whole, o.Graph)
	wantEqual(t, "copies", len(changes.Added), 1)
	wantEqual(t, "changed instances", len(changes.Changed), 2)
	wantEqual(t, "the copy is among the spent ids", o.Graph.MaxID() <= o.SpentID, true)
	wantEqual(t, "the next id, whether or not the colour is shared", o.SpentID, apart.send(with(apart.seen, green)).SpentID)
}

func TestAnAssemblyThatHoldsAHiddenPartIsNotRemoved(t *testing.T) {
	c := checkOut(t, cart(), withoutWheels)
	o := c.checkIn(cartIn(brep.Millimetre, func(c sample.Cart) {
		thickenDeck(c)
		c.Root.Components, c.Root.Mass = c.Root.Components[:1], 0
	}))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "DECK shape; ROD removed")
	wantNote(t, o.Kept, "all of AXLE")
	wantEqual(t, "the partner is told", len(o.told), 0)
}

func TestAnAssemblyAboveAKeptPartIsNotRemoved(t *testing.T) {
	deep := func(c sample.Cart) {
		bogie := &brep.Part{Number: "BOGIE", Components: c.Root.Components[1:]}
		c.Root.Components = []brep.Component{c.Root.Components[0], {Part: bogie, At: brep.At(0, 0, 1)}}
	}
	c := checkOut(t, cartIn(brep.Millimetre, deep), withoutWheels)
	o := c.checkIn(cartIn(brep.Millimetre, func(c sample.Cart) { c.Root.Components, c.Root.Mass = c.Root.Components[:1], 0 }))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "ROD removed")
	wantNote(t, o.Kept, "all of AXLE, BOGIE")
}

func TestAnAssemblyWithHiddenPartsCanGetABody(t *testing.T) {
	c := checkOut(t, cart(), withoutWheels)
	o := c.checkIn(export(t, brep.Inch, withoutWheels, func(c sample.Cart) { c.Axle.Solids = sample.Block(1, 2, 3) }))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "AXLE shape")
	wantEqual(t, "dangling references", corpus.Dangling(o.Graph), 0)
}

func TestAPartAloneCanGetANewBodyAndKeepsItsHiddenPlaces(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{Parts: []string{"WHEEL"}})
	wheel := sample.NewCart().Wheel
	wheel.Solids = sample.Block(14, 3, 14)
	o := c.checkIn(fromOtherSystem(sample.Shuffle(wheel.Graph(brep.Inch), 2)))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "WHEEL shape")
	wantEqual(t, "the drawing", sample.Extent(o.Graph),
		sample.Extent(cartIn(brep.Millimetre, func(c sample.Cart) { c.Wheel.Solids = wheel.Solids })))
}

// withTolerance puts a flatness on a face of the deck.
func withTolerance(t *testing.T, g *graph.Graph) *graph.Graph {
	t.Helper()
	link := owned(g, "DECK", "SHAPE_DEFINITION_REPRESENTATION")[0]
	text := fmt.Sprintf("#9000=SHAPE_ASPECT('','',%s,.T.);#9001=GEOMETRIC_ITEM_SPECIFIC_USAGE('','',#9000,%s,#%d);"+
		"#9002=FLATNESS_TOLERANCE('','',{LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(0.01),%s)},#9000);",
		link.Param(0), link.Param(1), owned(g, "DECK", "ADVANCED_FACE")[1].ID, sample.Millimetre)
	return with(g, corpus.Parse(t, sample.Unnest(text)).Instances()...)
}

func TestABodyWithSomethingHiddenOnItIsNotReplaced(t *testing.T) {
	face := owned(cart(), "DECK", "ADVANCED_FACE")[0].ID
	edit := func(c sample.Cart) { thickenDeck(c); c.Rod.Solids = sample.Block(5, 40, 5) }
	for name, test := range map[string]struct {
		whole *graph.Graph
		rules view.Rules
	}{
		"a face":      {cart(), view.Rules{Hide: []part21.ID{face}}},
		"a tolerance": {withTolerance(t, cart()), view.Rules{HideTypes: []string{"geometric_tolerance"}}},
		"its feature": {withTolerance(t, cart()), view.Rules{HideTypes: []string{"shape_aspect"}}},
	} {
		for _, unit := range []brep.Unit{brep.Millimetre, brep.Inch} {
			t.Run(fmt.Sprint(name, " in unit ", unit), func(t *testing.T) {
				c := checkOut(t, test.whole, test.rules)
				o := c.checkIn(cartIn(unit, edit))
				wantEqual(t, "the changes", diff(c.whole, o.Graph), "ROD shape")
				wantNote(t, o.Kept, "all of DECK")
			})
		}
	}
}

func TestAFaceWithAHiddenToleranceIsNotMoved(t *testing.T) {
	c := checkOut(t, withTolerance(t, cart()), view.Rules{Level: product.LevelShape})
	o := c.checkIn(export(t, brep.Millimetre, view.Rules{Level: product.LevelShape}, thickenDeck))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "")
	wantNote(t, o.Kept, "all of DECK")
}

func TestAHiddenLayerDoesNotHoldUpANewBody(t *testing.T) {
	layer := fmt.Sprintf("#9000=PRESENTATION_LAYER_ASSIGNMENT('Secret','',(#%d));", owned(cart(), "DECK", "MANIFOLD_SOLID_BREP")[0].ID)
	whole := with(cart(), corpus.Parse(t, layer).Instances()...)
	for name, rules := range map[string]view.Rules{"in its assembly": {}, "alone": {Parts: []string{"DECK"}}} {
		t.Run(name, func(t *testing.T) {
			rules.Hide = []part21.ID{9000}
			c := checkOut(t, whole, rules)
			// The solid and its representation come back under new ids.
			sent := replication.Match(c.seen, export(t, brep.Millimetre, view.Rules{Parts: rules.Parts}, thickenDeck), 0)
			solid := owned(sent, "DECK", "MANIFOLD_SOLID_BREP")[0].ID
			representation, _ := owned(sent, "DECK", "SHAPE_DEFINITION_REPRESENTATION")[0].Param(1).Ref()
			o := c.send(renumbered(renumbered(sent, solid, 8000), representation, 8001))
			wantEqual(t, "the changes", diff(c.whole, o.Graph), "DECK shape")
			wantEqual(t, "the layer", firstOf(o.Graph, "PRESENTATION_LAYER_ASSIGNMENT").Param(0).Text(), "Secret")
			_, stays := o.Graph.Index(solid)
			wantEqual(t, "the old solid stays", stays, false)
		})
	}
}

func renumbered(g *graph.Graph, from, to part21.ID) *graph.Graph {
	renumber := func(id part21.ID) part21.ID {
		if id == from {
			return to
		}
		return id
	}
	instances := slices.Clone(g.Instances())
	for i, in := range instances {
		in.ID = renumber(in.ID)
		instances[i] = in.MapRefs(renumber)
	}
	return g.Edit(instances, []part21.ID{from})
}

func TestHiddenPropertiesOutliveANewBodyAndHoldUpARemoval(t *testing.T) {
	rules := view.Rules{Level: product.LevelShape}
	c := checkOut(t, cart(), rules)
	o := c.checkIn(export(t, brep.Inch, rules, func(c sample.Cart) {
		thickenDeck(c)
		c.Axle.Components = c.Axle.Components[1:]
	}))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "DECK shape")
	wantNote(t, o.Kept, "all of ROD")
}

func TestAStructureAloneChangesNoShapeOrPlace(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{Level: product.LevelStructure})
	wantEqual(t, "a new name", diff(c.whole, c.send(replaced(t, c.seen, "'DECK','Deck'", "'DECK','Top'")).Graph), "DECK renamed name")

	o := c.checkIn(cartIn(brep.Millimetre, func(c sample.Cart) {
		thickenDeck(c)
		c.Root.Components[1].At = brep.At(50, 0, 0)
	}))
	wantEqual(t, "a body and a place", diff(c.whole, o.Graph), "")

	usage := partOf(c.seen, "WHEEL").Parents[0].ID
	o = c.send(c.seen.Edit(nil, []part21.ID{usage}))
	wantEqual(t, "an occurrence less", diff(c.whole, o.Graph), "")
	wantNote(t, o.Kept, "all of WHEEL")
}

func TestANewPartGetsNoShapeFromABlackBox(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{BlackBoxes: []string{"DECK"}})
	thief := sample.TextPart{ID: 9000, Number: "COPY"}
	box := owned(c.seen, "DECK", "SHAPE_DEFINITION_REPRESENTATION")[0].Param(1)
	text := strings.Replace(thief.String(), "#9002,"+thief.Representation(), "#9002,"+box.String(), 1)
	o := c.send(with(c.seen, corpus.Parse(t, sample.Unnest(text)).Instances()...))
	wantEqual(t, "the faces", len(owned(o.Graph, "DECK", "ADVANCED_FACE")), 6)
	if copies := product.Of(o.Graph).Find("COPY"); len(copies) > 0 {
		wantEqual(t, "the copy has faces", strings.Contains(fmt.Sprint(product.Of(o.Graph).Extract(copies...).Instances()), "FACE"), false)
	}
}

func TestAProposalCanFollowOneThatWasPartlyWithheld(t *testing.T) {
	face := owned(cart(), "DECK", "ADVANCED_FACE")[0].ID
	first := checkOut(t, cart(), view.Rules{Hide: []part21.ID{face}})
	o := first.checkIn(cartIn(brep.Inch, thickenDeck))
	second := checkout{t, o.Graph, o.revised, first.terms}
	o = second.checkIn(cartIn(brep.Inch, func(c sample.Cart) {
		c.Deck.Solids, c.Rod.Solids = sample.Block(100, 40, 9), sample.Block(5, 40, 5)
	}))
	wantEqual(t, "the changes", diff(first.whole, o.Graph), "ROD shape")
	wantEqual(t, "dangling references", corpus.Dangling(o.Graph), 0)
}

func TestAModelWithoutPartsIsCopiedOnWriteToo(t *testing.T) {
	const (
		point  = "#1=IFCCARTESIANPOINT((0.,0.));#2=IFCAXIS2PLACEMENT2D(#1,$);"
		moved  = "#1=IFCCARTESIANPOINT((5.,0.));#2=IFCAXIS2PLACEMENT2D(#1,$);"
		units  = "#8=IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.);#9=IFCUNITASSIGNMENT((#8));"
		door   = "#3=IFCDOOR('0000000000000000000003',#2);"
		hidden = "#4=IFCWALL('0000000000000000000004',#2);#5=IFCRELFILLS('0000000000000000000005',#3,#4);"
		spared = "#4=IFCWALL('0000000000000000000004',#6);#5=IFCRELFILLS('0000000000000000000005',#3,#4);" +
			"#6=IFCAXIS2PLACEMENT2D(#7,$);#7=IFCCARTESIANPOINT((0.,0.));"
	)
	for name, test := range map[string]struct{ whole, seen, edited, want string }{
		"a shared place": {point + door + hidden, point + door, moved + door, moved + door + spared},
		"the project's units": {
			units + point + door + hidden, units + point + door, strings.Replace(units, ".MILLI.", "$", 1) + point + door,
			units + point + door + hidden,
		},
		"a named subject": {
			"#1=ITEM('bolt',3);#2=PRICE(#1,9);", "#1=ITEM('bolt',3);", "#1=ITEM('bolt',4);", "#1=ITEM('bolt',4);#2=PRICE(#1,9);",
		},
		"a shared value": {
			"#1=SIZE(3);#2=ITEM('a',#1);#3=ITEM('b',#1);", "#1=SIZE(3);#2=ITEM('a',#1);", "#1=SIZE(4);#2=ITEM('a',#1);",
			"#1=SIZE(4);#2=ITEM('a',#1);#3=ITEM('b',#4);#4=SIZE(3);",
		},
	} {
		got := proposal.Apply(corpus.Parse(t, test.whole), corpus.Parse(t, test.seen), corpus.Parse(t, test.edited), 0).Graph
		wantEqual(t, name, fmt.Sprint(got.Instances()), fmt.Sprint(corpus.Parse(t, test.want).Instances()))
	}
}
