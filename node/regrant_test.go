package node

import (
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

func TestARenewalKeepsCopiesCursorsAndCheckOuts(t *testing.T) {
	const file = "grants: [{partner: beta, model: axle, hide_part: " + sample.BrakePart + ", write: true, expires: 30d}]"
	terms := hiding(sample.BrakePart)
	terms.Write = true
	acme, beta := axleFor(t, terms)
	must(beta, Pull, PullRequest{Ref: "acme/axle"})
	must(beta, Checkout, CheckoutRequest{Reference: Reference{Ref: "acme/axle"}})
	cursor := must(beta, Events, EventsRequest{}).Cursor
	acme.importGraph("axle", sample.Axle(sample.Options{SeatHole: 20}))
	for range 2 {
		must(acme, ApplyGrants, ApplyGrantsRequest{File: "g.yaml"}, WithFiles(oneFile("g.yaml", []byte(file))))
	}

	must(beta, Pull, PullRequest{Ref: "acme/axle"})
	must(beta, BOM, BOMRequest{Target: Target{Ref: "acme/axle@1", Copy: true}})
	events := must(beta, Events, EventsRequest{Since: cursor}).Events
	if !slices.ContainsFunc(events, func(e Event) bool { return e.Data.Kind == KindVersion && len(e.Data.Changes) > 0 }) {
		t.Errorf("the event from before the renewal has lost its changes: %+v", events)
	}
	if made := beta.checkin("acme/axle", beta.exportGraph("acme/axle@1")); !made.Unchanged || made.Version != 1 {
		t.Errorf("the check-out of version 1 ends with %+v", made.Committed)
	}
}

func TestNoChangeOfAGrantTellsThePartnerOfARestore(t *testing.T) {
	acme, beta := axleFor(t, Terms{History: true})
	must(acme, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "A"})
	acme.importGraph("axle", sample.Axle(sample.Options{SeatHole: 20}))
	for _, step := range []struct {
		terms   Terms
		version int
	}{{Terms{History: true}, 2}, {Terms{ReleasedOnly: true}, 1}, {Terms{}, 2}, {hiding(sample.SeatPart), 1}, {Terms{}, 2}} {
		acme.grant(beta, "axle", step.terms)
		if got := must(beta, Pull, PullRequest{Ref: "acme/axle"}).Version; got != step.version {
			t.Errorf("under %v the partner pulls version %d, want %d", step.terms.Flags(), got, step.version)
		}
	}
}

func TestThePartnerHearsNothingOfAVersionThatIsHeldBack(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("cart", sample.NewCart().Root.Graph(brep.Millimetre))
	acme.grant(beta, "cart", Terms{NewParts: HoldNewParts})
	cursor := must(beta, Events, EventsRequest{}).Cursor
	acme.importGraph("cart", cartWith("BELL"))
	if events := must(beta, Events, EventsRequest{Since: cursor}).Events; len(events) > 0 {
		t.Errorf("the partner hears %+v", events)
	}
	mustFail(beta, ErrNotFound, BOM, BOMRequest{Target: at("acme/cart@2")})
	warnings := must(acme, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Kinds: []string{KindGrantWarning}}}).Events
	if len(warnings) != 1 || warnings[0].Data.Partner != "beta" {
		t.Errorf("the owner hears %+v", warnings)
	}
}
