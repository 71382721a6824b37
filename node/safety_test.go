package node

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// eachWayToRun runs some work as a user's operation, as a partner's request that writes, and as a reaction.
func eachWayToRun(t *testing.T, test func(t *testing.T, co *company, run func(work func() error) error)) {
	type none = struct{}
	for way, run := range map[string]func(co *company, work func() error) error{
		"a user": func(co *company, work func() error) error {
			op := &Operation[none, none]{spec{name: "test", role: editor}, func(*call, context.Context, none) (none, error) {
				return none{}, work()
			}}
			_, err := op.invoke(co.t.Context(), co.newCall("", attachments{}), none{})
			return err
		},
		"a partner": func(co *company, work func() error) error {
			op := &peerOperation[none, none]{peerSpec{name: "test", writes: true}, func(*asker, context.Context, none) (none, error) {
				return none{}, work()
			}}
			_, err := op.answer(co.t.Context(), &asker{node: co.node}, []byte("{}"))
			return err
		},
		"a reaction": func(co *company, work func() error) error {
			return co.reactOnce(co.t.Context(), "test", func(*call, context.Context) error { return work() })
		},
	} {
		t.Run(way, func(t *testing.T) {
			co := newMesh(t, "acme")[0]
			test(t, co, func(work func() error) error { return run(co, work) })
		})
	}
}

func TestAPanicStopsOnlyItsOwnWork(t *testing.T) {
	eachWayToRun(t, func(t *testing.T, co *company, run func(func() error) error) {
		if err := run(func() error { panic("a bug") }); err == nil || !strings.Contains(err.Error(), "a bug in stepmesh") {
			t.Errorf("got %v", err)
		}
		must(co, GC, struct{}{})
	})
}

func TestAWriterKeepsGCOutUntilItHasNamedItsData(t *testing.T) {
	eachWayToRun(t, func(t *testing.T, co *company, run func(func() error) error) {
		var hash graph.Hash
		collected := make(chan struct{})
		check(t, run(func() (err error) {
			if hash, err = co.store.PutBlob([]byte("not yet named")); err != nil {
				return err
			}
			go func() {
				defer close(collected)
				inside(co, GC, struct{}{})
			}()
			select {
			case <-collected:
			case <-time.After(time.Second):
			}
			return store.Pins.Write(co.store, store.Key{"test"}, store.Pin{Blobs: []graph.Hash{hash}})
		}))
		<-collected
		_, err := co.store.Blob(hash)
		check(t, err)
	})
}

func TestTheStoreOutlivesAnHTTPHandler(t *testing.T) {
	co := newCompany(t, "acme")
	entered, read := make(chan *store.Store), make(chan error, 1)
	co.options.Metrics = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		st := <-entered
		<-r.Context().Done()
		time.Sleep(3 * time.Second) // longer than the server waits for its connections
		_, _, err := settingsTable.Read(st, nil)
		read <- err
	})
	co.serve()
	request, err := http.NewRequest(http.MethodGet, co.serving.HTTP+"/metrics", nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+must(co, CreateToken, TokenRequest{User: "u"}).Token)
	go func() {
		if response, err := http.DefaultClient.Do(request); err == nil {
			_ = response.Body.Close()
		}
	}()
	entered <- co.store
	co.stopServing()
	check(t, <-read)
}

func TestACommitThatIsOvertakenWhileItAsksAPartnerStartsAgain(t *testing.T) {
	co := newMesh(t, "acme")[0]
	co.importGraph("m", noise(1, 5))
	file := stepBytes(t, noise(3, 5))
	c := co.newCall("", attachments{files: oneFile("m.stp", file)})
	read, err := c.readStep(t.Context(), StepFile{File: "m.stp"})
	check(t, err)
	overtake := sync.OnceFunc(func() { co.importGraph("m", noise(2, 5)) })
	build := func(parent *snapshot, lastID part21.ID) (*graph.Graph, error) {
		c.awayFromLock(overtake)
		return matched(read.graph)(parent, lastID)
	}
	made, err := c.commit(t.Context(), change{model: "m", originals: read.originals, build: build})
	check(t, err)
	if made.Version != 3 {
		t.Errorf("it made version %d", made.Version)
	}
	if !sameGraph(co.exportGraph("m@2"), noise(2, 5)) {
		t.Error("the version that overtook it is lost")
	}
	if !bytes.Equal(co.exportBytes(ExportRequest{Target: at("m@3"), Original: true}), file) {
		t.Error("the imported file is lost")
	}
}

func TestNoPartnerIsAskedUnderAModelsLock(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	c := beta.newCall("", attachments{})
	err := c.withModelOnce(store.ModelID{Name: "m"}, func() error {
		_, err := listSurvey.peer.ask(t.Context(), c, acme.mesh.Self(), listQuery{})
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "under a model's lock") {
		t.Errorf("got %v", err)
	}
}

func TestAStudyAndADesignReadAPartnersModelWhileTheyCommit(t *testing.T) {
	_, beta := axleFor(t, Terms{})
	budget := "object: t\nprototypes: {t: {parts: {a: {assembly: acme/axle}}, weak: {w: a.mass < 1}}}"
	beta.webUser("u", editor).expect(http.StatusOK, "POST /design?file=d.yaml", budget)
	events := must(beta, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Kinds: []string{KindRuleBroken}}}).Events
	if len(events) != 1 {
		t.Errorf("got %+v", events)
	}
	beta.importCube("cube", "design: acme/axle\n"+twoLayers)
	if got := must(beta, StudyStatus, at("cube")).DesignState; got != "current" {
		t.Errorf("the study's design is %q", got)
	}
}

func TestACopyCanBeRemovedWhileItsPullWaits(t *testing.T) {
	all := newLinkedMesh(t, slowlink.Shape{Mbit: 50}, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", sample.Bearing(sample.Options{}))
	acme.grant(beta, "m", Terms{})
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	must(acme, Remove, Reference{"m"})
	acme.importGraph("m", noise(1, 40_000))
	acme.grant(beta, "m", Terms{})
	remove := sync.OnceFunc(func() { inside(beta, Remove, Reference{"acme/m"}) })
	_, err := Pull.invoke(t.Context(), beta.newCall("", attachments{notices: func(Notice) { remove() }}), PullRequest{Ref: "acme/m"})
	if !errors.Is(err, ErrConflict) {
		t.Errorf("got %v", err)
	}
	if got := beta.pulledVersion("acme/m"); got != 0 {
		t.Errorf("the copy is back, at version %d", got)
	}
}
