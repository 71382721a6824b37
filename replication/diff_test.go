package replication_test

import (
	"encoding/json"
	"fmt"
	"reflect"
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
	return replication.Match(base, sample.Shuffle(cart(edits...), 7), lastID)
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

func TestARewritingChangesNoPartAndIsListedApart(t *testing.T) {
	base := sample.Axle(sample.Options{})
	next := replication.Match(base, sample.Rewrite(sample.Axle(sample.Options{Unit: brep.Inch}), 5), 0)
	wantEqual(t, "diff", diff(base, next), "")
	wantEqual(t, "rewritten parts", len(replication.DiffAllParts(base, next, replication.Compare(base, next))), 15)
}

func TestChangesCarryTheirValuesAsJSON(t *testing.T) {
	base := cart()
	for _, c := range []struct {
		edit edit
		want string
	}{
		{addAxle, `"in":"CART","before":2,"after":3}`},
		{weighRod(1.5), `"what":"mass","before":1,"after":1.5,"unit":"kg"}`},
		{nameRod("Shaft"), `"what":"name","before":"Rod","after":"Shaft"}`},
		{moveRearAxle(brep.At(85, 0, 0)), `"before":[80,0,0],"after":[85,0,0],"unit":"mm","distance":5}`},
		{thickenDeck(6), `"after":{"volume":24000,"area":9680,"size":[100,40,6],"faces":6},"faces_added":1,"faces_removed":1}`},
	} {
		next := revise(base, 0, c.edit)
		rows := replication.DiffParts(base, next, replication.Compare(base, next))
		text, err := json.Marshal(rows[0])
		if err != nil || !strings.HasSuffix(string(text), c.want) {
			t.Errorf("got %s, %v, want %s at the end", text, err, c.want)
		}
		var back replication.PartChange
		if err := json.Unmarshal(text, &back); err != nil || !reflect.DeepEqual(back, rows[0]) {
			t.Errorf("%s reads back as %+v, %v", text, back, err)
		}
	}
}

func TestTolerancesAndDimensionsAreComparedInMillimetres(t *testing.T) {
	length := func(x, unit string) string {
		return "{LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(" + x + ")," + unit + ")}"
	}
	flatness := func(x, unit string) string { return "#30=FLATNESS_TOLERANCE('',''," + length(x, unit) + ",#20);" }
	position := func(datum string) string {
		return "#30=(GEOMETRIC_TOLERANCE('',''," + length("0.2", sample.Millimetre) + ",#20)GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE(" +
			"({DATUM_REFERENCE(1," + datum + ")}))POSITION_TOLERANCE());#40=DATUM('','',#3,.F.,'A');#41=DATUM('','',#3,.F.,'B');"
	}
	diameter := func(size, upper string) string {
		return "#30=DIMENSIONAL_SIZE(#20,'diameter');" +
			"#31=DIMENSIONAL_CHARACTERISTIC_REPRESENTATION(#30,{SHAPE_DIMENSION_REPRESENTATION(''," +
			"({MEASURE_REPRESENTATION_ITEM('nominal value',LENGTH_MEASURE(" + size + ")," + sample.Millimetre + ")}),$)});" +
			"#32=PLUS_MINUS_TOLERANCE({TOLERANCE_VALUE(" + length("0.", sample.Millimetre) + "," +
			length(upper, sample.Millimetre) + ")},#30);"
	}
	on := func(point string) string {
		return flatness("0.1", sample.Millimetre) + "#33=GEOMETRIC_ITEM_SPECIFIC_USAGE('','',#20,#4," + point + ");"
	}
	model := func(text string) *graph.Graph {
		part := sample.TextPart{ID: 1, Number: "P", Items: []string{"#50", "#51"}}
		points := "#50=CARTESIAN_POINT('',(1.,0.,0.));#51=CARTESIAN_POINT('',(2.,0.,0.));"
		return corpus.Parse(t, sample.Unnest(part.String()+points+"#20=SHAPE_ASPECT('','',#3,.T.);"+text))
	}
	for _, c := range [][3]string{
		{flatness("0.1", sample.Millimetre), flatness("0.01", sample.Millimetre), "P properties flatness 0.1 → 0.01 mm"},
		{flatness("0.254", sample.Millimetre), flatness("0.01", sample.Inch), ""},
		{flatness("0.1", sample.Millimetre), "", "P properties flatness 0.1 mm → none"},
		{position("#40"), position("#41"), "P properties position datums A → B"},
		{diameter("8.", "0.1"), diameter("9.", "0.1"), "P properties diameter 8 → 9 mm"},
		{diameter("8.", "0.1"), diameter("8.", "0.2"), "P properties diameter upper deviation 0.1 → 0.2 mm"},
		{on("#50"), on("#51"), "P properties flatness 0.1 mm: now in another place"},
		{"", "#30=SOME_NOTE('by hand',#2);", "P properties some note none → by hand"},
	} {
		before := model(c[0])
		wantEqual(t, "diff", diff(before, replication.Match(before, model(c[1]), 0)), c[2])
	}
}
