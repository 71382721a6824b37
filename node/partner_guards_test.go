package node

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// askDirectly sends a request as a partner that runs code of its own, and so skips the checks of ours.
func askDirectly[Request any](from, owner *company, name string, request Request) ([]byte, error) {
	body, err := json.Marshal(request)
	check(from.t, err)
	return from.mesh.Ask(from.t.Context(), owner.mesh.Self(), rpc.Request{Operation: name, User: "someone", Body: body})
}

func decoded[Result any](reply []byte, err error) (Result, error) {
	var result Result
	if err == nil {
		err = json.Unmarshal(reply, &result)
	}
	return result, err
}

func proposeDirectly(from, owner *company, model string, edited *graph.Graph) (Committed, error) {
	request := sharing.Proposal{Ref: model, Key: "always the same", Delta: replication.Delta(nil, edited), Digest: edited.Digest()}
	return decoded[Committed](askDirectly(from, owner, "propose", request))
}

func wantKind(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("got %v, want an error of kind %v", err, kind)
	}
}

func TestEndingOrNarrowingAGrantStopsAPullThatHasBegun(t *testing.T) {
	for name, end := range map[string]func(acme, beta *company){
		"revoked": func(acme, _ *company) { must(acme, Revoke, GrantID{Partner: "beta", Model: "m"}) },
		"narrowed": func(acme, beta *company) {
			acme.grant(beta, "m", Terms{Rules: Rules{HideTypes: []string{"cartesian_point"}}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			all := newMesh(t, "acme", "beta")
			acme, beta := all[0], all[1]
			acme.importGraph("m", noise(1, 40_000))
			acme.grant(beta, "m", Terms{})
			once := sync.OnceFunc(func() { end(acme, beta) })
			call := localCall("", op.Attachments{Notices: func(Notice) { once() }})
			_, err := Pull.invoke(t.Context(), beta.node, call, PullRequest{Ref: "acme/m"})
			wantKind(t, err, ErrNotFound)
		})
	}
}

func TestAReadOnlyGrantAllowsNoLockAndNoProposal(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	_, err := askDirectly(beta, acme, "lock", sharing.LockRequest{Reference: Reference{Ref: "axle"}, Expires: time.Now().Add(time.Hour)})
	wantKind(t, err, ErrDenied)
	_, err = proposeDirectly(beta, acme, "axle", noise(1, 1))
	wantKind(t, err, ErrDenied)

	must(acme, Checkout, CheckoutRequest{Reference: Reference{Ref: "axle"}})
	if lock := must(beta, List, Scope{Owner: "acme"}).Models[0].Lock; lock != nil {
		t.Errorf("it sees the lock %+v", lock)
	}
	events := must(beta, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Kinds: []string{KindLock}}}).Events
	if len(events) > 0 {
		t.Errorf("it hears of the lock: %+v", events)
	}
}

func TestAPartnerNeitherLearnsWhoHoldsALockNorBreaksIt(t *testing.T) {
	all := newMesh(t, "acme", "beta", "rival")
	acme, beta, rival := all[0], all[1], all[2]
	acme.importGraph("m", noise(1, 1))
	acme.grant(beta, "m", Terms{Write: true})
	acme.grant(rival, "m", Terms{Write: true})
	forAYear := sharing.LockRequest{Reference: Reference{Ref: "m"}, Expires: time.Now().Add(365 * api.Day)}
	taken, err := decoded[Lock](askDirectly(rival, acme, "lock", forAYear))
	check(t, err)
	if time.Until(taken.Expires) > 30*api.Day {
		t.Errorf("the lock lasts until %v", taken.Expires)
	}
	told := mustFail(beta, ErrConflict, Unlock, Reference{Ref: "acme/m"})
	seen, err := json.Marshal(must(beta, List, Scope{Owner: "acme"}))
	check(t, err)
	heard, err := json.Marshal(must(beta, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Owner: "acme"}}))
	check(t, err)
	if text := told + string(seen) + string(heard); strings.Contains(text, "rival") {
		t.Errorf("it learns of its rival: %s", text)
	}
}

func TestANarrowedListHoldsOnlyWhatIsShared(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	acme.importGraph("private", noise(1, 1))
	acme.importGraph("expired", noise(1, 1))
	acme.grant(beta, "expired", Terms{Expires: "1ms"})
	time.Sleep(2 * time.Millisecond)
	for _, query := range []json.RawMessage{[]byte(`{}`), []byte(`{"models": ["private", "axle", "absent", "expired"]}`)} {
		listed, err := decoded[[]ListedModel](askDirectly(beta, acme, "ls", query))
		if err != nil || len(listed) != 1 || listed[0].Model != "axle" {
			t.Errorf("%s: got %+v, %v", query, listed, err)
		}
	}
}

func TestTheEventsOfAModelEndWithItsGrant(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	must(acme, Revoke, GrantID{Partner: "beta", Model: "axle"})
	events := must(beta, Events, EventsRequest{Since: "start"}).Events
	if len(events) != 1 || events[0].Data.Kind != KindRevoke {
		t.Errorf("got %+v", events)
	}
}

func TestAVersionThatItsOwnerDidNotSignIsRefused(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	key := acme.models.ViewID(beta.mesh.Self(), "axle").VersionKey(1)
	version, _, err := store.Versions.Read(acme.store, key)
	check(t, err)
	version.Message = "altered"
	check(t, store.Versions.Write(acme.store, key, version))
	if message := mustFail(beta, ErrInvalid, Pull, PullRequest{Ref: "acme/axle"}); !strings.Contains(message, "is not signed by acme") {
		t.Error(message)
	}
}

func TestAnUnforeseenErrorTellsAPartnerNothing(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	key := acme.models.ViewID(beta.mesh.Self(), "axle").VersionKey(1)
	version, _, err := store.Versions.Read(acme.store, key)
	check(t, err)
	version.Graph = graph.HashOf([]byte("lost"))
	check(t, store.Versions.Write(acme.store, key, version))
	_, err = askDirectly(beta, acme, "pull", Reference{Ref: "axle"})
	if err == nil || err.Error() != "the node of acme failed, and its log says why" {
		t.Errorf("got %v", err)
	}
}

func TestAGrantIsVoidOnceItsPartnerHasLeft(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	founder, acme, beta := all[0], all[1], all[2]
	acme.importGraph("m", noise(1, 1))
	acme.grant(beta, "m", Terms{})
	must(founder, RemovePartner, Company{Name: "beta"})
	_, err := acme.federation.Answer(t.Context(), mesh.Caller{Member: beta.mesh.Self()}, "pull", []byte(`{"ref": "m"}`))
	wantKind(t, err, ErrNotFound)
	acme.importGraph("m", noise(2, 1))
	if _, found, err := store.Versions.Read(acme.store, acme.models.ViewID(beta.mesh.Self(), "m").VersionKey(2)); found || err != nil {
		t.Errorf("a new version is still published to it: %v", err)
	}
}

func TestAProposalThatComesAgainCountsOnce(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", noise(1, 1))
	acme.grant(beta, "m", Terms{Write: true})
	edited := corpus.Parse(t, "#1=CARTESIAN_POINT('moved',(0.,0.,0.));")
	for range 2 {
		made, err := proposeDirectly(beta, acme, "m", edited)
		if err != nil || made.Version != 2 {
			t.Errorf("got %+v, %v", made, err)
		}
	}
}

func TestAProposalCannotReachAHiddenInstanceByItsID(t *testing.T) {
	terms := hiding(sample.BrakePart)
	terms.Write = true
	acme, beta := axleFor(t, terms)
	disc := product.Of(acme.exportGraph("axle")).Find(sample.DiscPart)[0].ID
	impostor := corpus.Parse(t, fmt.Sprintf("#%d=CARTESIAN_POINT('impostor',(0.,0.,0.));", disc))
	made, err := proposeDirectly(beta, acme, "axle", beta.exportGraph("acme/axle").Edit(impostor.Instances(), nil))
	check(t, err)
	if in, _ := acme.exportGraph("axle@" + made.Branch).Get(disc); in.Type() != "PRODUCT" {
		t.Errorf("the hidden part has become a %s", in.Type())
	}
}
