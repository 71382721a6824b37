package sharing_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// twins are two owners with the same model and grant. One patches its views, and the other cuts each from the whole.
type twins struct {
	t               *testing.T
	patching, whole shared
	random          *rand.Rand
	revisions       int
}

func newTwins(t *testing.T) *twins {
	tw := &twins{t: t, random: rand.New(rand.NewPCG(18, 0))}
	for _, s := range []*shared{&tw.patching, &tw.whole} {
		s.t = t
		s.acme, s.beta = testnode.Pair(t)
	}
	tw.whole.acme.Sharing.CutWholeViews()
	return tw
}

func (tw *twins) both(do func(shared)) {
	do(tw.patching)
	do(tw.whole)
}

func (tw *twins) head() *graph.Graph {
	s, err := tw.whole.acme.Models.OwnSnapshot(tw.t.Context(), "m")
	testkit.Check(tw.t, err)
	return s.Graph()
}

// start grants a model under random rules that name something in it.
func (tw *twins) start(g *graph.Graph) api.Terms {
	tw.both(func(s shared) { s.commit("", g) })
	parts := slices.DeleteFunc(slices.Clone(product.Of(g).Parts), func(p *product.Part) bool { return len(p.Parents) == 0 })
	some := func() []string { return []string{part21.Ref(parts[tw.random.IntN(len(parts))].ID).String()} }
	instance := g.At(int32(tw.random.IntN(g.Len())))
	terms := api.Terms{Rules: []api.Rules{
		{HideParts: some()}, {BlackBoxes: some()}, {Parts: some()}, {HideParts: some(), Level: product.LevelShape},
		{BlackBoxes: some(), Level: product.LevelStructure}, {Hide: []part21.ID{instance.ID}, HideParts: some()},
		{HideTypes: []string{"styled_item"}, HideAttributes: []string{"product.name"}}, {HideTypes: []string{"measure_with_unit"}},
	}[tw.random.IntN(8)]}
	terms.NewParts = []api.NewParts{"", "", api.HoldNewParts, api.HideNewParts}[tw.random.IntN(4)]
	tw.both(func(s shared) { s.regrant(terms) })
	return terms
}

// revise commits at both, and requires that the partners cannot tell the difference.
func (tw *twins) revise(what string, g *graph.Graph) {
	tw.t.Helper()
	var outcomes []string
	tw.both(func(s shared) {
		before := s.seen("m").Version.Number
		warnings := s.commit("", g)
		version := s.seen("m").Version
		outcome := fmt.Sprintln(version.Number, version.Parents, version.Graph, version.Instances, version.Products, warnings)
		if version.Number != before {
			event, err := json.Marshal(s.lastEvent())
			testkit.Check(tw.t, err)
			outcome += string(event)
		}
		outcomes = append(outcomes, outcome)
	})
	tw.revisions++
	if outcomes[0] != outcomes[1] {
		tw.t.Fatalf("%s: the patched view is\n%s\nand the whole one is\n%s", what, outcomes[0], outcomes[1])
	}
	if tw.whole.heldBack() != "" {
		tw.both(func(s shared) { s.mustApprove(api.ApproveRequest{}) })
	}
}

func (tw *twins) wantMostlyPatched(share float64) {
	patched := tw.patching.acme.Sharing.Patched()
	tw.t.Logf("%d of %d views were patched", patched, tw.revisions)
	if float64(patched) < share*float64(tw.revisions) {
		tw.t.Errorf("only %d of %d views were patched", patched, tw.revisions)
	}
}

func TestAPatchedViewIsTheOneThatTheWholeVersionGives(t *testing.T) {
	testkit.Slow(t)
	tw := newTwins(t)
	for range 10 {
		root, serial := &brep.Part{Number: "TOP", Mass: 90}, 0
		newBlock := func() brep.Component {
			serial++
			part := &brep.Part{
				Number: fmt.Sprint("B-", serial), Solids: sample.Block(float64(3*serial), 4, 5), Mass: 1, Material: "Oak",
				Color: &brep.Color{R: float64(serial%3) / 2},
			}
			return brep.Component{Part: part, At: brep.At(0, float64(serial), 0)}
		}
		for i := range 4 {
			unit := &brep.Part{Number: fmt.Sprint("U-", i), Mass: 3, Components: []brep.Component{newBlock(), newBlock(), newBlock()}}
			root.Components = append(root.Components, brep.Component{Part: unit, At: brep.At(0, 0, float64(10*i))})
		}
		terms := tw.start(root.Graph(brep.Millimetre))
		for range 10 {
			unit, other := root.Components[tw.random.IntN(4)].Part, root.Components[tw.random.IntN(4)].Part
			edit := editUnit(tw.random, unit, other, newBlock())
			tw.revise(fmt.Sprint(terms.Flags(), " ", edit, " in ", unit.Number), root.Graph(brep.Millimetre))
		}
		tw.both(func(s shared) { s.acme.RemoveRef("m") })
	}
	tw.wantMostlyPatched(0.5)
}

// editUnit changes an assembly or its first part, and says how.
func editUnit(random *rand.Rand, unit, other *brep.Part, fresh brep.Component) string {
	first := &unit.Components[0]
	edits := []string{"resize", "drill", "renumber", "recolour", "reweigh", "shift", "add", "drop", "move", "reuse"}
	edit := edits[random.IntN(len(edits))]
	switch {
	case edit == "resize":
		first.Part.Solids = fresh.Part.Solids
	case edit == "drill":
		first.Part.Solids = append(first.Part.Solids, fresh.Part.Solids...)
	case edit == "renumber":
		first.Part.Number = fresh.Part.Number
	case edit == "recolour":
		first.Part.Color = &brep.Color{R: float64(random.IntN(4)) / 4}
	case edit == "reweigh":
		first.Part.Mass++
	case edit == "shift":
		first.At = fresh.At
	case edit == "reuse":
		other.Components = append(other.Components, brep.Component{Part: first.Part, At: fresh.At})
	case edit == "add" || len(unit.Components) == 1:
		unit.Components = append(unit.Components, fresh)
	case edit == "drop":
		unit.Components = unit.Components[1:]
	default:
		other.Components = append(other.Components, *first)
		unit.Components = unit.Components[1:]
	}
	return edit
}

func TestAPatchedViewOfARealFileIsTheOneThatTheWholeVersionGives(t *testing.T) {
	testkit.Slow(t)
	entries := slices.DeleteFunc(corpus.Entries(t, "files/cad", "files/caxif", "revisions"), func(e corpus.Entry) bool {
		return e.Products < 4 || e.Instances > 40_000
	})
	tw := newTwins(t)
	for _, entry := range corpus.Sample(entries, 4) {
		if len(product.Of(corpus.Graph(t, entry.Name)).Occurrences) == 0 {
			continue
		}
		for range 2 {
			terms := tw.start(corpus.Graph(t, entry.Name))
			for range 6 {
				what, g := editAnInstance(tw.random, tw.head())
				tw.revise(fmt.Sprint(entry.Name, terms.Flags(), what), g)
			}
			tw.both(func(s shared) { s.acme.RemoveRef("m") })
		}
	}
	tw.wantMostlyPatched(0.1)
}

// editAnInstance changes the values of an instance of a random type, or copies or removes one that nothing uses.
func editAnInstance(random *rand.Rand, g *graph.Graph) (string, *graph.Graph) {
	extent := g.Extents()[random.IntN(len(g.Extents()))]
	index := extent.Indexes[random.IntN(len(extent.Indexes))]
	in := g.At(index)
	if len(g.Users(index)) == 0 && random.IntN(3) > 0 {
		if random.IntN(2) == 0 {
			return "remove " + in.String(), g.Edit(nil, []part21.ID{in.ID})
		}
		in.ID = g.MaxID() + 1
	}
	edited := in.MapLeaves(func(v part21.Value) part21.Value {
		if x, _ := v.Float(); v.Kind() == part21.KindReal {
			return part21.Real(x + 0.25)
		}
		if v.Kind() == part21.KindString {
			return part21.String(v.Text() + "x")
		}
		return v
	})
	return "edit " + in.String(), g.Edit([]part21.Instance{edited}, nil)
}

func TestTheLedgerLearnsFromAnExcerpt(t *testing.T) {
	s := share(t, twelveBlocks(block("ROTOR", 30)), hiding("ROTOR"))
	s.commit("", twelveBlocks(rotor()))
	s.commit("", twelveBlocks(block("ROTOR", 100)))
	testnode.WantEqual(t, "the views that were patched", s.acme.Sharing.Patched(), 2)

	s.commit("", sample.Rewrite(twelveBlocks(block("ROTOR", 100)), 1))
	testnode.WantEqual(t, "the reason to hold back its twin", s.heldBack(), "")
	s.commit("", twelveBlocks(block("ROTOR", 100), block("R2", secret)))
	s.wantHeld("R2 has the shape of ROTOR")
}

// twelveBlocks returns a model with some things, and enough others for a change to be a small one.
func twelveBlocks(more ...*thing) *graph.Graph {
	for i := range 12 {
		more = append(more, block(fmt.Sprint("B-", i), float64(100+10*i)))
	}
	return top(more...)
}

func TestAViewIsCutFromTheWholeVersionWhereAnExcerptCannotTell(t *testing.T) {
	t.Run("a condition may read anything", func(t *testing.T) {
		s := share(t, twelveBlocks(frame()), api.Terms{Rules: api.Rules{HideWhere: []string{"product: id = 'B-1'"}}})
		s.commit("", twelveBlocks(block("FRAME", 21)))
		testnode.WantEqual(t, "the views that were patched", s.acme.Sharing.Patched(), 0)
	})
	t.Run("the first release cut the last one", func(t *testing.T) {
		s := share(t, twelveBlocks(frame()), hiding("B-1"))
		testkit.Check(t, s.acme.Sharing.StoreAsReleased(s.beta.Mesh.Self(), "m", 1, nil))
		s.commit("", twelveBlocks(block("FRAME", 21)))
		s.commit("", twelveBlocks(block("FRAME", 22)))
		testnode.WantEqual(t, "the views that were patched", s.acme.Sharing.Patched(), 1)
	})
	t.Run("a rule has lost its match", func(t *testing.T) {
		s := share(t, twelveBlocks(rotor()), hiding("ROTOR"))
		warnings := s.commit("", twelveBlocks(block("R2", secret)))
		testnode.WantEqual(t, "the owner is told", strings.Contains(warnings, "no longer matches anything"), true)
	})
}

func TestChangesThatReachBeyondAnExcerptGiveTheSameView(t *testing.T) {
	tw := newTwins(t)
	first := twelveBlocks(frame(), assembly("DRIVE", rotor()), assembly("UNIT", assembly("KIT", block("PIN", 7))))
	tw.both(func(s shared) {
		s.commit("", first)
		s.regrant(hiding("DRIVE"))
	})
	solids := first.OfType(func(name string) bool { return name == "MANIFOLD_SOLID_BREP" })
	layer := func(places ...int) *graph.Graph {
		members := part21.ListOf(places, func(place int) part21.Value { return part21.Ref(first.At(solids[place]).ID) })
		in := part21.NewInstance(first.MaxID()+1, "presentation_layer_assignment", part21.String("L"), part21.String(""), members)
		return first.Edit([]part21.Instance{in}, nil)
	}
	tw.revise("a layer of far solids comes", layer(0, 1, 2, 3))
	tw.revise("it gains one", layer(0, 1, 2, 3, 4))
	tw.revise("it loses one", layer(0, 1, 2, 4))
	renamed := func(g *graph.Graph, ids ...part21.ID) *graph.Graph {
		for _, id := range ids {
			in, _ := g.Get(id)
			g = g.Edit([]part21.Instance{in.WithParam(0, 0, part21.String("new"))}, nil)
		}
		return g
	}
	tw.revise("it is renamed, and so is a member", renamed(layer(0, 1, 2, 4), first.MaxID()+1, first.At(solids[0]).ID))
	tw.revise("it goes", first)

	length := first.At(first.OfType(func(name string) bool { return strings.Contains(name, "LENGTH_UNIT") })[0])
	inCentimetres := length.MapLeaves(func(v part21.Value) part21.Value {
		if v == part21.Enum("MILLI") {
			return part21.Enum("CENTI")
		}
		return v
	})
	tw.revise("the unit of all changes", renamed(first.Edit([]part21.Instance{inCentimetres}, nil), first.At(solids[0]).ID))
	tw.revise("it changes back", first)

	usageOf := func(number string) part21.Instance {
		in, _ := first.Get(product.Of(first).Find(number)[0].Parents[0].ID)
		return in
	}
	const parent = 3
	intoTheDrive := usageOf("UNIT").WithParam(0, parent, usageOf("ROTOR").Param(parent))
	tw.revise("an assembly takes its parts into hiding", first.Edit([]part21.Instance{intoTheDrive}, nil))
}
