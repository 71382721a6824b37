package care_test

import (
	"bytes"
	"errors"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/care"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func webhooksOf(n *testnode.Node) *webhooks.Service {
	return webhooks.New(n.Store, n.Mesh.Audit(), n.Federation.Events, n.Log.Logger())
}

func serviceOf(n *testnode.Node) *care.Service {
	svc := care.New(n.Store, n.Mesh, n.Events, n.Models, n.Sharing, n.Federation, webhooksOf(n))
	svc.LowDisk = 0
	return svc
}

func configure(t *testing.T, n *testnode.Node, wanted api.Settings) api.Settings {
	t.Helper()
	settings, err := serviceOf(n).Configure(t.Context(), testnode.PlainCall(), wanted)
	testkit.Check(t, err)
	return settings
}

func collect(t *testing.T, n *testnode.Node) {
	t.Helper()
	_, err := serviceOf(n).GC(t.Context(), testnode.PlainCall(), struct{}{})
	testkit.Check(t, err)
}

func checkProblems(t *testing.T, n *testnode.Node) []string {
	t.Helper()
	result, err := serviceOf(n).Check(t.Context(), testnode.PlainCall(), api.CheckRequest{})
	testkit.Check(t, err)
	return result.Problems
}

func backUp(t *testing.T, n *testnode.Node) []byte {
	t.Helper()
	var backup bytes.Buffer
	_, err := serviceOf(n).Backup(t.Context(), testnode.Call(op.Attachments{Output: &backup}), struct{}{})
	testkit.Check(t, err)
	return backup.Bytes()
}

// modelsIn names the models in a directory that no node has open.
func modelsIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	st, err := store.Open(dir)
	testkit.Check(t, err)
	defer func() { testkit.Check(t, st.Close()) }()
	all, err := store.Models.ReadAll(st, nil)
	testkit.Check(t, err)
	for _, model := range all {
		names = append(names, model.Name)
	}
	return names
}

func TestASettingStaysUntilASoundOneReplacesIt(t *testing.T) {
	acme := testnode.Alone(t)
	configure(t, acme, api.Settings{KeepOriginals: new(0)})
	testnode.WantEqual(t, "the default days", *configure(t, acme, api.Settings{}).KeepEventDays, -1)
	configure(t, acme, api.Settings{KeepEventDays: new(30)})
	_, err := serviceOf(acme).Configure(t.Context(), testnode.PlainCall(), api.Settings{KeepEventDays: new(-2)})
	testnode.WantFault(t, err, fault.Usage, "a count")

	settings := configure(t, acme, api.Settings{})
	testnode.WantEqual(t, "originals", *settings.KeepOriginals, 0)
	testnode.WantEqual(t, "days", *settings.KeepEventDays, 30)
}

func TestGCDropsOriginalsOnlyAsTheSettingsSay(t *testing.T) {
	acme := testnode.Alone(t)
	for _, name := range []string{"a", "b"} {
		call := testnode.CallWithFiles(map[string]string{"m.stp": corpus.Wrap("#1=CARTESIAN_POINT('" + name + "',(0.,0.,0.));")})
		_, err := acme.Models.Import(t.Context(), call, api.ImportRequest{StepFile: api.StepFile{File: "m.stp"}})
		testkit.Check(t, err)
	}
	originals := func(reference string) int {
		s, err := acme.Models.OwnSnapshot(t.Context(), reference)
		testkit.Check(t, err)
		return len(s.Version.Originals)
	}
	collect(t, acme)
	testnode.WantEqual(t, "the older, by default", originals("m@1"), 1)
	configure(t, acme, api.Settings{KeepOriginals: new(1)})
	collect(t, acme)
	testnode.WantEqual(t, "the older", originals("m@1"), 0)
	testnode.WantEqual(t, "the newer", originals("m@2"), 1)
}

func TestGCErasesBrokenOffTransfersAndTheOutlinesOfRemovedModels(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Models.Hooks.OnCommit = append(acme.Models.Hooks.OnCommit, acme.Models.OutlineVersion)
	acme.Commit("cart", testnode.CartGraph())
	acme.Commit("point", testnode.NamedPoint("a"))
	acme.RemoveRef("cart")
	partial := filepath.Join(acme.Store.Dir(), storage.IncomingFolder, "partial")
	testkit.Check(t, os.MkdirAll(filepath.Dir(partial), 0o700))
	testkit.Check(t, os.WriteFile(partial, []byte("half"), 0o600))

	collect(t, acme)
	if _, err := os.Stat(partial); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the transfer is still there: %v", err)
	}
	testnode.WantEqual(t, "outlines", acme.RowsIn("outlines"), 1)
}

func TestCheckNamesTheHistoryOfEachVersionThatWasAltered(t *testing.T) {
	acme, beta := testnode.Pair(t)
	acme.Commit("m", testnode.NamedPoint("a"))
	acme.Grant(beta, "m", api.Terms{})
	_, err := beta.Federation.Pull(t.Context(), testnode.PlainCall(), api.PullRequest{Ref: "acme/m"})
	testkit.Check(t, err)
	alter := func(n *testnode.Node, id store.ModelID) {
		testnode.WantEqual(t, "problems before", checkProblems(t, n), []string{})
		version, _, err := store.Versions.Read(n.Store, id.VersionKey(1))
		testkit.Check(t, err)
		version.Author = "someone else"
		testkit.Check(t, store.Versions.Write(n.Store, id.VersionKey(1), version))
	}
	alter(acme, acme.Models.ViewID(beta.Mesh.Self(), "m"))
	testnode.WantEqual(t, "a view", checkProblems(t, acme), []string{"m as beta sees it: version 1 is not signed by its owner"})
	alter(beta, beta.Models.CopyID(acme.Mesh.Self(), "m"))
	testnode.WantEqual(t, "a copy", checkProblems(t, beta), []string{"acme/m: version 1 is not signed by its owner"})
}

func TestCheckFindsABranchThatLeadsToNoVersion(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("m", testnode.NamedPoint("a"))
	key := store.ModelID{Name: "m"}.VersionKey(1)
	testkit.Check(t, acme.Store.Update(func(tx *store.Tx) error { return store.Versions.Delete(tx, key) }))
	testnode.WantEqual(t, "problems", len(checkProblems(t, acme)), 1)
}

func TestARestoreReplacesANodeOnlyByForceAndFromASoundBackup(t *testing.T) {
	first, second, dir := testnode.Alone(t), testnode.Alone(t), t.TempDir()
	second.Commit("second", testnode.NamedPoint("a"))
	backup := backUp(t, second)
	testkit.Check(t, care.Restore(dir, bytes.NewReader(backUp(t, first)), false))

	// The node has no model yet, but its keys are those of a mesh.
	testnode.WantFault(t, care.Restore(dir, bytes.NewReader(backup), false), fault.Conflict, "--force")
	keys, err := os.ReadFile(filepath.Join(dir, mesh.KeyFile))
	testkit.Check(t, err)
	testnode.WantFault(t, care.Restore(dir, bytes.NewReader(backup[:len(backup)-1]), true), fault.Invalid, "")
	testnode.WantEqual(t, "models after a damaged backup", modelsIn(t, dir), nil)
	keysAfter, err := os.ReadFile(filepath.Join(dir, mesh.KeyFile))
	testkit.Check(t, err)
	testnode.WantEqual(t, "the keys stay", bytes.Equal(keysAfter, keys), true)

	testkit.Check(t, care.Restore(dir, bytes.NewReader(backup), true))
	testnode.WantEqual(t, "models", modelsIn(t, dir), []string{"second"})
}

func TestARestoreLeavesModelsOutsideAMeshAlone(t *testing.T) {
	n, dir := testnode.New(t), t.TempDir()
	n.Commit("m", testnode.NamedPoint("a"))
	backup := backUp(t, n)
	testkit.Check(t, care.Restore(dir, bytes.NewReader(backup), false))
	testnode.WantFault(t, care.Restore(dir, bytes.NewReader(backup), false), fault.Conflict, "--force")
}

func TestARunningNodeIsNotRestoredEvenByForce(t *testing.T) {
	acme := testnode.Alone(t)
	testnode.WantFault(t, care.Restore(acme.Store.Dir(), bytes.NewReader(backUp(t, acme)), true), fault.Conflict, "is running")
}

func TestNotServingIsAProblemOnlyOnceSomethingWaitsForIt(t *testing.T) {
	n := testnode.New(t)
	saysNotServing := func() bool {
		status, err := serviceOf(n).Status(t.Context(), testnode.PlainCall(), struct{}{})
		testkit.Check(t, err)
		return strings.Contains(strings.Join(status.Problems, "\n"), "webhooks do nothing")
	}
	testnode.WantEqual(t, "with nothing", saysNotServing(), false)
	receiver := httptest.NewServer(http.NotFoundHandler())
	defer receiver.Close()
	_, err := webhooksOf(n).Add(t.Context(), testnode.PlainCall(), api.WebhookRequest{URL: receiver.URL})
	testkit.Check(t, err)
	testnode.WantEqual(t, "with a webhook", saysNotServing(), true)
}
