package node

import (
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
)

func TestARewritingNamesNoPartBreaksNoRuleAndStalesNoStudy(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	cart := sample.NewCart()
	first := cart.Root.Graph(brep.Millimetre)
	acme.importGraph("cart", first)
	acme.addLinkTargets()
	acme.link("cart", fmt.Sprint("#", product.Of(first).Find("DECK")[0].ID), "x")
	acme.grant(beta, "cart", Terms{})
	acme.define("load", "object: t\nprototypes: {t: {parts: {cart: {assembly: cart}}, weak: {budget: cart.mass < 5000}}}")
	beta.importCube("cube", twoLayers+"design: acme/cart\n")
	mass := must(acme, DesignStatus, at("load")).Values["cart.mass"]

	rewritten := acme.importGraph("cart", sample.Shuffle(sample.Rewrite(cart.Root.Graph(brep.Inch), 3), 4))
	testnode.WantEqual(t, "the version", rewritten.Version, 2)
	for event, err := range Watch(t.Context(), beta.client, EventFilter{Owner: "acme", Kinds: []string{KindVersion}}, "start") {
		check(t, err)
		testnode.WantEqual(t, "the parts in the event", len(event.Data.Parts), 0)
		break
	}
	testnode.WantEqual(t, "the mass with the linked part", must(acme, DesignStatus, at("load")).Values["cart.mass"], mass)
	testnode.WantEqual(t, "the study", must(beta, StudyStatus, at("cube")).DesignState, "current")

	cart.Deck.Solids = sample.Block(100, 40, 5.002)
	acme.importGraph("cart", cart.Root.Graph(brep.Inch))
	testnode.WantEqual(t, "the study after an edit", must(beta, StudyStatus, at("cube")).DesignState, "stale")
}

func TestARealRevisionMergesWithWhatAnotherSystemSavedUnedited(t *testing.T) {
	slow(t)
	for _, design := range []string{"onshape-slide-switch", "solidworks-sensor-enclosure", "inventor-x-end", "fusion-keyboard-case"} {
		first := corpus.Path(t, "corpus/revisions/"+design+"/r1.stp")
		second := corpus.Path(t, "corpus/revisions/"+design+"/r2.stp")
		saved, want := corpus.SavedByOCCT(t, first), corpus.OCCT(t, second)
		for name, sides := range map[string][2]string{"ours": {saved, second}, "theirs": {second, saved}} {
			t.Run(design+" with "+name+" rewritten", func(t *testing.T) {
				co := newCompany(t, "acme")
				co.importPath("m", first)
				co.importOn("m", "side", corpus.Read(t, sides[1]))
				co.importPath("m", sides[0])
				merged := must(co, Merge, MergeRequest{Model: "m", Branch: "side"})
				testnode.WantEqual(t, "conflicts", fmt.Sprint(merged.Conflicts), "[]")
				got := co.shapeOf(ExportRequest{Target: at("m")})
				testnode.WantEqual(t, "solids", got.Solids, want.Solids)
				if !near(got.Volume, want.Volume, 1e-5) {
					t.Errorf("got a volume of %v, want %v", got.Volume, want.Volume)
				}
			})
		}
	}
}
