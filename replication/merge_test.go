package replication_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type choices = map[string]replication.Side

func mergeCarts(ours, theirs []edit, chosen choices) (*graph.Graph, []replication.Conflict) {
	base := cart()
	a := revise(base, 0, ours...)
	b := revise(base, a.MaxID(), theirs...)
	return replication.Merge(base, a, b, chosen, max(base.MaxID(), a.MaxID(), b.MaxID()))
}

// facts lists what a model says of each part, free of ids and of order.
func facts(g *graph.Graph) string {
	var all []string
	s := product.Of(g)
	for _, part := range s.Parts {
		all = append(all, fmt.Sprint(part.Number, " is ", part.Name, " within ", sample.Extent(s.Extract(part))))
		for _, line := range part.Lines() {
			all = append(all, fmt.Sprint(part.Number, " holds ", line.Quantity, " ", line.Part.Number))
		}
		for _, p := range s.Properties(part) {
			all = append(all, fmt.Sprint(part.Number, " has ", p.Name, " ", p.Value))
		}
	}
	for _, index := range g.OfType(func(name string) bool { return name == "COLOUR_RGB" }) {
		all = append(all, g.At(index).Params(0).String())
	}
	slices.Sort(all)
	return strings.Join(all, "\n")
}

// wantCart checks a merge against the cart that one engineer would have made with all the edits.
func wantCart(t failer, got *graph.Graph, conflicts []replication.Conflict, edits ...edit) {
	t.Helper()
	if got == nil {
		t.Errorf("got the conflicts %v", conflicts)
		return
	}
	want := cart(edits...)
	wantEqual(t, "facts", facts(got), facts(want))
	wantEqual(t, "instances", got.Len(), want.Len())
	wantEqual(t, "dangling references", corpus.Dangling(got), 0)
}

func TestIndependentEditsMergeToWhatOneEngineerWouldHaveMade(t *testing.T) {
	edits := map[string]edit{
		"thicken": thickenDeck(8), "paint": paintDeck, "widen": widenWheel, "weigh": weighRod(2), "name": nameRod("Shaft"),
		"move rear": moveRearAxle(brep.At(95, 0, 0)), "move front": moveFrontAxle,
		"hook": addPart("HOOK", 120), "lamp": addPart("LAMP", -20),
	}
	// Each edit meets all the others at once, on the other side.
	for name, ours := range edits {
		t.Run(name, func(t *testing.T) {
			var theirs []edit
			for _, other := range slices.Sorted(maps.Keys(edits)) {
				if other != name {
					theirs = append(theirs, edits[other])
				}
			}
			merged, conflicts := mergeCarts([]edit{ours}, theirs, nil)
			wantCart(t, merged, conflicts, append(theirs, ours)...)
		})
	}
}

func TestTheSameEditOnBothSidesIsMadeOnce(t *testing.T) {
	for name, same := range map[string]edit{
		"size": thickenDeck(8), "new faces": roundDeck, "mass": weighRod(2), "place": moveFrontAxle, "removal": removeDeck,
	} {
		t.Run(name, func(t *testing.T) {
			merged, conflicts := mergeCarts([]edit{same}, []edit{same}, nil)
			wantCart(t, merged, conflicts, same)
		})
	}
}

func TestAConflictNamesItsPartAndAChoiceSettlesOnlyThatPart(t *testing.T) {
	lengthenDeck := func(c sample.Cart) { c.Deck.Solids = sample.Block(130, 40, 5) }
	for _, c := range []struct {
		name         string
		ours, theirs edit
		part, reason string
	}{
		{"two sizes", thickenDeck(6), lengthenDeck, "DECK", "both sides changed its shape"},
		{"two forms", thickenDeck(6), roundDeck, "DECK", "both sides changed its shape"},
		{"we removed it", removeDeck, thickenDeck(6), "DECK", "one side removed it, and the other changed it"},
		{"they removed it", paintDeck, removeDeck, "DECK", "one side removed it, and the other changed it"},
		{
			"moved and turned", moveRearAxle(brep.At(95, 0, 0)), moveRearAxle(brep.At(80, 0, 0).Turned(1)),
			"AXLE", "both sides changed where it stands",
		},
		{"two masses", weighRod(2), weighRod(3), "ROD", "both sides changed its mass"},
		{"two names", nameRod("Shaft"), nameRod("Bar"), "ROD", "both sides changed its name"},
	} {
		t.Run(c.name, func(t *testing.T) {
			beside := addPart("HOOK", -50)
			ours, theirs := []edit{c.ours, widenWheel}, []edit{c.theirs, beside}
			merged, conflicts := mergeCarts(ours, theirs, nil)
			wantEqual(t, "gave a graph", merged != nil, false)
			if len(conflicts) != 1 {
				t.Fatalf("got %v, want one conflict", conflicts)
			}
			wantEqual(t, "part", conflicts[0].Part, c.part)
			if !strings.HasPrefix(conflicts[0].Reason, c.reason) {
				t.Errorf("got the reason %q, want %q", conflicts[0].Reason, c.reason)
			}
			t.Run("ours", func(t *testing.T) {
				merged, conflicts := mergeCarts(ours, theirs, choices{c.part: replication.Ours})
				wantDesign(t, merged, conflicts, c.ours, widenWheel, beside)
			})
			t.Run("theirs", func(t *testing.T) {
				merged, conflicts := mergeCarts(ours, theirs, choices{c.part: replication.Theirs})
				wantDesign(t, merged, conflicts, c.theirs, widenWheel, beside)
			})
		})
	}
}

func TestAnAssemblyThatOneSideWinsKeepsThePartThatTheOtherAdded(t *testing.T) {
	body := func(length float64) edit { return func(c sample.Cart) { c.Root.Solids = sample.Block(length, 1, 1) } }
	hook := addPart("HOOK", -50)
	base := cart(body(150))
	ours := revise(base, 0, body(200))
	theirs := revise(base, ours.MaxID(), body(300), hook)
	merged, conflicts := replication.Merge(base, ours, theirs, choices{"CART": replication.Ours}, theirs.MaxID())
	if merged == nil {
		t.Fatalf("got the conflicts %v", conflicts)
	}
	wantEqual(t, "extent", sample.Extent(merged), "[-50 -3 0] to [200 43 25]")
	wantEqual(t, "items, which are the origin, four places and the body", itemsOf(merged, "CART"), 6)
}

func itemsOf(g *graph.Graph, number string) int {
	s := product.Of(g)
	return g.At(s.Representations(s.Find(number)[0])[0]).Param(1).Len()
}

func TestSharedContentStaysAsLongAsAPartUsesIt(t *testing.T) {
	// model gives the point #30 to the parts that are named.
	model := func(users string) *graph.Graph {
		text := ""
		for i, number := range []string{"A", "B", "C"} {
			part := sample.TextPart{ID: 1 + 5*i, Number: number}
			if strings.Contains(users, number) {
				part.Items = []string{"#30"}
			}
			text += part.String()
		}
		if users != "" {
			text += "#30=CARTESIAN_POINT('',(1.,2.,3.));"
		}
		return corpus.Parse(t, sample.Unnest(text))
	}
	for _, c := range []struct{ ours, theirs, want string }{{"A", "B", ""}, {"", "ABC", "C"}} {
		merged, _ := replication.Merge(model("AB"), model(c.ours), model(c.theirs), nil, 200_000)
		wantEqual(t, "merged", spell(t, merged), spell(t, model(c.want)))
	}
}

func TestConflictsThatAreNotSettledStay(t *testing.T) {
	ours, theirs := []edit{weighRod(2), thickenDeck(6)}, []edit{weighRod(3), thickenDeck(7)}
	for want, chosen := range map[string]choices{"[DECK ROD]": {"WHEEL": replication.Ours}, "[DECK]": {"ROD": replication.Theirs}} {
		_, conflicts := mergeCarts(ours, theirs, chosen)
		var got []string
		for _, conflict := range conflicts {
			got = append(got, conflict.Part)
		}
		wantEqual(t, "conflicts", fmt.Sprint(got), want)
	}
}

func TestInstancesThatBelongToNoPartMergeByAttribute(t *testing.T) {
	const base = "#1=A(1,2,(#2,#3));#2=B();#3=B();"
	for _, c := range []struct {
		name, ours, theirs string
		chosen             choices
		want               string
	}{
		{name: "two attributes", ours: "#1=A(5,2,(#2,#3));#2=B();#3=B();", theirs: "#1=A(1,6,(#2,#3));#2=B();#3=B();",
			want: "#1=A(5,6,(#2,#3));#2=B();#3=B();"},
		{name: "members come and go", ours: "#1=A(1,2,(#5,#3));#3=B();#5=C();", theirs: "#1=A(1,2,(#2,#3,#4));#2=B();#3=B();#4=D();",
			want: "#1=A(1,2,(#5,#3,#4));#3=B();#4=D();#5=C();"},
		{name: "one attribute", ours: "#1=A(5,2,(#2,#3));#2=B();#3=B();", theirs: "#1=A(6,2,(#2,#3));#2=B();#3=B();",
			want: "[{#1 both sides changed #1}]"},
		{name: "one attribute, settled", ours: "#1=A(5,2,(#2,#3));#2=B();#3=B();", theirs: "#1=A(6,2,(#2,#3));#2=B();#3=B();",
			chosen: choices{"#1": replication.Theirs}, want: "#1=A(6,2,(#2,#3));#2=B();#3=B();"},
		{name: "a new list loses what was removed", ours: "#1=A(1,2,(#3));#3=B();", theirs: base + "#4=C((#2,#3));",
			want: "#1=A(1,2,(#3));#3=B();#4=C((#3));"},
		{name: "a new use of what was removed", ours: "#1=A(1,2,(#3));#3=B();", theirs: base + "#4=C(#2);",
			want: "[{#2 one side removed what the other now uses}]"},
		{name: "the removal wins", ours: "#1=A(1,2,(#3));#3=B();", theirs: base + "#4=C(#2);#5=D(#4);",
			chosen: choices{"#2": replication.Ours}, want: "#1=A(1,2,(#3));#3=B();"},
		{name: "the use wins", ours: "#1=A(1,2,(#3));#3=B();", theirs: base + "#4=C(#2);",
			chosen: choices{"#2": replication.Theirs}, want: "#1=A(1,2,(#3));#2=B();#3=B();#4=C(#2);"},
		{name: "a dangling reference is no conflict", ours: base + "#4=C(#9);", theirs: base, want: base + "#4=C(#9);"},
	} {
		merged, conflicts := replication.Merge(corpus.Parse(t, base), corpus.Parse(t, c.ours), corpus.Parse(t, c.theirs), c.chosen, 10)
		got := fmt.Sprint(conflicts)
		if merged != nil {
			got = spell(t, merged)
		}
		wantEqual(t, c.name, got, c.want)
	}
}

func TestChangesThatWouldBlendDoNotMerge(t *testing.T) {
	instance := func(text string) part21.Instance {
		if text == "" {
			return part21.Instance{}
		}
		return corpus.Parse(t, "#1="+text+";").At(0)
	}
	for name, texts := range map[string][3]string{
		"coordinates":         {"P((0.,0.))", "P((1.,0.))", "P((0.,1.))"},
		"a list with repeats": {"L((#2,#3,#2))", "L((#2,#3,#2,#4))", "L((#2,#3,#2,#5))"},
		"type and value":      {"A(1,2)", "B(1,2)", "A(1,3)"},
		"length and value":    {"A(1,2)", "A(1,2,3)", "A(5,2)"},
		"removed and changed": {"A(1)", "", "A(2)"},
		"added twice":         {"", "A(1)", "A(2)"},
	} {
		_, clean := replication.MergeInstance(instance(texts[0]), instance(texts[1]), instance(texts[2]))
		wantEqual(t, name, clean, false)
	}
}

func TestAMergeTakesTheHeaderThatChangedAndOursIfBothDid(t *testing.T) {
	g := corpus.Parse(t, "#1=A();")
	under := func(schema string) *graph.Graph { return g.WithHeader(part21.NewHeader(schema)) }
	for _, c := range [][3]string{{"OURS", "BASE", "OURS"}, {"BASE", "THEIRS", "THEIRS"}, {"OURS", "THEIRS", "OURS"}} {
		merged, _ := replication.Merge(under("BASE"), under(c[0]), under(c[1]), nil, 1)
		wantEqual(t, "schema", merged.Header().Schemas()[0], c[2])
	}
}
