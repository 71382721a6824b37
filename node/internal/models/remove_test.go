package models_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func remove(t *testing.T, n *testnode.Node, reference string) error {
	_, err := n.Models.Remove(t.Context(), newCall(), api.Reference{Ref: reference})
	return err
}

// furnish makes a model with a version, an outline, a link, a lock and a policy.
func furnish(t *testing.T, n *testnode.Node, model string) {
	t.Helper()
	n.Commit(model, part(t, "part of "+model))
	h := history(t, n, model)
	_, err := h.LinkedOutline("")
	testkit.Check(t, err)
	link := models.StoredLink{Link: api.Link{Part: "P", LinkTarget: api.LinkTarget{Ref: "beta/bearing"}}}
	links := store.Table[models.StoredLink]("links")
	testkit.Check(t, n.Store.Update(func(tx *store.Tx) error { return links.Put(tx, store.Key{model, link.Part}, link) }))
	_, err = n.Models.SetLock(h, api.Lock{User: "ann", Expires: time.Now().Add(time.Hour)})
	testkit.Check(t, err)
	_, err = n.Models.RequireValid(t.Context(), newCall(), api.Policy{Model: model, RequireValid: true})
	testkit.Check(t, err)
}

func TestRemovingAModelLeavesOnlyItsNumbersAndSparesItsNeighbour(t *testing.T) {
	n := testnode.New(t)
	furnish(t, n, "axle")
	furnish(t, n, "axle2")
	testkit.Check(t, remove(t, n, "axle"))
	testkit.Check(t, n.Models.DropUnusedOutlines())

	wantKeys(t, n, "versions", "/axle2/"+store.Number(1))
	wantKeys(t, n, "links", "axle2/P")
	wantKeys(t, n, "locks", "axle2")
	wantKeys(t, n, "policies", "axle2")
	wantKeys(t, n, "outline-hashes", part(t, "part of axle2").Digest().String()+"/"+outline.Format)
	outlines, err := store.Table[outline.Outline]("outlines").ReadAll(n.Store, nil)
	testkit.Check(t, err)
	if len(outlines) != 1 {
		t.Errorf("the outlines are %+v, want only that of axle2", outlines)
	}
	id := store.ModelID{Name: "axle"}
	left, _, err := store.Models.Read(n.Store, id.Key())
	testkit.Check(t, err)
	if want := (store.Model{ModelID: id, LastVersion: 1, LastID: 1}); !reflect.DeepEqual(left, want) {
		t.Errorf("the model's record is %+v, want %+v", left, want)
	}
	if _, err := n.Models.OwnHistory("axle"); !errors.Is(err, fault.NotFound) {
		t.Errorf("its history: got %v, want not found", err)
	}
}

func TestRemovingACopySparesTheOwnModelOfItsName(t *testing.T) {
	acme, beta := testnode.Pair(t)
	furnish(t, acme, "axle")
	copied := store.Model{ModelID: acme.Models.CopyID(beta.Mesh.Self(), "axle"), Branches: map[string]int{"main": 1}}
	testkit.Check(t, acme.Store.Update(func(tx *store.Tx) error {
		return models.PutCopy(tx, copied, store.Version{Number: 1}, models.CopyState{Epoch: "epoch"})
	}))
	acme.Models.Hooks.OnRemoveModel = append(acme.Models.Hooks.OnRemoveModel, func(*op.Call, *store.Tx, store.ModelID) error {
		return errors.New("a hook for own models ran")
	})
	testkit.Check(t, remove(t, acme, "beta/axle"))

	wantKeys(t, acme, "copies")
	wantKeys(t, acme, "models", "/axle")
	wantKeys(t, acme, "versions", "/axle/"+store.Number(1))
	wantKeys(t, acme, "links", "axle/P")
}

func TestAModelStaysIfAHookCannotForgetIt(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	n.Models.Hooks.OnRemoveModel = append(n.Models.Hooks.OnRemoveModel, func(*op.Call, *store.Tx, store.ModelID) error {
		return errRefused
	})
	if err := remove(t, n, "axle"); !errors.Is(err, errRefused) {
		t.Errorf("got %v, want the hook's error", err)
	}
	wantKeys(t, n, "versions", "/axle/"+store.Number(1))
}

func TestWhatLedToARemovedVersionLeadsToItsParent(t *testing.T) {
	n := testnode.New(t)
	for _, number := range []string{"A", "B", "C", "D"} {
		n.Commit("axle", part(t, number))
	}
	testkit.Check(t, remove(t, n, "axle@2"))
	testkit.Check(t, remove(t, n, "axle@4"))
	newest, err := history(t, n, "axle").Resolve("main")
	testkit.Check(t, err)
	if newest.Number != 3 {
		t.Errorf("main is at version %d, want 3", newest.Number)
	}
	if want := []int{1}; !slices.Equal(newest.Parents, want) {
		t.Errorf("its parents are %v, want %v", newest.Parents, want)
	}
}

func TestNeitherAReleaseNorTheLastVersionOfMainCanBeRemoved(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	_, err := n.Models.Commit(t.Context(), newCall(), models.Change{Model: "axle", Branch: "trial", Build: models.Matched(part(t, "B"))})
	testkit.Check(t, err)
	_, err = n.Models.Release(t.Context(), newCall(), api.NameRequest{Reference: api.Reference{Ref: "axle@2"}, Name: "v1"})
	testkit.Check(t, err)
	for _, reference := range []string{"axle@1", "axle@2"} {
		if err := remove(t, n, reference); !errors.Is(err, fault.Conflict) {
			t.Errorf("%s: got %v, want a conflict", reference, err)
		}
	}
}

func TestAReleasedVersionCannotBeRemovedEvenIfItIsTheOnlyOne(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	_, err := n.Models.Release(t.Context(), newCall(), api.NameRequest{Reference: api.Reference{Ref: "axle"}, Name: "v1"})
	testkit.Check(t, err)
	testnode.WantFault(t, remove(t, n, "axle@1"), fault.Conflict, "frozen as the release v1")
}
