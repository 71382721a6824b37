package federation_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func cartFor(t *testing.T, terms api.Terms) (acme, beta *testnode.Node) {
	t.Helper()
	acme, beta = testnode.Pair(t)
	acme.Commit("cart", testnode.CartGraph())
	acme.Grant(beta, "cart", terms)
	return acme, beta
}

func TestAGuessAtAHiddenVersionsHashIsNotConfirmed(t *testing.T) {
	acme, beta := cartFor(t, api.Terms{Rules: api.Rules{HideParts: []string{"WHEEL"}}})
	countsAsBase := func(id store.ModelID) bool {
		version, _, err := store.Versions.Read(acme.Store, id.VersionKey(1))
		testkit.Check(t, err)
		request := federation.DeltaRequest{Ref: "cart", Have: 1, HaveHash: version.Graph}
		answer, err := federation.GetDelta.Anywhere(t.Context(), beta.Federation, testnode.PlainCall(), "acme/cart", request)
		testkit.Check(t, err)
		return answer.IsBased()
	}
	testnode.WantEqual(t, "the view counts as a base", countsAsBase(acme.Models.ViewID(beta.Mesh.Self(), "cart")), true)
	testnode.WantEqual(t, "the whole version counts as a base", countsAsBase(store.ModelID{Name: "cart"}), false)

	request := federation.NewRangeRequest("cart", graph.HashOf(nil), 0)
	_, err := federation.GetDeltaRange.Anywhere(t.Context(), beta.Federation, testnode.PlainCall(), "acme/cart", request)
	testnode.WantFault(t, err, fault.Conflict, "changed during the transfer")
}

func TestNoPartnerIsAskedUnderAModelsLock(t *testing.T) {
	_, beta := cartFor(t, api.Terms{})
	call := testnode.PlainCall()
	err := beta.Models.WithModelOnce(call, store.ModelID{Name: "m"}, func() error {
		_, _, err := beta.Federation.Fetch(t.Context(), call, api.Target{Ref: "acme/cart"})
		return err
	})
	testnode.WantFault(t, err, fault.Failed, "under a model's lock")
}

// runner runs some work on a node, in one of the ways that this package starts work.
type runner func(t *testing.T, n *testnode.Node, work func() error) error

var waysToRun = map[string]runner{"a partner": runForAPartner, "a task": runAsATask}

func runForAPartner(t *testing.T, n *testnode.Node, work func() error) error {
	n.Federation.Handle(federation.NewWriter("test", work))
	_, err := n.Federation.Answer(t.Context(), mesh.Caller{Member: mesh.Member{ID: "b", Name: "beta"}}, "test", []byte("{}"))
	return err
}

func runAsATask(t *testing.T, n *testnode.Node, work func() error) error {
	return n.Federation.RunOnce(t.Context(), func(context.Context, *op.Call) error { return work() })
}

func TestAPanicStopsOnlyItsOwnWork(t *testing.T) {
	for way, run := range waysToRun {
		t.Run(way, func(t *testing.T) {
			acme := testnode.Alone(t)
			err := run(t, acme, func() error { panic("out of order") })
			testnode.WantFault(t, err, fault.Failed, "")
			if !strings.Contains(acme.Log.String(), "out of order") {
				t.Errorf("the log lacks the cause: %s", acme.Log)
			}
			_, err = acme.Store.Collect() // it would wait for ever for work that still used the store
			testkit.Check(t, err)
		})
	}
}

func TestAWriterKeepsGCOutUntilItHasNamedItsData(t *testing.T) {
	for way, run := range waysToRun {
		t.Run(way, func(t *testing.T) {
			acme := testnode.Alone(t)
			var hash graph.Hash
			collected := make(chan error, 1)
			testkit.Check(t, run(t, acme, func() (err error) {
				hash, err = acme.Store.PutBlob([]byte("not yet named"))
				if err != nil {
					return err
				}
				go func() {
					_, err := acme.Store.Collect()
					collected <- err
				}()
				time.Sleep(300 * time.Millisecond) // gc's chance to get in
				return store.Pins.Write(acme.Store, store.Key{"test"}, store.Pin{Blobs: []graph.Hash{hash}})
			}))
			testkit.Check(t, <-collected)
			_, err := acme.Store.Blob(hash)
			testkit.Check(t, err)
		})
	}
}

func TestAPartnerIsNotToldTheWordsOfAPanic(t *testing.T) {
	err := runForAPartner(t, testnode.Alone(t), func() error { panic("a hidden value") })
	testnode.WantEqual(t, "the answer", fmt.Sprint(err), "the node of acme failed, and its log says why")
}

func TestAnUnknownOrMalformedRequestIsThePartnersMistake(t *testing.T) {
	acme := testnode.Alone(t)
	beta := mesh.Caller{Member: mesh.Member{ID: "b", Name: "beta"}}
	_, err := acme.Federation.Answer(t.Context(), beta, "later", []byte("{}"))
	testnode.WantFault(t, err, fault.Usage, "too old")
	_, err = acme.Federation.Answer(t.Context(), beta, "pull", []byte("{"))
	testnode.WantFault(t, err, fault.Usage, "malformed")
}

func TestAnOffsetOrAChunkOutsideADeltaIsHeldToIt(t *testing.T) {
	acme, beta := cartFor(t, api.Terms{})
	s, err := acme.Models.OwnSnapshot(t.Context(), "cart")
	testkit.Check(t, err)
	delta, err := s.DeltaBetween(t.Context(), store.Version{}, s.Version)
	testkit.Check(t, err)
	for offset, want := range map[int]int{-1: len(delta.Data), len(delta.Data) + 1: 0} {
		request := federation.NewRangeRequest("cart", delta.Hash, offset)
		body, err := json.Marshal(request)
		testkit.Check(t, err)
		data, err := acme.Federation.Answer(t.Context(), mesh.Caller{Member: beta.Mesh.Self()}, "pull-range", body)
		testkit.Check(t, err)
		testnode.WantEqual(t, fmt.Sprint("the bytes from ", offset), len(data), want)
	}
	for _, number := range []int{-1, 1000} {
		request := federation.DeltaRequest{Ref: "cart", Chunk: number}
		_, err := federation.GetDelta.Anywhere(t.Context(), beta.Federation, testnode.PlainCall(), "acme/cart", request)
		testkit.Check(t, err)
	}
}

func TestRemovingACopyEndsItsFollow(t *testing.T) {
	_, beta := cartFor(t, api.Terms{})
	_, err := beta.Federation.Follow(t.Context(), testnode.PlainCall(), api.Reference{Ref: "acme/cart"})
	testkit.Check(t, err)
	testnode.WantEqual(t, "follows before", beta.RowsIn("follows"), 1)
	beta.RemoveRef("acme/cart")
	testnode.WantEqual(t, "follows after", beta.RowsIn("follows"), 0)
}

func TestACopyDoesNotAnswerForAnOwnerThatRefuses(t *testing.T) {
	acme, beta := cartFor(t, api.Terms{})
	_, err := beta.Federation.Pull(t.Context(), testnode.PlainCall(), api.PullRequest{Ref: "acme/cart"})
	testkit.Check(t, err)
	testkit.Check(t, acme.Sharing.RevokePartner(testnode.PlainCall(), beta.Mesh.Self()))

	_, _, err = beta.Federation.Fetch(t.Context(), testnode.PlainCall(), api.Target{Ref: "acme/cart"})
	testnode.WantFault(t, err, fault.NotFound, "cart")
	_, source, err := beta.Federation.Fetch(t.Context(), testnode.PlainCall(), api.Target{Ref: "acme/cart", Copy: true})
	testkit.Check(t, err)
	testnode.WantEqual(t, "the copy that was asked for is stale", source.Stale, true)
}

func TestAPartnersModelCannotBeReadAsAnotherPartner(t *testing.T) {
	_, beta := cartFor(t, api.Terms{})
	_, _, err := beta.Federation.Fetch(t.Context(), testnode.PlainCall(), api.Target{Ref: "acme/cart", AsPartner: "acme"})
	testnode.WantFault(t, err, fault.Usage, "your own models")
}
