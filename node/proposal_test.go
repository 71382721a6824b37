package node

import (
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func sharedCart(t *testing.T, c sample.Cart, rules Rules) (acme, beta *company) {
	t.Helper()
	all := newMesh(t, "acme", "beta")
	all[0].importGraph("cart", c.Root.Graph(brep.Millimetre))
	all[0].grant(all[1], "cart", Terms{Rules: rules, Write: true})
	return all[0], all[1]
}

func TestDiffSaysWhatAProposalFromAnotherSystemKept(t *testing.T) {
	acme, beta := sharedCart(t, sample.NewCart(), Rules{})
	c := sample.NewCart()
	c.Deck.Solids = sample.Block(100, 40, 8)
	for _, part := range []*brep.Part{c.Root, c.Deck, c.Axle, c.Rod, c.Wheel} {
		part.Number, part.Material = part.Name, ""
	}
	header := part21.NewHeader("AUTOMOTIVE_DESIGN")
	for i, r := range header.Entities {
		if r.Name == "FILE_NAME" {
			header.Entities[i] = part21.NewRecord(r.Name, slices.Replace(r.Params.Slice(), 5, 6, part21.String("Other CAD"))...)
		}
	}
	sent := beta.checkin("acme/cart@1", c.Root.Graph(brep.Inch).WithHeader(header))
	want := []string{
		"the material of DECK, ROD, WHEEL, which the file dropped",
		"the number of AXLE, CART, DECK, ROD, WHEEL, which the file replaced by the name",
	}
	testnode.WantEqual(t, "what the partner is told", strings.Split(sent.Kept, "\n"), want)
	diff := must(acme, Diff, DiffRequest{From: "cart", To: "cart@" + sent.Branch})
	testnode.WantEqual(t, "what the owner is told", diff.Kept, want)
	testnode.WantEqual(t, "the rows", len(diff.Parts), 1)

	must(acme, Merge, MergeRequest{Model: "cart", Branch: sent.Branch})
	testnode.WantEqual(t, "notes across the merge", must(acme, Diff, DiffRequest{From: "cart@1", To: "cart"}).Kept, want)
	testnode.WantEqual(t, "notes since the proposal", len(must(acme, Diff, DiffRequest{From: "cart@2", To: "cart"}).Kept), 0)
}

func TestAProposalThatIsWithheldLooksLikeOneThatIsTaken(t *testing.T) {
	var answers []Committed
	for _, holdsWheels := range []bool{true, false} {
		c := sample.NewCart()
		c.Root.Mass, c.Axle.Mass = 0, 0
		c.Root.Components = append(c.Root.Components, brep.Component{Part: c.Wheel, At: brep.At(0, 0, 50)})
		if !holdsWheels {
			c.Axle.Components = c.Axle.Components[:1]
		}
		c.Deck.Components = c.Axle.Components[:1] // so that the rod stays
		acme, beta := sharedCart(t, c, Rules{HideParts: []string{"WHEEL"}})
		c.Root.Components = c.Root.Components[:1]
		sent := beta.checkin("acme/cart@1", c.Root.Graph(brep.Millimetre))
		answers = append(answers, sent.Committed)

		testnode.WantEqual(t, "the axle stays", len(product.Of(acme.exportGraph("cart@2")).Find("AXLE")) > 0, holdsWheels)
		testnode.WantEqual(t, "the owner is told", len(must(acme, Diff, DiffRequest{From: "cart", To: "cart@2"}).Kept) > 0, holdsWheels)
		testnode.WantEqual(t, "the partner's notes", len(must(beta, Diff, DiffRequest{From: "acme/cart", To: "acme/cart@2"}).Kept), 0)
		preview := DiffRequest{From: "cart", To: "cart@2", AsPartner: "beta"}
		testnode.WantEqual(t, "the notes as the partner", len(must(acme, Diff, preview).Kept), 0)
	}
	testnode.WantEqual(t, "the answer", answers[0], answers[1])
}

func TestAProposalOfWhichNothingIsTakenIsAVersionUntilItIsRemoved(t *testing.T) {
	for _, removed := range []string{"cart@2", "cart"} {
		// The rule names the attribute by its position, so nothing refuses the edit.
		acme, beta := sharedCart(t, sample.NewCart(), Rules{HideAttributes: []string{"product.3"}})
		wheel := product.Of(acme.exportGraph("cart")).Find("WHEEL")[0].ID
		edit := EditRequest{Reference: Reference{Ref: "acme/cart"}, Base: 1, ID: wheel, Texts: map[string]string{"description": "Forged"}}
		testnode.WantEqual(t, "the version", must(beta, Edit, edit).Version, 2)
		testnode.WantEqual(t, "the description", product.Of(acme.exportGraph("cart@2")).Part(wheel).Description, "Cast in one piece")
		testnode.WantEqual(t, "the notes", len(must(acme, Diff, DiffRequest{From: "cart", To: "cart@2"}).Kept), 1)

		must(acme, Remove, Reference{Ref: removed})
		rows, err := store.Table[[]string]("kept").ReadAll(acme.store, nil)
		check(t, err)
		testnode.WantEqual(t, "stored notes after removing "+removed, len(rows), 0)
	}
}

func TestNoIDTellsWhetherHiddenDataSharedAnEditedValue(t *testing.T) {
	var next []part21.ID
	for _, hidden := range []string{"#3=VERTEX_POINT('',#1);", "#3=VERTEX_POINT('',$);"} {
		all := newMesh(t, "acme", "beta")
		acme, beta := all[0], all[1]
		acme.importGraph("m", corpus.Parse(t, "#1=CARTESIAN_POINT('',(0.,0.));#2=VERTEX_POINT('a',#1);"+hidden))
		acme.grant(beta, "m", Terms{Rules: Rules{Hide: []part21.ID{3}}, Write: true})
		moved := map[string]string{"coordinates": "(1.,0.)"}
		must(beta, Edit, EditRequest{Reference: Reference{Ref: "acme/m"}, Base: 1, ID: 1, Values: moved})
		beta.checkin("acme/m@1", corpus.Parse(t, "#1=CARTESIAN_POINT('',(0.,0.));#2=VERTEX_POINT('a',#1);#3=DIRECTION('',(1.,0.));"))
		next = append(next, beta.exportGraph("acme/m@3").MaxID())
	}
	testnode.WantEqual(t, "the id of a new instance", next[0], next[1])
}

func TestAProposalIsHeldToTheRulesOfItsOwnProtocol(t *testing.T) {
	const schema = "SCHEMA config_control_design; ENTITY gear; teeth : INTEGER; WHERE some : teeth > 0; END_ENTITY; END_SCHEMA;"
	gear := func(protocol, teeth string) *graph.Graph {
		return corpus.Parse(t, "#1=GEAR("+teeth+");").WithHeader(part21.NewHeader(protocol))
	}
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	must(acme, AddSchema, AddSchemaRequest{Files: []string{"g.exp"}}, WithFiles(oneFile("g.exp", []byte(schema))))
	acme.importGraph("m", gear("CONFIG_CONTROL_DESIGN", "40"))
	acme.grant(beta, "m", Terms{Write: true})
	for _, protocol := range []string{"CONFIG_CONTROL_DESIGN", "UNKNOWN"} {
		_, err := proposeDirectly(beta, acme, "m", gear(protocol, "0"))
		testnode.WantFault(t, err, fault.Invalid, "#1 breaks gear.some")
	}
	_, err := proposeDirectly(beta, acme, "m", gear("AUTOMOTIVE_DESIGN", "0"))
	check(t, err)
}
