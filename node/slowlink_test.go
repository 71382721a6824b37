package node

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// linkShapes holds the tests in which each member reaches the founder's broker through a link of its own.
var linkShapes sync.Map // testing.TB → slowlink.Shape

// wayToBroker returns how a new member reaches the broker, and its link if the test has asked for links.
func (co *company) wayToBroker() (BrokerOptions, *slowlink.Link) {
	shape, wanted := linkShapes.Load(co.t)
	if !wanted {
		return co.options.Broker, nil
	}
	link := slowlink.New(co.t, strings.TrimPrefix(co.serving.Broker, "tls://"), shape.(slowlink.Shape))
	return BrokerOptions{URLs: []string{"tls://" + link.Address()}}, link
}

func newLinkedMesh(t testing.TB, shape slowlink.Shape, names ...string) []*company {
	linkShapes.Store(t, shape)
	return newMesh(t, names...)
}

func (co *company) carried() int64 {
	up, down := co.line.Carried()
	return up + down
}

func TestFederationAndEventsOnASlowLink(t *testing.T) {
	slow(t)
	var running sync.WaitGroup // they mostly wait, so they run all at once
	for name, test := range map[string]func(*testing.T){
		"three tiers":    TestThreeTiersOfRealFilesMakeOneProduct,
		"links":          TestLinksPassChangesOnAndCirclesEnd,
		"find":           TestFindOverlooksCaseAndAccents,
		"webhooks":       TestWebhooksAreSignedCloudEventsThatOutlastFailures,
		"old cursor":     TestACursorThatIsTooOldIsAnError,
		"event stream":   TestAUserIsNamedOnBothSidesAndResumesAStream,
		"hidden changes": TestAHiddenChangeIsNoVersionAndARenamedPartStaysHidden,
		"pages":          TestLargeAnswersTravelInChunks,
		"check-in":       TestACheckInFromAPartialViewKeepsWhatWasHidden,
		"original":       TestAPartnerReadsPullsAndExportsARealAssembly,
		"keys":           TestRightsEndAtOnceAndOutliveKeys,
		"follow":         TestAFollowKeepsUpThroughOutagesAndGrants,
	} {
		running.Go(func() {
			t.Run(name, func(t *testing.T) {
				linkShapes.Store(t, slowlink.Shape{RoundTrip: 300 * time.Millisecond, Mbit: 2})
				test(t)
			})
		})
	}
	running.Wait()
}

func (co *company) pulledVersion(ref string) int {
	log, _ := Log.Call(co.t.Context(), co.client, LogRequest{Target: Target{Ref: ref, Copy: true}})
	return log.Version
}

func TestAFollowKeepsUpThroughOutagesAndGrants(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	acme, beta := all[1], all[2]
	commit := func(version int) { acme.importGraph("m", noise(uint64(version), 10)) }
	catchesUp := func(version int) {
		t.Helper()
		eventually(t, fmt.Sprint("the copy is at version ", version), func() bool { return beta.pulledVersion("acme/m") == version })
	}
	commit(1)
	acme.grant(beta, "m", Terms{})
	acme.stopServing()
	must(beta, Follow, Reference{Ref: "acme/m"})
	acme.serve()
	catchesUp(1)
	commit(2)
	catchesUp(2)

	acme.stopServing()
	commit(3)
	acme.serve()
	catchesUp(3)
	beta.stopServing()
	commit(4)
	beta.serve()
	catchesUp(4)

	must(acme, Revoke, GrantID{Partner: "beta", Model: "m"})
	commit(5)
	acme.grant(beta, "m", Terms{})
	catchesUp(5)
}

func TestAnIdleNodeIsQuietAndAChangeCostsNoMoreAmongManyModels(t *testing.T) {
	slow(t)
	t.Parallel()
	all := newLinkedMesh(t, slowlink.Shape{}, "acme", "beta", "offline")
	acme, beta := all[0], all[1]
	all[2].stopServing()
	for _, model := range numbered("m", 100) {
		acme.importGraph(model, noise(1, 1))
		acme.grant(beta, model, Terms{})
		must(beta, Follow, Reference{Ref: "acme/" + model})
	}
	acme.importGraph("axle", sample.Axle(sample.Options{}))
	acme.grant(beta, "axle", Terms{})
	beta.importGraph("bearing", sample.Bearing(sample.Options{}))
	beta.link("bearing", sample.CagePart, "acme/axle")
	budget := "object: t\nprototypes: {t: {parts: {a: {assembly: acme/axle}}, weak: {w: a.mass < 99}}}"
	beta.webUser("u", op.Editor).expect(http.StatusOK, "POST /design?file=d.yaml", budget)
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(receiver.Close)
	must(beta, AddWebhook, WebhookRequest{URL: receiver.URL, EventFilter: EventFilter{Owner: "acme"}})
	go func() {
		for _, err := range Watch(t.Context(), beta.client, EventFilter{}, "") {
			if err != nil {
				return
			}
		}
	}()

	const backgroundPoll = 10 * time.Second
	time.Sleep(2*backgroundPoll + time.Second) // by then each follow has been checked, and asking the offline partner has backed off
	before := beta.carried()
	time.Sleep(backgroundPoll + time.Second)
	if got := beta.carried() - before; got > 1500 {
		t.Errorf("the idle node moved %d bytes, more than a ping and one try at the partner that is offline", got)
	}

	before = beta.carried()
	acme.importGraph("m7", noise(2, 1))
	eventually(t, "the copy follows", func() bool { return beta.pulledVersion("acme/m7") == 2 })
	if got := beta.carried() - before; got > 12_000 {
		t.Errorf("one small change moved %d bytes", got)
	}
}

func TestAPullGoesOnAfterTheOwnersRestartAndSendsNothingTwice(t *testing.T) {
	all := newLinkedMesh(t, slowlink.Shape{RoundTrip: 20 * time.Millisecond, Mbit: 10}, "founder", "acme", "beta")
	acme, beta := all[1], all[2]
	g := noise(1, 90_000)
	acme.importGraph("m", g)
	acme.grant(beta, "m", Terms{})
	must(acme, SetLimits, LimitsRequest{Company: Company{Name: "beta"}, Limits: Limits{ResultBytes: 900_000}})
	restart := sync.OnceFunc(func() {
		acme.stopServing()
		acme.serve()
	})
	var size int64
	pulled := must(beta, Pull, PullRequest{Ref: "acme/m"}, WithNotices(func(n Notice) {
		size = max(size, n.Total)
		if n.Done > n.Total/2 {
			restart()
		}
	}))
	if pulled.Bytes > size*13/10 || size < 1_800_000 {
		t.Errorf("it took %d bytes for a delta of %d", pulled.Bytes, size)
	}
	if !bytes.Equal(beta.exportBytes(ExportRequest{Target: Target{Ref: "acme/m", Copy: true}}), stepBytes(t, g)) {
		t.Error("the copy differs")
	}
}

func TestALargeOriginalAndALargeCheckInCrossASmallMaxPayload(t *testing.T) {
	all := newMeshOn(t, BrokerOptions{URLs: []string{smallBroker(t)}}, "acme", "beta")
	acme, beta := all[0], all[1]
	g := noise(1, 70_000)
	acme.importGraph("m", g)
	acme.grant(beta, "m", Terms{})
	if !bytes.Equal(beta.exportBytes(ExportRequest{Target: at("acme/m"), Original: true}), stepBytes(t, g)) {
		t.Error("the original differs")
	}
	acme.importGraph("small", noise(1, 1))
	acme.grant(beta, "small", Terms{Write: true})
	edited := noise(2, 2000)
	branch := beta.checkin("acme/small@1", edited).Branch
	if !sameGraph(acme.exportGraph("small@"+branch), edited) {
		t.Error("the proposal differs")
	}
}

func TestPagesOfEventsAreBoundedInBytes(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	for version := range 6 {
		var parts strings.Builder
		for i := range 500 {
			fmt.Fprintf(&parts, "#%d=PRODUCT('%d-%d-%s','','',());", i+1, version, i, strings.Repeat("x", 100))
		}
		acme.importGraph(fmt.Sprint("m", version), corpus.Parse(t, parts.String()))
		acme.grant(beta, fmt.Sprint("m", version), Terms{})
	}
	first := must(beta, Events, EventsRequest{Since: "start"})
	rest := must(beta, Events, EventsRequest{Since: first.Cursor})
	if !first.More || len(first.Events) != 5 || rest.More || len(rest.Events) != 1 {
		t.Errorf("got pages of %d and %d events", len(first.Events), len(rest.Events))
	}
}

func TestAFrozenPartnerIsAGapAndHoldsUpNoEvents(t *testing.T) {
	t.Parallel()
	all := newLinkedMesh(t, slowlink.Shape{}, "acme", "beta", "frozen")
	acme, beta, frozen := all[0], all[1], all[2]
	cursor := must(beta, Events, EventsRequest{}).Cursor
	frozen.line.Stall()
	beta.stopServing()
	gaps := must(beta, Find, SearchRequest{Text: "a"}).Gaps
	if len(gaps) != 1 || !strings.Contains(gaps[0].Detail, "frozen has not answered") {
		t.Errorf("got %+v", gaps)
	}
	acme.importGraph("m", noise(1, 1))
	acme.grant(beta, "m", Terms{})
	if page := must(beta, Events, EventsRequest{Since: cursor, WaitMS: 5000}); len(page.Events) != 1 || len(page.Gaps) != 0 {
		t.Errorf("the event should come before the frozen partner is given up on: %+v", page)
	}
	frozen.line.Resume()
}
