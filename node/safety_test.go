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
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// asOperation runs some work as a user's operation that writes.
func (co *company) asOperation(work func() error) error {
	type none = struct{}
	run := func(context.Context, *node, *op.Call, none) (none, error) { return none{}, work() }
	o := &Operation[none, none]{op.Spec{Name: "test", Role: op.Editor}, run}
	_, err := o.invoke(co.t.Context(), co.node, localCall("", op.Attachments{}), none{})
	return err
}

func TestAPanicStopsOnlyItsOwnWork(t *testing.T) {
	co := newMesh(t, "acme")[0]
	if err := co.asOperation(func() error { panic("a bug") }); err == nil || !strings.Contains(err.Error(), "a bug in stepmesh") {
		t.Errorf("got %v", err)
	}
	must(co, GC, struct{}{})
}

func TestAWriterKeepsGCOutUntilItHasNamedItsData(t *testing.T) {
	co := newMesh(t, "acme")[0]
	var hash graph.Hash
	collected := make(chan struct{})
	check(t, co.asOperation(func() (err error) {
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
}

func TestTheStoreOutlivesAnHTTPHandler(t *testing.T) {
	co := newCompany(t, "acme")
	entered, read := make(chan *store.Store), make(chan error, 1)
	co.options.Metrics = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		st := <-entered
		<-r.Context().Done()
		time.Sleep(3 * time.Second) // longer than the server waits for its connections
		_, _, err := store.Pins.Read(st, nil)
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
	call := localCall("", op.Attachments{Files: oneFile("m.stp", file)})
	read, err := models.ReadStep(t.Context(), call, StepFile{File: "m.stp"})
	check(t, err)
	overtake := sync.OnceFunc(func() { co.importGraph("m", noise(2, 5)) })
	build := func(parent *models.Snapshot, lastID part21.ID) (*graph.Graph, error) {
		call.WithoutLock(overtake)
		return models.Matched(read.Graph)(parent, lastID)
	}
	made, err := co.models.Commit(t.Context(), call, models.Change{Model: "m", Originals: read.Originals, Build: build})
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

func TestAStudyAndADesignReadAPartnersModelWhileTheyCommit(t *testing.T) {
	_, beta := axleFor(t, Terms{})
	budget := "object: t\nprototypes: {t: {parts: {a: {assembly: acme/axle}}, weak: {w: a.mass < 1}}}"
	beta.webUser("u", op.Editor).expect(http.StatusOK, "POST /design?file=d.yaml", budget)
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
	must(acme, Remove, Reference{Ref: "m"})
	acme.importGraph("m", noise(1, 40_000))
	acme.grant(beta, "m", Terms{})
	remove := sync.OnceFunc(func() { inside(beta, Remove, Reference{Ref: "acme/m"}) })
	call := localCall("", op.Attachments{Notices: func(Notice) { remove() }})
	_, err := Pull.invoke(t.Context(), beta.node, call, PullRequest{Ref: "acme/m"})
	if !errors.Is(err, ErrConflict) {
		t.Errorf("got %v", err)
	}
	if got := beta.pulledVersion("acme/m"); got != 0 {
		t.Errorf("the copy is back, at version %d", got)
	}
}
