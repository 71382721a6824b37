package sharing_test

import (
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func with(terms api.Terms, change func(*api.Terms)) api.Terms {
	change(&terms)
	return terms
}

func withHistory(t *api.Terms)  { t.History = true }
func releasedOnly(t *api.Terms) { t.ReleasedOnly = true }

// threeVersions grants the second of three versions, which differ in their frame.
func threeVersions(t *testing.T, terms api.Terms) shared {
	acme, beta := testnode.Pair(t)
	s := shared{t, acme, beta}
	s.commit("", top(block("FRAME", 19), drive(), block("BOLT", 5)))
	s.commit("", top(block("FRAME", 20), drive(), block("BOLT", 5)))
	s.regrant(terms)
	s.commit("", top(block("FRAME", 21), drive(), block("BOLT", 5)))
	return s
}

func TestGrantingAgainChangesOnlyWhatDiffers(t *testing.T) {
	base := hiding("DRIVE", "BOLT")
	for name, test := range map[string]struct {
		first, then api.Terms
		history     []int
		sameEpoch   bool
		oldest      string
	}{
		"a new expiry":       {base, with(base, func(t *api.Terms) { t.Expires = "9d" }), []int{2, 3}, true, "FRAME TOP"},
		"another order":      {base, hiding("BOLT", "DRIVE"), []int{2, 3}, true, "FRAME TOP"},
		"hiding new parts":   {base, with(base, func(t *api.Terms) { t.NewParts = api.HideNewParts }), []int{2, 3}, true, "FRAME TOP"},
		"with history":       {base, with(base, withHistory), []int{1, 2, 3}, true, "FRAME TOP"},
		"without history":    {with(base, withHistory), base, []int{3}, false, "FRAME TOP"},
		"narrower":           {hiding("DRIVE"), base, []int{2, 3}, false, "FRAME TOP"},
		"a lower level":      {base, with(base, func(t *api.Terms) { t.Level = product.LevelStructure }), []int{2}, false, "FRAME TOP"},
		"wider":              {base, hiding("DRIVE"), []int{2, 3}, false, "FRAME TOP"},
		"wider and narrower": {hiding("DRIVE"), hiding("BOLT"), []int{3}, false, "CASE DRIVE FRAME ROTOR TOP"},
		"wider, with history": {
			with(base, withHistory), with(hiding("DRIVE"), withHistory), []int{1, 2, 3}, false, "BOLT FRAME TOP",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := threeVersions(t, test.first)
			epoch := s.seen("m").Viewer.Epoch
			s.regrant(test.then)
			testnode.WantEqual(t, "the history", s.history(), test.history)
			testnode.WantEqual(t, "the epoch stays", s.seen("m").Viewer.Epoch == epoch, test.sameEpoch)
			testnode.WantEqual(t, "the oldest view", s.parts(fmt.Sprint("m@", test.history[0])), test.oldest)
			if last := len(test.history) - 1; last > 0 {
				testnode.WantEqual(t, "the head's parent", s.seen("m").Version.Parents, test.history[last-1:last])
			}
		})
	}
}

func TestDroppingARuleFreesItsEntriesAndNoOthers(t *testing.T) {
	s := share(t, top(frame(), rotor(), block("BOLT", 5)), hiding("ROTOR", "BOLT"))
	s.commit("", top(frame(), block("R2", secret), block("B2", 5)))
	s.regrant(hiding("ROTOR"))
	s.wantServed("B2 FRAME TOP")
	_, err := s.grant(hiding("ROTOR", "BOLT"), false)
	testnode.WantFault(t, err, fault.Invalid, "--hide-part BOLT matches nothing")
}

func TestAnotherSelectedPartIsShownAndWhatEnteredTheFirstIsNot(t *testing.T) {
	s := share(t, top(assembly("BODY", frame()), rotor(), block("BOLT", 5)), only("BODY"))
	s.commit("", top(assembly("BODY", frame(), rotor()), block("BOLT", 5)))
	s.regrant(only("BODY", "BOLT"))
	s.wantServed("BODY BOLT FRAME")
}

func TestGrantingAgainIsNoApproval(t *testing.T) {
	for name, terms := range map[string]api.Terms{
		"the same": hiding("DRIVE", "BOLT"), "narrower": hiding("DRIVE", "BOLT", "NUT"), "wider": hiding("DRIVE"),
	} {
		t.Run(name, func(t *testing.T) {
			s := share(t, top(frame(), drive(), block("BOLT", 5), block("NUT", 3)), hiding("DRIVE", "BOLT"))
			s.commit("", top(frame(), drive(), block("BOLT", 5), block("NUT", 3), block("R2", secret)))
			effect, err := s.grant(terms, false)
			testkit.Check(t, err)
			s.wantHeld("R2 has the shape of ROTOR")
			testnode.WantEqual(t, "the reason in the effect", effect.HeldBack, s.heldBack())
			testnode.WantEqual(t, "the version in the effect", effect.Version, 1)
			testnode.WantEqual(t, "the history", s.history(), []int{1})
		})
	}
}

func TestARuleForTheDoubtedPartLetsTheVersionGo(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	s.commit("", top(block("FRAME", 21), drive(), block("R2", secret)))
	s.regrant(hiding("DRIVE", "R2"))
	s.wantServed("FRAME TOP")
	testnode.WantEqual(t, "the history", s.history(), []int{1, 2})
}

func TestTheLedgerLearnsWhatHappenedWhileTheGrantWasNotInForce(t *testing.T) {
	for name, end := range map[string]func(shared) error{
		"expired": func(s shared) error { return s.acme.Sharing.Expire(s.beta.Mesh.Self(), "m") },
		"revoked": shared.revoke,
	} {
		t.Run(name, func(t *testing.T) {
			empty := assembly("DRIVE", block("CASE", 70))
			s := share(t, top(frame(), empty), hiding("DRIVE"))
			testkit.Check(t, end(s))
			s.commit("", top(frame(), drive()))
			s.commit("", top(frame(), empty, rotor()))
			s.regrant(hiding("DRIVE"))
			s.wantServed("FRAME TOP")
		})
	}
}

func TestARemovedPartnerLeavesNoLedger(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	testkit.Check(t, s.acme.Sharing.RevokePartner(testnode.PlainCall(), s.beta.Mesh.Self()))
	testnode.WantEqual(t, "ledgers", s.acme.RowsIn("ledgers"), 0)
}

func TestHistoryObeysWhatAnyOfItsVersionsHides(t *testing.T) {
	acme, beta := testnode.Pair(t)
	s, empty := shared{t, acme, beta}, assembly("DRIVE", block("CASE", 70))
	s.commit("", top(block("FRAME", 17), block("R0", secret), empty))
	s.commit("", top(block("FRAME", 18), empty))
	s.commit("", top(block("FRAME", 19), rotor(), empty))
	s.commit("", top(block("FRAME", 20), assembly("DRIVE", rotor(), block("CASE", 70), block("BOLT", 5))))
	s.commit("", top(block("FRAME", 21), empty, block("BOLT", 5)))
	s.regrant(with(hiding("DRIVE"), withHistory))
	testnode.WantEqual(t, "the history, without the version that may have it", s.history(), []int{2, 3, 4, 5})
	testnode.WantEqual(t, "a version from before it was hidden", s.parts("m@3"), "FRAME TOP")
	s.commit("", top(block("FRAME", 22), empty, block("BOLT", 5)))
	s.wantServed("BOLT FRAME TOP")
}

func TestOnlyReleasesOfMainAreShared(t *testing.T) {
	acme, beta := testnode.Pair(t)
	s, terms := shared{t, acme, beta}, with(hiding("ROTOR"), releasedOnly)
	s.commit("", top(block("OLD", 9), block("R0", secret)))
	s.commit("", top(frame(), rotor()))
	s.commit("idea", top(frame(), block("FOR-RIVAL", 7)))
	s.release("m@idea", "X")
	effect, err := s.grant(terms, true)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the instances with no release of main", effect.Instances, 0)

	s.release("m@1", "A")
	effect, err = s.grant(terms, false)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the version in the preview", effect.Version, 1)
	testnode.WantEqual(t, "the hidden parts in the preview", effect.HiddenParts, []string{"R0"})
	s.commit("idea", top(frame(), block("FOR-RIVAL", 8)))
	s.release("m@idea", "Y")
	testnode.WantEqual(t, "the history", s.history(), []int{1})
	s.wantServed("OLD TOP")
	testnode.WantEqual(t, "the releases", s.seen("m").Releases, map[string]int{"A": 1})
}

func TestAVersionThatIsNotReleasedStillTeachesTheLedger(t *testing.T) {
	empty := assembly("DRIVE", block("CASE", 70))
	s := share(t, top(frame(), empty), with(hiding("DRIVE"), releasedOnly))
	s.commit("", top(frame(), drive()))
	s.commit("", top(frame(), empty))
	s.commit("", top(frame(), empty, block("R2", secret)))
	s.commit("", top(frame(), empty, block("R2", 55)))
	s.release("m", "A")
	s.wantHeld("R2 has the shape of ROTOR")
	s.mustApprove(api.ApproveRequest{})
	testnode.WantEqual(t, "the release", s.parts("m@A"), "FRAME R2 TOP")
}

func TestARemovalLeavesTheViewWholeAndCurrent(t *testing.T) {
	resized := func(frame, rotor float64) *graph.Graph { return top(block("FRAME", frame), block("ROTOR", rotor)) }
	t.Run("the view stands for a later version too", func(t *testing.T) {
		s := share(t, resized(20, 41), hiding("ROTOR"))
		s.commit("", resized(20, 42))
		s.acme.RemoveRef("m@1")
		testnode.WantEqual(t, "the history", s.history(), []int{2})
		testnode.WantEqual(t, "it is signed", s.acme.Models.IsSignedBy(t.Context(), "", "m", s.seen("m").Version), true)
	})
	t.Run("it stands for a release", func(t *testing.T) {
		s := share(t, resized(20, 41), hiding("ROTOR"))
		s.commit("", resized(20, 42))
		s.release("m", "A")
		s.commit("", resized(21, 42))
		s.acme.RemoveRef("m@1")
		testnode.WantEqual(t, "the release", s.seen("m@A").Version.Number, 2)
		testnode.WantEqual(t, "the head's parent", s.seen("m").Version.Parents, []int{2})
	})
	t.Run("the version that waited is removed", func(t *testing.T) {
		s := share(t, top(frame()), holding)
		s.commit("", top(frame(), rotor()))
		s.acme.RemoveRef("m@2")
		s.wantServed("FRAME TOP")
	})
	t.Run("main falls back to one that waited", func(t *testing.T) {
		s := share(t, top(frame()), holding)
		s.commit("", top(frame(), rotor()))
		s.commit("", top(block("FRAME", 21)))
		s.acme.RemoveRef("m@3")
		s.wantHeld("ROTOR is new")
		testnode.WantEqual(t, "the history", s.history(), []int{1})
	})
	t.Run("main falls back to before the grant", func(t *testing.T) {
		acme, beta := testnode.Pair(t)
		s := shared{t, acme, beta}
		s.commit("", top(frame(), rotor()))
		s.commit("", top(frame()))
		s.commit("", top(block("FRAME", 21)))
		s.regrant(api.Terms{})
		s.acme.RemoveRef("m@3")
		testnode.WantEqual(t, "the history with the same parts", s.history(), []int{2})
		s.acme.RemoveRef("m@2")
		s.wantHeld("ROTOR is new")
	})
}

func TestARenewalKeepsTheLinksOfABlackBoxHidden(t *testing.T) {
	s := share(t, top(frame(), drive()), boxing("DRIVE"))
	s.regrant(with(boxing("DRIVE"), func(t *api.Terms) { t.Write = true }))
	testnode.WantEqual(t, "the boxes", len(s.seen("m").Viewer.Boxes), 1)
	s.regrant(api.Terms{})
	testnode.WantEqual(t, "the boxes once the rule is dropped", len(s.seen("m").Viewer.Boxes), 0)
}
