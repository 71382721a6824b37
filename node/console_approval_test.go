package node

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// cartWith returns the cart with one more part.
func cartWith(number string) *graph.Graph {
	cart := sample.NewCart()
	added := &brep.Part{Number: number, Solids: sample.Block(3, 5, 7.125)}
	cart.Root.Components = append(cart.Root.Components, brep.Component{Part: added, At: brep.At(0, 0, 30)})
	return cart.Root.Graph(brep.Millimetre)
}

func TestTheConsolePreviewsAMergeAndApprovesWhatItHeldBack(t *testing.T) {
	all, b := newMesh(t, "acme", "beta"), newBrowser(t)
	acme, beta := all[0], all[1]
	acme.importGraph("cart", sample.NewCart().Root.Graph(brep.Millimetre))
	acme.grant(beta, "cart", Terms{NewParts: HoldNewParts})
	const number = "<b>BELL</b>"
	request := ImportRequest{StepFile: StepFile{File: "c.stp"}, Model: "cart", Branch: "bell"}
	must(acme, Import, request, WithFiles(oneFile(request.File, stepBytes(t, cartWith(number)))))

	b.signIn(acme)
	b.click("acme/cart")
	b.click("History")
	b.click("Merge")
	b.sees("This needs approval: the part " + number + " is new.")
	b.click("Merge into main")
	b.sees("Merged bell.")

	b.signIn(acme)
	b.sees("The newest version of cart is held back from beta")
	b.click("Review")
	b.sees("Serve version 3 to beta?")
	b.screenshot("approval")
	if beta.totals(BOMRequest{Target: at("acme/cart")})[number] > 0 {
		t.Error("the review alone serves the version")
	}
	b.click("Approve")
	b.sees("beta now sees version 3.")
	if beta.totals(BOMRequest{Target: at("acme/cart")})[number] != 1 {
		t.Error("the approved version is not served")
	}
}
