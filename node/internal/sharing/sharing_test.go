package sharing_test

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// shared is acme's model "m", and the partner that it is granted to.
type shared struct {
	t          *testing.T
	acme, beta *testnode.Node
}

func share(t *testing.T, g *graph.Graph, terms api.Terms) shared {
	t.Helper()
	acme, beta := testnode.Pair(t)
	acme.Commit("m", g)
	acme.Grant(beta, "m", terms)
	return shared{t, acme, beta}
}

func (s shared) views() *sharing.Views {
	return s.acme.Sharing.PartnersViews(mesh.Caller{Member: s.beta.Mesh.Self(), User: "bea"})
}

func (s shared) seen(reference string) *models.Snapshot {
	s.t.Helper()
	snapshot, err := s.views().Snapshot(s.t.Context(), reference)
	testkit.Check(s.t, err)
	return snapshot
}

func (s shared) listed(among ...string) (names []string) {
	s.t.Helper()
	all, err := s.views().Histories(s.t.Context(), among...)
	testkit.Check(s.t, err)
	for _, h := range all {
		names = append(names, h.Name)
	}
	return names
}

func (s shared) logged() []events.Entry {
	s.t.Helper()
	page, err := sharing.Events(s.t.Context(), s.views(), events.Position{})
	testkit.Check(s.t, err)
	return page.Events
}

func (s shared) loggedKinds() (kinds []string) {
	s.t.Helper()
	for _, event := range s.logged() {
		kinds = append(kinds, event.Data.Kind)
	}
	return kinds
}

func (s shared) lock(views *sharing.Views) error {
	request := sharing.LockRequest{Reference: api.Reference{Ref: "m"}, Expires: time.Now().Add(time.Hour)}
	_, err := sharing.SetLock(s.t.Context(), views, request)
	return err
}

func (s shared) propose(base, key string, edited *graph.Graph) (api.Committed, error) {
	return sharing.AcceptProposal(s.t.Context(), s.views(), sharing.Proposal{
		Ref: base, Key: key, Delta: replication.Delta(s.seen(base).Graph(), edited), Digest: edited.Digest(),
	})
}

var withoutWheels = api.Terms{Rules: api.Rules{HideParts: []string{"WHEEL"}}}

func TestAnExpiredGrantOpensNothingAndGetsNoViews(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{Expires: "1d"})
	testnode.WantEqual(t, "the list in force", s.listed(), []string{"m"})
	testkit.Check(t, s.acme.Sharing.Expire(s.beta.Mesh.Self(), "m"))

	_, _, err := s.views().Open(t.Context(), "m")
	testnode.WantFault(t, err, fault.NotFound, "")
	testnode.WantEqual(t, "the list", s.listed(), nil)
	testnode.WantEqual(t, "the list by name", s.listed("m"), nil)
	testnode.WantEqual(t, "the events", s.loggedKinds(), nil)
	s.acme.Commit("m", testnode.NamedPoint("b"))
	testnode.WantEqual(t, "two own versions and the old view", s.acme.RowsIn("versions"), 3)
}

func TestAListByNameHoldsEachSharedModelOnce(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{})
	s.acme.Commit("private", testnode.NamedPoint("b"))
	testnode.WantEqual(t, "the list", s.listed("m", "private", "absent", "m"), []string{"m"})
}

func TestADryRunGrantsNothing(t *testing.T) {
	acme, _ := testnode.Pair(t)
	acme.Commit("m", testnode.CartGraph())
	terms := withoutWheels
	terms.GrantID = api.GrantID{Partner: "beta", Model: "m"}
	effect, err := acme.Sharing.Grant(t.Context(), testnode.PlainCall(), api.GrantRequest{Terms: terms, DryRun: true})
	testkit.Check(t, err)
	testnode.WantEqual(t, "the parts that would be seen", effect.Products, 4)
	testnode.WantEqual(t, "grants", acme.RowsIn("grants"), 0)
}

func TestOnlyNewRulesStartAnEpochAndBlankTheEarlierEvents(t *testing.T) {
	s := share(t, testnode.CartGraph(), api.Terms{})
	first := s.seen("m").Viewer.Epoch
	s.acme.Grant(s.beta, "m", api.Terms{Write: true})
	testnode.WantEqual(t, "the epoch with more rights", s.seen("m").Viewer.Epoch, first)
	testnode.WantEqual(t, "the parts in the first event", len(s.logged()[0].Data.Parts), 5)

	s.acme.Grant(s.beta, "m", withoutWheels)
	if s.seen("m").Viewer.Epoch == first {
		t.Error("new rules keep the epoch")
	}
	testnode.WantEqual(t, "the first event", s.logged()[0].Data, api.EventData{Kind: api.KindGrant, Model: "m", Version: 1})
}

func TestAPartialViewHasNoMessageAndNoAuthor(t *testing.T) {
	acme, beta := testnode.Pair(t)
	change := models.Change{Model: "m", Message: "Cheaper wheels", Build: models.Matched(testnode.CartGraph())}
	_, err := acme.Models.Commit(t.Context(), testnode.PlainCall(), change)
	testkit.Check(t, err)
	acme.Grant(beta, "m", withoutWheels)
	version := shared{t, acme, beta}.seen("m").Version
	testnode.WantEqual(t, "the message", version.Message, "")
	testnode.WantEqual(t, "the author", version.Author, "")
}

func TestWorkOnABranchIsNotPublished(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{})
	change := models.Change{Model: "m", Branch: "draft", Build: models.Matched(testnode.NamedPoint("b"))}
	_, err := s.acme.Models.Commit(t.Context(), testnode.PlainCall(), change)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the partner's branches", s.seen("m").Branches, map[string]int{"main": 1})
}

func TestARemovedVersionLeavesThePartnersHistory(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{})
	s.acme.Commit("m", testnode.NamedPoint("b"))
	s.acme.RemoveRef("m@2")
	_, err := s.views().Snapshot(t.Context(), "m@2")
	testnode.WantFault(t, err, fault.NotFound, "")
	testnode.WantEqual(t, "the partner's head", s.seen("m").Version.Number, 1)
}

func TestARemovedModelTakesItsGrantsAndViewsAndNoOthers(t *testing.T) {
	s := share(t, testnode.CartGraph(), withoutWheels)
	s.acme.Commit("m2", testnode.NamedPoint("a"))
	s.acme.Grant(s.beta, "m2", api.Terms{})
	s.acme.RemoveRef("m")
	testnode.WantEqual(t, "the list", s.listed(), []string{"m2"})
	testnode.WantEqual(t, "grants", s.acme.RowsIn("grants"), 1)
	testnode.WantEqual(t, "ledgers", s.acme.RowsIn("ledgers"), 1)
	testnode.WantEqual(t, "the version of m2 and its view", s.acme.RowsIn("versions"), 2)
}

func TestARevocationEndsThePartnersLockAndNotTheOwners(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{Write: true})
	testkit.Check(t, s.lock(s.views()))
	testkit.Check(t, s.acme.Sharing.RevokePartner(testnode.PlainCall(), s.beta.Mesh.Self()))
	testnode.WantEqual(t, "the partner's locks", s.acme.RowsIn("locks"), 0)

	s.acme.Grant(s.beta, "m", api.Terms{Write: true})
	testkit.Check(t, s.lock(s.acme.Sharing.OwnViews(testnode.PlainCall())))
	testkit.Check(t, s.acme.Sharing.RevokePartner(testnode.PlainCall(), s.beta.Mesh.Self()))
	testnode.WantEqual(t, "the owner's locks", s.acme.RowsIn("locks"), 1)
}

func TestAPartnerThatOnlyReadsHearsOfNoLock(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{})
	testkit.Check(t, s.lock(s.acme.Sharing.OwnViews(testnode.PlainCall())))
	testnode.WantEqual(t, "the events", s.loggedKinds(), []string{api.KindGrant})
}

func TestAProposalContinuesABranchOnlyFromItsHead(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{Write: true})
	for i, step := range []struct{ base, want string }{
		{"m@1", "proposal-beta-1"}, {"m@2", "proposal-beta-1"}, {"m@2", "proposal-beta-2"}, {"m@1", "proposal-beta-3"},
	} {
		made, err := s.propose(step.base, strconv.Itoa(i), testnode.NamedPoint(strconv.Itoa(i)))
		testkit.Check(t, err)
		testnode.WantEqual(t, fmt.Sprint("the branch of proposal ", i), made.Branch, step.want)
	}
	testnode.WantEqual(t, "the head of main", s.acme.HeadOf("m"), 1)
}

func TestOnlyTheKeysOfOldProposalsAreDropped(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{Write: true})
	_, err := s.propose("m@1", "new", testnode.NamedPoint("b"))
	testkit.Check(t, err)
	testkit.Check(t, s.acme.Sharing.AgeProposal(s.beta.Mesh.Self(), "old", 25*time.Hour))
	testkit.Check(t, s.acme.Sharing.DropOldProposals())
	testnode.WantEqual(t, "keys", s.acme.RowsIn("proposals"), 1)

	again, err := s.propose("m@1", "new", testnode.NamedPoint("b"))
	testkit.Check(t, err)
	testnode.WantEqual(t, "the version of the one that comes again", again.Version, 2)
}

func TestAGrantFileWithADoubtfulEntryGrantsNothing(t *testing.T) {
	acme, _ := testnode.Pair(t)
	acme.Commit("m", testnode.CartGraph())
	for rest, words := range map[string]string{
		"    hide: #12\n":                 "hide has no value",
		"    hide_part: []\n":             "hide_part has no value",
		"    hide: twelve\n":              "not an instance id",
		"  - {partner: BETA, model: m}\n": "twice",
	} {
		call := testnode.CallWithFiles(map[string]string{"g.yaml": "grants:\n  - partner: beta\n    model: m\n" + rest})
		_, err := acme.Sharing.ApplyGrants(t.Context(), call, api.ApplyGrantsRequest{File: "g.yaml"})
		testnode.WantFault(t, err, fault.Invalid, words)
	}
	testnode.WantEqual(t, "grants", acme.RowsIn("grants"), 0)
}
