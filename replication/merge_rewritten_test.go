package replication_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// An export is a way of writing the cart.
type export func(edits ...edit) *graph.Graph

func cartIn(unit brep.Unit, edits ...edit) *graph.Graph {
	c := sample.NewCart()
	for _, apply := range edits {
		apply(c)
	}
	return c.Root.Graph(unit)
}

var exports = map[string]export{
	"plain":  cart,
	"noisy":  func(edits ...edit) *graph.Graph { return sample.Rewrite(cart(edits...), uint64(len(edits))) },
	"inches": func(edits ...edit) *graph.Graph { return cartIn(brep.Inch, edits...) },
	"AP203 in noisy inches": func(edits ...edit) *graph.Graph {
		return sample.Rewrite(cartIn(brep.Inch, edits...), 9).WithHeader(part21.NewHeader("CONFIG_CONTROL_DESIGN"))
	},
}

func mergeExports(ours, theirs *graph.Graph, chosen choices) (*graph.Graph, []replication.Conflict) {
	base := cart()
	ours = replication.Match(base, ours, 0)
	theirs = replication.Match(base, theirs, ours.MaxID())
	return replication.Merge(base, ours, theirs, chosen, max(base.MaxID(), ours.MaxID(), theirs.MaxID()))
}

// wantDesign checks a merge against the cart that one engineer would have made, by its drawing and by a diff.
func wantDesign(t failer, got *graph.Graph, conflicts []replication.Conflict, edits ...edit) {
	t.Helper()
	if got == nil {
		t.Errorf("got the conflicts %v", conflicts)
		return
	}
	want := cart(edits...)
	wantEqual(t, "extent", sample.Extent(got), sample.Extent(want))
	wantEqual(t, "diff", diff(want, replication.Match(want, got, 0)), "")
	wantEqual(t, "dangling references", corpus.Dangling(got), 0)
	for _, entity := range []string{"ADVANCED_FACE", "NEXT_ASSEMBLY_USAGE_OCCURRENCE", "STYLED_ITEM", "PRODUCT"} {
		count := func(g *graph.Graph) int { return len(g.OfType(func(name string) bool { return name == entity })) }
		wantEqual(t, entity, count(got), count(want))
	}
	s := product.Of(got)
	for _, part := range s.Parts {
		for _, p := range s.Placements(part) {
			wantEqual(t, "a place is among the items of "+part.Number, slices.Contains(got.Users(p.To), p.Parent), true)
		}
	}
}

func TestIndependentEditsMergeHoweverEachSideWasWritten(t *testing.T) {
	dropLeftWheel := func(c sample.Cart) { c.Axle.Components = slices.Delete(c.Axle.Components, 1, 2) }
	all := []edit{
		thickenDeck(8), widenWheel, weighRod(2), nameRod("Shaft"), moveRearAxle(brep.At(95, 0, 0).Turned(0.3)),
		moveFrontAxle, dropLeftWheel,
		addPart("HOOK", 120), addPart("LAMP", -20), func(c sample.Cart) { c.Root.Solids = sample.Block(150, 1, 1) },
		func(c sample.Cart) { c.Deck.Material = "Ash" }, func(c sample.Cart) { c.Rod.Color = &brep.Color{G: 1} },
	}
	random, ways := rand.New(rand.NewPCG(16, 0)), slices.Sorted(maps.Keys(exports))
	for round := range 64 {
		var sides [3][]edit // ours, theirs and nobody's
		var dealt []int
		for _, e := range all {
			side := random.IntN(len(sides))
			sides[side], dealt = append(sides[side], e), append(dealt, side)
		}
		ours, theirs := ways[round%4], ways[round/4%4]
		t.Run(fmt.Sprint(ours, " and ", theirs, dealt), func(t *testing.T) {
			merged, conflicts := mergeExports(exports[ours](sides[0]...), exports[theirs](sides[1]...), nil)
			wantDesign(t, merged, conflicts, slices.Concat(sides[0], sides[1])...)
		})
	}
}

func TestARewritingHidesNoConflictAndMakesNone(t *testing.T) {
	for _, c := range []struct {
		name, part   string
		ours, theirs edit
	}{
		{"two sizes", "DECK", thickenDeck(6), thickenDeck(7)},
		{"we removed it", "DECK", removeDeck, thickenDeck(6)},
		{"they removed it", "DECK", paintDeck, removeDeck},
		{"two places", "AXLE", moveRearAxle(brep.At(95, 0, 0)), moveRearAxle(brep.At(90, 0, 0))},
		{"two masses", "ROD", weighRod(2), weighRod(3)},
		{"two names", "ROD", nameRod("Shaft"), nameRod("Bar")},
	} {
		t.Run(c.name, func(t *testing.T) {
			hook := addPart("HOOK", -50)
			ours, theirs := exports["noisy"](c.ours, widenWheel), exports["inches"](c.theirs, hook)
			_, conflicts := mergeExports(ours, theirs, nil)
			if len(conflicts) != 1 || conflicts[0].Part != c.part {
				t.Fatalf("got %v, want one conflict in %s", conflicts, c.part)
			}
			for side, winning := range []edit{c.ours, c.theirs} {
				merged, conflicts := mergeExports(ours, theirs, choices{c.part: replication.Side(side)})
				wantDesign(t, merged, conflicts, winning, widenWheel, hook)
			}
			merged, conflicts := mergeExports(ours, exports["inches"](c.ours), nil)
			wantDesign(t, merged, conflicts, c.ours, widenWheel)
		})
	}
}

func TestAMergeNamesTheWiderOfTwoSchemas(t *testing.T) {
	merged, conflicts := mergeExports(exports["AP203 in noisy inches"](weighRod(2)), cart(paintDeck, thickenDeck(6)), nil)
	wantDesign(t, merged, conflicts, weighRod(2), paintDeck, thickenDeck(6))
	wantEqual(t, "schema", merged.Header().Schemas()[0], cart().Header().Schemas()[0])
}

func TestWhatAnotherSystemDropsIsNoEdit(t *testing.T) {
	bare := func(c sample.Cart) {
		for _, part := range []*brep.Part{c.Root, c.Deck, c.Axle, c.Rod, c.Wheel} {
			part.Number, part.Material, part.Mass = part.Name, "", 0
		}
	}
	theirs := exports["inches"](bare, widenWheel)
	header := theirs.Header()
	header.Entities = slices.Clone(header.Entities)
	name := slices.IndexFunc(header.Entities, func(r part21.Record) bool { return r.Name == "FILE_NAME" })
	params := header.Entities[name].Params.Slice()
	params[5] = part21.String("Another CAD")
	header.Entities[name].Params = part21.List(params...)
	merged, conflicts := mergeExports(cart(weighRod(2), thickenDeck(6)), theirs.WithHeader(header), nil)
	wantDesign(t, merged, conflicts, weighRod(2), thickenDeck(6), widenWheel)
}

func TestAnOrderedListStaysInOrderOrIsAConflict(t *testing.T) {
	line := func(points string) part21.Instance { return corpus.Parse(t, "#1=POLYLINE('',("+points+"));").At(0) }
	for _, c := range []struct{ ours, theirs, want string }{
		{"#2,#8,#3,#4", "#2,#3,#7,#4", "#2,#8,#3,#7,#4"},
		{"#9,#2,#3,#4", "#2,#4,#7", "#9,#2,#4,#7"},
		{"#2,#8,#3,#4", "#2,#8,#3", "#2,#8,#3"},
		{"#2,#8,#3,#4", "#2,#7,#3,#4", ""},
		{"#2,#8,#3,#4", "#2,#3,#8,#4", ""},
		{"#4,#3,#2", "#2,#3,#4,#7", ""},
	} {
		got, clean := replication.MergeInstance(line("#2,#3,#4"), line(c.ours), line(c.theirs))
		if clean != (c.want != "") || clean && got != line(c.want) {
			t.Errorf("(%s) and (%s) give %v, clean: %v", c.ours, c.theirs, got, clean)
		}
	}
}

func TestAPartThatBothSidesAddedIsOnePart(t *testing.T) {
	hook := addPart("HOOK", 120)
	got, conflicts := mergeExports(cart(hook, widenWheel), cartIn(brep.Inch, hook, thickenDeck(8)), nil)
	wantDesign(t, got, conflicts, hook, widenWheel, thickenDeck(8))

	elsewhere := addPart("HOOK", 130)
	_, conflicts = mergeExports(cart(hook), cart(elsewhere), nil)
	wantEqual(t, "the conflicts", fmt.Sprint(conflicts), "[{HOOK both sides added it, and not alike}]")
	got, conflicts = mergeExports(cart(hook), cart(elsewhere), choices{"HOOK": replication.Theirs})
	wantDesign(t, got, conflicts, elsewhere)
}
