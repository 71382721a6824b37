package replication_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type failer interface {
	Helper()
	Errorf(format string, args ...any)
}

func wantEqual[T comparable](t failer, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// An edit is what an engineer does to the cart in CAD.
type edit func(sample.Cart)

func unchanged(sample.Cart) {}

func thickenDeck(to float64) edit {
	return func(c sample.Cart) { c.Deck.Solids = sample.Block(100, 40, to) }
}
func weighRod(kg float64) edit { return func(c sample.Cart) { c.Rod.Mass = kg } }
func nameRod(name string) edit { return func(c sample.Cart) { c.Rod.Name = name } }
func moveRearAxle(to brep.Frame) edit {
	return func(c sample.Cart) { c.Root.Components[2].At = to }
}

func moveFrontAxle(c sample.Cart) { c.Root.Components[1].At = brep.At(-5, 0, 0) }
func widenWheel(c sample.Cart)    { c.Wheel.Solids = sample.Block(12, 7, 12) }
func paintDeck(c sample.Cart)     { c.Deck.Color = &brep.Color{G: 1} }
func roundDeck(c sample.Cart) {
	disc, _ := brep.Cylinder(60, 5) // these sizes are valid
	c.Deck.Solids = []*brep.Solid{disc}
}

func removeDeck(c sample.Cart) {
	c.Root.Components = slices.DeleteFunc(c.Root.Components, func(used brep.Component) bool { return used.Part == c.Deck })
}

func addAxle(c sample.Cart) {
	c.Root.Components = append(c.Root.Components, brep.Component{Name: "Middle axle", Part: c.Axle, At: brep.At(45, 0, 0)})
}

func addPart(number string, x float64) edit {
	return func(c sample.Cart) {
		part := &brep.Part{Number: number, Name: "New", Solids: sample.Block(7, 8, 9)}
		c.Root.Components = append(c.Root.Components, brep.Component{Name: number, Part: part, At: brep.At(x, 0, 0)})
	}
}

func cart(edits ...edit) *graph.Graph {
	c := sample.NewCart()
	for _, apply := range edits {
		apply(c)
	}
	return c.Root.Graph(brep.Millimetre)
}

// revise returns a fresh export of the cart, in another order, with the ids that an import would give it.
func revise(base *graph.Graph, lastID part21.ID, edits ...edit) *graph.Graph {
	return replication.Match(base, shuffled(cart(edits...), 7), lastID)
}

func diff(a, b *graph.Graph) string {
	var lines []string
	for _, c := range replication.DiffParts(a, b, replication.Compare(a, b)) {
		lines = append(lines, strings.TrimSpace(c.Part+" "+c.Change+" "+c.Detail))
	}
	return strings.Join(lines, " | ")
}

func TestCompareListsInstancesByID(t *testing.T) {
	a, b := corpus.Parse(t, "#1=A(1);#3=A(3);#4=A(4);#9=A(9);"), corpus.Parse(t, "#2=A(1);#3=A(3);#4=A(5);#5=A(9);")
	wantEqual(t, "forwards", fmt.Sprintf("%+v", replication.Compare(a, b)), "{Added:[2 5] Changed:[4] Removed:[1 9]}")
	wantEqual(t, "backwards", fmt.Sprintf("%+v", replication.Compare(b, a)), "{Added:[1 9] Changed:[4] Removed:[2 5]}")
}

func TestADiffNamesThePartAndHowItChanged(t *testing.T) {
	base := cart()
	for _, c := range []struct {
		edit edit
		want string
	}{
		{unchanged, ""},
		{thickenDeck(6), "DECK shape volume 20000 → 24000 mm³; size 100 × 40 × 5 → 100 × 40 × 6 mm; faces: 1 added, 1 removed"},
		{
			func(c sample.Cart) { c.Deck.Solids = sample.Block(50, 80, 5) },
			"DECK shape volume 20000 mm³ as before; size 100 × 40 × 5 → 50 × 80 × 5 mm; faces: 2 added, 2 removed",
		},
		{weighRod(1.5), "ROD properties mass 1 → 1.5 kg"},
		{
			func(c sample.Cart) { c.Rod.Material, c.Rod.Mass = "Brass", 0 },
			"ROD properties mass 1 kg → none | ROD properties material Steel → Brass",
		},
		{func(c sample.Cart) { c.Wheel.Description = "Forged" }, "WHEEL properties description Cast in one piece → Forged"},
		{paintDeck, "DECK properties colour #0000ff → #00ff00"},
		{nameRod("Shaft"), `ROD renamed "Shaft" was "Rod"`},
		{moveRearAxle(brep.At(85, 0, 0)), "AXLE moved by 5 mm in CART"},
		{moveRearAxle(brep.At(80, 0, 0).Turned(1)), "AXLE moved turned 57.2958° in CART"},
		{addAxle, "AXLE quantity 2 → 3 in CART"},
		{addPart("HOOK", 100), "HOOK added New"},
	} {
		wantEqual(t, "diff", diff(base, revise(base, 0, c.edit)), c.want)
	}
}

func TestADiffNamesARemovedPart(t *testing.T) {
	base := cart(addPart("HOOK", 100))
	wantEqual(t, "diff", diff(base, revise(base, 0)), "HOOK removed New")
}

func TestAPartKeepsItsIdentityUnderANewNumber(t *testing.T) {
	base := cart()
	next := revise(base, 0, func(c sample.Cart) { c.Rod.Number = "ROD-B" })
	wantEqual(t, "diff", diff(base, next), "ROD-B renamed was ROD")
}

func TestAChangeToSharedContentCountsForEachPartThatUsesIt(t *testing.T) {
	model := func(x string) *graph.Graph {
		return corpus.Parse(t, sample.Unnest(fmt.Sprint(
			sample.TextPart{ID: 1, Number: "A", Items: []string{"#30"}}, sample.TextPart{ID: 10, Number: "B", Items: []string{"#30"}},
			sample.TextPart{ID: 20, Number: "C"}, "#30=CARTESIAN_POINT('',("+x+",0.,0.));")))
	}
	wantEqual(t, "diff", diff(model("1."), model("2.")),
		"A shape its edges, curves or bodies differ | B shape its edges, curves or bodies differ")
}
