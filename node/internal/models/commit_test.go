package models_test

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var errRefused = errors.New("refused")

// notes is a table of the kind that a feature keeps through its hooks.
const notes = store.Table[string]("notes")

func newCall() *op.Call { return testnode.Call(op.Attachments{}) }

// part returns a graph of one product.
func part(t *testing.T, number string) *graph.Graph {
	t.Helper()
	return corpus.Parse(t, "#1=PRODUCT('"+number+"','','',());")
}

func history(t *testing.T, n *testnode.Node, model string) *models.History {
	t.Helper()
	h, err := n.Models.OwnHistory(model)
	testkit.Check(t, err)
	return h
}

// wantKeys compares the keys of a table, whose parts are joined by slashes.
func wantKeys(t *testing.T, n *testnode.Node, table string, want ...string) {
	t.Helper()
	var got []string
	testkit.Check(t, n.Store.View(func(tx *store.Tx) error {
		return store.Table[json.RawMessage](table).Scan(tx, store.Range{}, func(key store.Key, _ json.RawMessage) error {
			got = append(got, strings.Join(key, "/"))
			return nil
		})
	}))
	if !slices.Equal(got, want) {
		t.Errorf("the table %s has the keys %q, want %q", table, got, want)
	}
}

func TestHooksRunInOrderAndThenTheWritesThatTheyStaged(t *testing.T) {
	n := testnode.New(t)
	var got []string
	for _, name := range []string{"a", "b"} {
		n.Models.Hooks.OnCommit = append(n.Models.Hooks.OnCommit, func(_ context.Context, _ *op.Call, v *models.NewVersion) error {
			got = append(got, "hook "+name)
			v.Stage(func(*store.Tx) error {
				got = append(got, "write "+name)
				return nil
			})
			return nil
		})
	}
	complete := func(*models.NewVersion) error {
		got = append(got, "complete")
		return nil
	}
	_, err := n.Models.Commit(t.Context(), newCall(), models.Change{Model: "axle", Build: models.Matched(part(t, "A")), Complete: complete})
	testkit.Check(t, err)
	if want := []string{"hook a", "hook b", "complete", "write a", "write b"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestACommitThatIsStoppedLateStoresNoRecord(t *testing.T) {
	for _, c := range []struct {
		name string
		stop func(v *models.NewVersion, cancel func()) error
		want error
	}{
		{"a hook refuses", func(*models.NewVersion, func()) error { return errRefused }, errRefused},
		{"a staged write fails", func(v *models.NewVersion, _ func()) error {
			v.Stage(func(*store.Tx) error { return errRefused })
			return nil
		}, errRefused},
		{"the caller goes away", func(_ *models.NewVersion, cancel func()) error {
			cancel()
			return nil
		}, context.Canceled},
	} {
		t.Run(c.name, func(t *testing.T) {
			n := testnode.New(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			n.Models.Hooks.OnCommit = append(n.Models.Hooks.OnCommit, func(_ context.Context, _ *op.Call, v *models.NewVersion) error {
				v.Stage(func(tx *store.Tx) error { return notes.Put(tx, store.Key{"axle"}, "staged") })
				return c.stop(v, cancel)
			})
			_, err := n.Models.Commit(ctx, newCall(), models.Change{Model: "axle", Build: models.Matched(part(t, "A"))})
			if !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			for _, table := range []string{"models", "versions", "events", "notes"} {
				wantKeys(t, n, table)
			}
		})
	}
}

func TestAReleaseThatAHookRefusesIsNotMade(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	n.Models.Hooks.OnRelease = append(n.Models.Hooks.OnRelease, func(_ context.Context, _ *op.Call, r *models.NewRelease) error {
		r.Stage(func(tx *store.Tx) error { return notes.Put(tx, store.Key{"axle"}, "staged") })
		return errRefused
	})
	_, err := n.Models.Release(t.Context(), newCall(), api.NameRequest{Reference: api.Reference{Ref: "axle"}, Name: "v1"})
	if !errors.Is(err, errRefused) {
		t.Errorf("got %v, want the hook's error", err)
	}
	if releases := history(t, n, "axle").Releases; len(releases) != 0 {
		t.Errorf("the releases are %v, want none", releases)
	}
	wantKeys(t, n, "notes")
}

func TestAnOvertakenCommitBuildsOnTheVersionThatOvertookIt(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	call := newCall()
	var parents []int
	build := func(parent *models.Snapshot, _ part21.ID) (*graph.Graph, error) {
		parents = append(parents, parent.Version.Number)
		if len(parents) == 1 {
			call.WithoutLock(func() { n.Commit("axle", part(t, "B")) })
		}
		return part(t, "C"), nil
	}
	made, err := n.Models.Commit(t.Context(), call, models.Change{Model: "axle", Build: build})
	testkit.Check(t, err)
	if want := []int{1, 2}; !slices.Equal(parents, want) {
		t.Errorf("it built on the versions %v, want %v", parents, want)
	}
	if made.Version != 3 {
		t.Errorf("it made version %d, want 3", made.Version)
	}
}

func TestAChangeThatCannotBeMadeIsRefusedByItsKind(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	n.Commit("axle", part(t, "B"))
	_, err := n.Models.Release(t.Context(), newCall(), api.NameRequest{Reference: api.Reference{Ref: "axle"}, Name: "v1"})
	testkit.Check(t, err)
	build := models.Matched(part(t, "C"))
	for _, c := range []struct {
		name   string
		change models.Change
		want   fault.Kind
	}{
		{"an old base", models.Change{Model: "axle", Build: models.OnTopOf(1, build)}, fault.Conflict},
		{"a long message", models.Change{Model: "axle", Build: build, Message: strings.Repeat("x", 8193)}, fault.Limit},
		{"a branch named like a number", models.Change{Model: "axle", Build: build, Branch: "7"}, fault.Usage},
		{"a branch named like a release", models.Change{Model: "axle", Build: build, Branch: "v1"}, fault.Conflict},
		{"a branch of no model", models.Change{Model: "hub", Build: build, Branch: "trial"}, fault.NotFound},
		{"a model with a slash", models.Change{Model: "a/b", Build: build}, fault.Usage},
	} {
		if _, err := n.Models.Commit(t.Context(), newCall(), c.change); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestAnUnchangedGraphMakesNoVersionButStartsItsBranch(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	made, err := n.Models.Commit(t.Context(), newCall(), models.Change{Model: "axle", Branch: "trial", Build: models.Matched(part(t, "A"))})
	testkit.Check(t, err)
	if !made.Unchanged {
		t.Error("the result does not say that nothing changed")
	}
	if got, want := history(t, n, "axle").Branches, map[string]int{"main": 1, "trial": 1}; !reflect.DeepEqual(got, want) {
		t.Errorf("the branches are %v, want %v", got, want)
	}
}

func TestASignatureHoldsForOneVersionOfOneModel(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	signed, err := history(t, n, "axle").Resolve("1")
	testkit.Check(t, err)
	if !n.Models.IsSignedBy(t.Context(), "", "axle", signed) {
		t.Fatal("a committed version is not signed")
	}
	if n.Models.IsSignedBy(t.Context(), "", "hub", signed) {
		t.Error("the signature holds for another model")
	}
	for field, alter := range map[string]func(*store.Version){
		"number":  func(v *store.Version) { v.Number++ },
		"branch":  func(v *store.Version) { v.Branch = "trial" },
		"message": func(v *store.Version) { v.Message = "approved" },
		"author":  func(v *store.Version) { v.Author = "ann" },
		"time":    func(v *store.Version) { v.Time = v.Time.Add(time.Millisecond) },
		"graph":   func(v *store.Version) { v.Graph[0]++ },
		"partial": func(v *store.Version) { v.Partial = true },
	} {
		altered := signed
		alter(&altered)
		if n.Models.IsSignedBy(t.Context(), "", "axle", altered) {
			t.Errorf("the signature holds with another %s", field)
		}
	}
}
