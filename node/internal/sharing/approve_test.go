package sharing_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var holding = api.Terms{NewParts: api.HoldNewParts}

func TestANewPartWaitsForApprovalAndAnEditDoesNot(t *testing.T) {
	s := share(t, top(frame()), holding)
	s.commit("", top(block("FRAME", 21)))
	s.wantServed("FRAME TOP")
	_, err := s.approve(api.ApproveRequest{})
	testnode.WantFault(t, err, fault.Conflict, "no version of m is held back from beta")

	warning := s.commit("", top(block("FRAME", 22), rotor()))
	testnode.WantEqual(t, "the warning", warning, "the grant of m to beta: version 3 is held back: the part ROTOR is new. "+
		"'stepmesh approve beta m --dry-run' shows what it would see")
	s.release("m", "A")
	news := s.mustApprove(api.ApproveRequest{DryRun: true})
	var changes []string
	for _, change := range news.Changes {
		changes = append(changes, change.Part+" "+change.Change)
	}
	testnode.WantEqual(t, "the changes", slices.Contains(changes, "ROTOR added") && slices.Contains(changes, "FRAME shape"), true)
	testnode.WantEqual(t, "the new texts have the number", slices.Contains(news.Texts, "ROTOR"), true)
	testnode.WantEqual(t, "the new texts have an old one", slices.Contains(news.Texts, "FRAME"), false)
	testnode.WantEqual(t, "the events after the dry run", s.loggedKinds(), []string{api.KindGrant, api.KindVersion})

	before := s.seen("m").Graph().Len()
	s.mustApprove(api.ApproveRequest{})
	s.wantServed("FRAME ROTOR TOP")
	testnode.WantEqual(t, "the instances", s.seen("m").Graph().Len(), before+news.Added-news.Removed)
	testnode.WantEqual(t, "the release", s.seen("m@A").Version.Number, 3)
	s.commit("", top(block("FRAME", 23), rotor()))
	s.wantServed("FRAME ROTOR TOP")
}

func TestAnApprovalOfOneVersionServesNoLaterOne(t *testing.T) {
	s := share(t, top(frame()), holding)
	s.commit("", top(frame(), block("BOLT", 5)))
	s.commit("", top(frame(), block("BOLT", 5), rotor()))
	_, err := s.approve(api.ApproveRequest{Model: "m@2"})
	testnode.WantFault(t, err, fault.Conflict, "is 3, and not 2")
	testnode.WantEqual(t, "the history", s.history(), []int{1})
}

func TestAnApprovalFreesWhatItShowsAndNothingElse(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	s.commit("", top(frame(), drive(), block("R2", secret)))
	s.mustApprove(api.ApproveRequest{})
	s.commit("", top(frame(), drive(), block("R2", secret), block("R3", secret)))
	s.wantServed("FRAME R2 R3 TOP")
	s.commit("", top(frame(), drive(), block("C2", 70)))
	s.wantHeld("C2 has the shape of CASE")
}

func TestNewPartsCanBeLeftOut(t *testing.T) {
	s := share(t, top(frame()), api.Terms{NewParts: api.HideNewParts})
	testnode.WantEqual(t, "the first view is partial", s.seen("m").Version.Partial, true)
	testnode.WantEqual(t, "the warning", s.commit("", top(block("FRAME", 21), rotor())),
		"the grant of m to beta: the new part ROTOR is left out")
	testnode.WantEqual(t, "the next warning", s.commit("", top(block("FRAME", 22), block("R2", secret))), "")
	s.wantServed("FRAME TOP")
	s.regrant(api.Terms{NewParts: api.HideNewParts, Write: true})
	s.wantServed("FRAME TOP")
	s.regrant(api.Terms{})
	s.wantServed("FRAME R2 TOP")
}

func TestAChoiceForNewPartsMustMeanSomething(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{})
	_, err := s.grant(api.Terms{NewParts: "keep"}, false)
	testnode.WantFault(t, err, fault.Usage, "none of share, hold and hide")
	_, err = s.grant(holding, false)
	testnode.WantFault(t, err, fault.Invalid, "has no parts")
}

func TestAMergeSaysWhatEachPartnerWouldSee(t *testing.T) {
	s := share(t, top(frame()), holding)
	s.commit("idea", top(frame(), rotor()))
	result := s.merge(api.MergeRequest{Branch: "idea", DryRun: true})
	testnode.WantEqual(t, "main after the dry run", s.acme.HeadOf("m"), 1)
	testnode.WantEqual(t, "the reason to hold back", s.heldBack(), "")
	testnode.WantEqual(t, "the doubts", strings.Join(result.Partners[0].Doubts, ""), "the part ROTOR is new")

	testnode.WantEqual(t, "what the merge says", s.merge(api.MergeRequest{Branch: "idea"}).Partners, result.Partners)
	news := s.mustApprove(api.ApproveRequest{})
	testnode.WantEqual(t, "what the approval says", news, result.Partners[0])
}

func TestAnApprovalNeedsAGrant(t *testing.T) {
	s := share(t, top(frame()), holding)
	testkit.Check(t, s.revoke())
	_, err := s.approve(api.ApproveRequest{})
	testnode.WantFault(t, err, fault.NotFound, "beta has no grant on m")
}

func TestAVersionThatARuleDoesNotFitIsHeldAndCannotBeApproved(t *testing.T) {
	s := share(t, top(frame(), rotor()), api.Terms{Rules: api.Rules{HideWhere: []string{"product: id = 'ROTOR'"}}})
	// Nothing knows this schema's attributes, so the condition cannot be read.
	warnings := s.commit("", top(frame(), rotor()).WithHeader(part21.NewHeader("UNKNOWN")))
	testnode.WantEqual(t, "the remedy is given: "+warnings, strings.Contains(warnings, "Mend the rule"), true)
	_, err := s.approve(api.ApproveRequest{})
	testnode.WantFault(t, err, fault.Conflict, "the grant does not fit version 2")
	testnode.WantEqual(t, "the history", s.history(), []int{1})
}
