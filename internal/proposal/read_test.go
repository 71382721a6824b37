package proposal_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

func cartIn(unit brep.Unit, edit func(c sample.Cart)) *graph.Graph {
	c := sample.NewCart()
	edit(c)
	return c.Root.Graph(unit)
}

func unedited(sample.Cart) {}

func cart() *graph.Graph { return cartIn(brep.Millimetre, unedited) }

func thickenDeck(c sample.Cart) { c.Deck.Solids = sample.Block(100, 40, 8) }

// asPoorSystemSaves keeps one text for each part, and no properties.
func asPoorSystemSaves(c sample.Cart) {
	for _, part := range []*brep.Part{c.Root, c.Deck, c.Axle, c.Rod, c.Wheel} {
		part.Number, part.Material, part.Mass = part.Name, "", 0
	}
}

func firstOf(g *graph.Graph, entity string) part21.Instance {
	return g.At(g.OfType(func(name string) bool { return name == entity })[0])
}

func with(g *graph.Graph, in ...part21.Instance) *graph.Graph { return g.Edit(in, nil) }

func wantRefusal(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal with %q", err, words)
	}
}

func TestAFileThatWasOnlyRewrittenChangesNothing(t *testing.T) {
	for name, file := range map[string]*graph.Graph{
		"with noise":                    sample.Rewrite(cart(), 1),
		"in inches":                     cartIn(brep.Inch, unedited),
		"without numbers or properties": fromOtherSystem(cartIn(brep.Millimetre, asPoorSystemSaves)),
	} {
		c := checkOut(t, cart(), view.Rules{})
		wantEqual(t, name, replication.Compare(c.seen, c.checkIn(file).revised).Empty(), true)
	}
}

func TestTheOwnersNumbersAndPropertiesStay(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{})
	o := c.checkIn(fromOtherSystem(cartIn(brep.Inch, func(c sample.Cart) {
		thickenDeck(c)
		c.Rod.Name = "Shaft"
		asPoorSystemSaves(c)
	})))
	wantEqual(t, "the changes", diff(c.whole, o.revised), "DECK shape; ROD renamed name")
	wantNote(t, o.told, "the number of AXLE, CART, DECK, ROD, WHEEL, which the file replaced by the name")
	wantNote(t, o.told, "the material of DECK, ROD, WHEEL, which the file dropped")
}

func TestAPartWithNoShapeOutlivesASystemThatDropsIt(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{BlackBoxes: []string{"AXLE"}})
	o := c.checkIn(fromOtherSystem(cartIn(brep.Millimetre, func(c sample.Cart) {
		thickenDeck(c)
		c.Root.Components, c.Root.Mass = c.Root.Components[:1], 0
	})))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "DECK shape")
	wantNote(t, o.told, "AXLE, which the file left out")
}

func TestAnOccurrenceNamedByItsDescriptionIsNotRenamed(t *testing.T) {
	whole := replaced(t, cart(), "'Front axle',''", "'NAUO1','Steering'")
	o := checkOut(t, whole, view.Rules{}).checkIn(fromOtherSystem(replaced(t, cart(), "'Front axle'", "'Steering'")))
	wantEqual(t, "unchanged", replication.Compare(whole, o.revised).Empty(), true)
}

func TestAnEditBesideThePartsIsTakenOrReported(t *testing.T) {
	person := func(name string) *graph.Graph {
		return with(cart(), corpus.Parse(t, "#9000=PERSON('1','"+name+"',$,$,$,$);").Instances()...)
	}
	c := checkOut(t, person("Ames"), view.Rules{})
	wantEqual(t, "an edit of instances is taken", c.send(person("Baird")).revised.Digest(), person("Baird").Digest())
	wantNote(t, c.checkIn(fromOtherSystem(person("Baird"))).told, "the file differs in: person")
}

func TestThePartnersIDsAreNotTrusted(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{HideTypes: []string{"material_designation"}, HideAttributes: []string{"product.description"}})
	deck, rod := partOf(c.seen, "DECK").ID, partOf(c.seen, "ROD").ID
	swap := func(id part21.ID) part21.ID {
		if other, ok := map[part21.ID]part21.ID{deck: rod, rod: deck}[id]; ok {
			return other
		}
		return id
	}
	instances := slices.Clone(c.seen.Instances())
	for i, in := range instances {
		in.ID = swap(in.ID)
		instances[i] = in.MapRefs(swap)
	}
	wantEqual(t, "unchanged", replication.Compare(c.seen, c.send(with(c.seen, instances...)).revised).Empty(), true)
}

func TestAFaultyProposalIsRefused(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{HideParts: []string{"ROD"}})
	point, vertex := firstOf(c.seen, "CARTESIAN_POINT"), firstOf(c.seen, "VERTEX_POINT")
	at := func(x float64) part21.Instance {
		return point.WithParam(0, 1, part21.ListOf([]float64{x, 0, 0}, part21.Real))
	}
	for name, test := range map[string]struct {
		in    part21.Instance
		words string
	}{
		"a dangling reference":       {vertex.WithParam(0, 1, part21.Ref(999999)), "#999999 is not defined"},
		"a reference to hidden data": {vertex.WithParam(0, 1, part21.Ref(partOf(c.whole, "ROD").ID)), "is not defined"},
		"a reference of wrong type":  {vertex.WithParam(0, 1, part21.Ref(partOf(c.seen, "DECK").ID)), "is a product, and not of the type"},
		"a value of wrong type":      {point.WithParam(0, 0, part21.Real(1)), "is not of the type"},
		"too few attributes":         {part21.NewInstance(point.ID, point.Type(), part21.String("")), "it has 1 attributes"},
		"not a number":               {at(math.NaN()), "NaN is not a finite number"},
		"infinity":                   {at(math.Inf(1)), "inf is not a finite number"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, sent := range []*graph.Graph{with(c.seen, test.in), fromOtherSystem(with(c.seen, test.in))} {
				_, err := c.try(sent)
				wantRefusal(t, err, fault.Invalid, test.words)
			}
		})
	}
}

func TestAFaultThatTheViewHadIsNoReasonToRefuse(t *testing.T) {
	faults := corpus.Parse(t, "#9000=VERTEX_POINT('',#9999);#9001=CARTESIAN_POINT(4,(0.,0.,0.));").Instances()
	c := checkOut(t, with(cart(), faults...), view.Rules{})
	o := c.checkIn(sample.Shuffle(with(cartIn(brep.Millimetre, thickenDeck), faults...), 3))
	wantEqual(t, "the changes", diff(c.whole, o.revised), "DECK shape")

	_, err := c.try(with(c.seen, corpus.Parse(t, "#8000=VERTEX_POINT('',#7777);").Instances()...))
	wantRefusal(t, err, fault.Invalid, "#7777 is not defined")
}

func TestAHiddenAttributeIsRefusedWhateverItHolds(t *testing.T) {
	for _, secret := range []string{"Inconel", "Steel", ""} {
		c := checkOut(t, cartIn(brep.Millimetre, func(c sample.Cart) { c.Deck.Description = secret }),
			view.Rules{HideAttributes: []string{"product.description"}})
		deck, _ := c.seen.Get(partOf(c.seen, "DECK").ID)
		_, err := c.try(with(c.seen, deck.WithParam(0, 2, part21.String("Inconel"))))
		wantRefusal(t, err, fault.Denied, "product.description")
	}
}

func TestABlackBoxTakesNothingIn(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{BlackBoxes: []string{"AXLE"}})
	for name, edit := range map[string]func(c sample.Cart){
		"a child":    func(c sample.Cart) { c.Axle.Components = c.Axle.Components[:1] },
		"a body":     func(c sample.Cart) { c.Axle.Solids, c.Axle.Components = sample.Block(1, 2, 3), nil },
		"a property": func(c sample.Cart) { c.Axle.Material, c.Axle.Components = "Tin", nil },
		"removal":    func(c sample.Cart) { c.Root.Components = c.Root.Components[:1] },
	} {
		t.Run(name, func(t *testing.T) {
			file := cartIn(brep.Millimetre, func(c sample.Cart) { c.Axle.Mass = 0; edit(c) })
			_, err := c.try(replication.Match(c.seen, file, 0))
			wantRefusal(t, err, fault.Denied, "the black box AXLE")
		})
	}
}

func TestABlackBoxDoesNotOpenUnderAnotherProduct(t *testing.T) {
	c := checkOut(t, cart(), view.Rules{BlackBoxes: []string{"AXLE"}})
	box := partOf(c.seen, "AXLE")
	_, formations, _ := product.Of(c.seen).Records(box)
	other, _ := c.seen.Get(box.ID)
	other.ID = 9000
	o, err := c.try(with(c.seen, other.WithParam(0, 0, part21.String("OPEN")), c.seen.At(formations[0]).WithParam(0, 2, part21.Ref(9000))))
	if err == nil {
		wantEqual(t, "the assembly of the rod", partOf(o.Graph, "ROD").Parents[0].Parent.ID, box.ID)
	}
}

func TestAPartialViewTakesNoNewExternalReference(t *testing.T) {
	c := checkOut(t, cart(), withoutWheels)
	header := c.seen.Header()
	header.References = []part21.Reference{{Name: part21.Ref(9999), URI: "other.stp#point"}}
	_, err := c.try(with(c.seen, corpus.Parse(t, "#9000=VERTEX_POINT('',#9999);").Instances()...).WithHeader(header))
	wantRefusal(t, err, fault.Invalid, "#9999 is not defined")
}

func TestABlackBoxMayBeRenamedAndMoved(t *testing.T) {
	rules := view.Rules{BlackBoxes: []string{"AXLE"}}
	c := checkOut(t, cart(), rules)
	o := c.checkIn(export(t, brep.Inch, rules, func(c sample.Cart) {
		c.Axle.Name, c.Root.Components[1].At = "Drive", brep.At(15, 0, 0)
	}))
	wantEqual(t, "the changes", diff(c.whole, o.Graph), "AXLE moved; AXLE renamed name")
}
