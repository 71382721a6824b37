package node

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func flipEach(data, piece []byte) (found bool) {
	for i := bytes.Index(data, piece); i >= 0; i = bytes.Index(data, piece) {
		data[i], found = data[i]^1, true
	}
	return found
}

// spoil flips a bit of a piece wherever the node's files hold it.
func (co *company) spoil(piece []byte) {
	co.t.Helper()
	found := false
	co.eachFile(func(data []byte) { found = flipEach(data, piece) || found })
	if !found {
		co.t.Fatalf("no file holds %q", piece)
	}
}

func (co *company) spoilVersion(model string, number int) {
	co.t.Helper()
	co.spoil(co.storedBytes(store.ModelID{Name: model}, number))
}

func (co *company) wantSound() {
	co.t.Helper()
	if problems := must(co, Check, CheckRequest{}).Problems; len(problems) > 0 {
		co.t.Errorf("check finds %q", problems)
	}
}

// repair stops the node for a repair, and returns its notes.
func (co *company) repair() string {
	co.t.Helper()
	co.stopServing()
	repaired, err := Repair(co.dir)
	check(co.t, err)
	if _, err := os.Stat(filepath.Join(repaired.Original, "db", "MANIFEST")); err != nil {
		co.t.Errorf("the damaged database is not kept: %v", err)
	}
	co.serve()
	co.wantSound()
	return strings.Join(repaired.Notes, "\n")
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, want := range words {
		if !strings.Contains(text, want) {
			t.Errorf("%q does not say %q", text, want)
		}
	}
}

func collectWarnings(into *string) Option {
	return WithNotices(func(notice Notice) { *into += notice.Warning + "\n" })
}

func TestBackupAndGCGoOnPastADamagedModelAndNameIt(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	for seed, model := range []string{"spoilt", "sound", "removed"} {
		acme.importGraph(model, noise(uint64(seed), 3000))
	}
	must(acme, Remove, Reference{Ref: "removed"})
	acme.spoilVersion("spoilt", 1)

	var warnings string
	if collected := must(acme, GC, struct{}{}, collectWarnings(&warnings)); collected.Blobs == 0 || collected.Damaged != 1 {
		t.Errorf("gc says %+v", collected)
	}
	wantWords(t, warnings, "version 1 of spoilt is damaged")

	var backup bytes.Buffer
	warnings = ""
	if written := must(acme, Backup, struct{}{}, WithOutput(&backup), collectWarnings(&warnings)); written.LeftOut != 1 {
		t.Errorf("backup says %+v", written)
	}
	wantWords(t, warnings, "version 1 of spoilt is damaged")

	restored := newCompany(t, "acme")
	check(t, Restore(restored.dir, &backup, false))
	if restored.exportGraph("sound").Digest() != acme.exportGraph("sound").Digest() {
		t.Error("the sound model differs")
	}
	wantWords(t, mustFail(restored, graph.ErrDamaged, Export, ExportRequest{Target: at("spoilt")}), "import the same file again")
	restored.importGraph("spoilt", noise(0, 3000))
	restored.wantSound()
}

// renumbered returns a graph without references under other ids, as another export of it would have.
func renumbered(g *graph.Graph, extra int) *graph.Graph {
	var b graph.Builder
	for range extra {
		b.Add("direction", part21.String(""), part21.ListOf([]float64{0, 0, 1}, part21.Real))
	}
	for _, in := range g.Instances() {
		b.Add("cartesian_point", in.Param(0), in.Param(1))
	}
	return b.Graph(g.Header())
}

func TestImportingTheSameFileAgainHeals(t *testing.T) {
	files := []*graph.Graph{noise(1, 3000), renumbered(noise(2, 3000), 5), noise(3, 3000)}
	for name, number := range map[string]int{"the first version": 1, "one whose ids were matched": 2, "the newest": 3} {
		t.Run(name, func(t *testing.T) {
			acme := newMesh(t, "acme")[0]
			for _, file := range files {
				acme.importGraph("m", file)
			}
			acme.spoilVersion("m", number)
			if imported := acme.importGraph("m", files[number-1]); imported.Unchanged != (number == 3) {
				t.Errorf("the import says %+v", imported.Committed)
			}
			acme.wantSound()
		})
	}
}

func TestAnUnchangedImportHealsTheImportedFile(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", noise(1, 3000))
	acme.eachFile(func(data []byte) {
		for at := 1000; at < len(data) && bytes.HasPrefix(data, make([]byte, 8)) && len(data) < 1<<20; at += 1000 {
			data[at] ^= 1 // all that the value log holds
		}
	})
	acme.importGraph("m", noise(1, 3000))
	if !bytes.Equal(acme.exportBytes(ExportRequest{Target: at("m"), Original: true}), stepBytes(t, noise(1, 3000))) {
		t.Error("the imported file differs")
	}
}

func TestADamagedParentDoesNotStopAnImport(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", noise(1, 3000))
	acme.importGraph("m", noise(2, 3000))
	acme.grant(beta, "m", Terms{})
	acme.spoilVersion("m", 2)

	imported := acme.importGraph("m", noise(1, 3000))
	if imported.Version != 3 {
		t.Errorf("the import makes version %d", imported.Version)
	}
	if imported.Added != 3000 { // else views would be patched with changes from a version that they were not made of
		t.Errorf("%d instances count as new", imported.Added)
	}
	if acme.exportGraph("m@3").Digest() != acme.exportGraph("m@1").Digest() {
		t.Error("the ids are not those of the sound ancestor")
	}
	seen := acme.exportBytes(ExportRequest{Target: Target{Ref: "m", AsPartner: "beta"}})
	if !bytes.Equal(seen, stepBytes(t, noise(1, 3000))) {
		t.Error("the partner does not see the new version")
	}
}

func TestWithNoSoundVersionAFileMustNameItsModelToReachPartners(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("model", sample.Axle(sample.Options{}))
	acme.grant(beta, "model", Terms{})
	acme.spoilVersion("model", 1)
	acme.importGraph("", sample.Bearing(sample.Options{}))
	if must(acme, Grants, struct{}{})[0].HeldBack == "" {
		t.Error("another design is served")
	}
}

func TestARepairDropsADamagedVersionAndOnlyTheGrantsOnItsModel(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	for seed, model := range []string{"sound", "m", "m", "m", "lost"} {
		acme.importGraph(model, noise(uint64(seed), 3000))
	}
	must(acme, Release, NameRequest{Reference: Reference{Ref: "m@2"}, Name: "A"})
	acme.grant(beta, "m", Terms{})
	acme.grant(beta, "sound", Terms{})
	must(acme, CreateToken, TokenRequest{User: "ann"})
	acme.spoilVersion("m", 2)
	acme.spoilVersion("lost", 1)

	if _, err := Repair(acme.dir); err == nil || !strings.Contains(err.Error(), "stop it first") {
		t.Errorf("a running node gives %v", err)
	}
	wantWords(t, acme.repair(), "m: lost version 2", "m: lost the release A", "lost: lost version 1", "dropped the grant of m to beta")
	if grants := must(acme, Grants, struct{}{}); len(grants) != 1 || grants[0].Model != "sound" {
		t.Errorf("the grants are %+v", grants)
	}
	if tokens := must(acme, Tokens, struct{}{}); len(tokens) != 1 {
		t.Errorf("the tokens are %+v", tokens)
	}
	third, _, err := store.Versions.Read(acme.store, store.ModelID{Name: "m"}.VersionKey(3))
	check(t, err)
	if !slices.Equal(third.Parents, []int{1}) {
		t.Errorf("the parents of version 3 are %v", third.Parents)
	}
	mustFail(acme, fault.NotFound, Export, ExportRequest{Target: at("lost")})
	if imported := acme.importGraph("lost", noise(4, 3000)); imported.Version != 2 {
		t.Errorf("the number %d is used again", imported.Version)
	}
}

// loseNewestTable takes away all that the node wrote in its last run, so that the store does not open.
func (co *company) loseNewestTable() {
	co.t.Helper()
	co.stopServing()
	tables, err := filepath.Glob(filepath.Join(co.dir, "db", "*.sst"))
	check(co.t, err)
	check(co.t, os.Remove(slices.Max(tables)))
	mustFail(co, graph.ErrDamaged, Tokens, struct{}{})
}

func TestNoRightThatWasEndedReturnsWithARepair(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", sample.Bearing(sample.Options{}))
	acme.grant(beta, "m", Terms{})
	token := must(acme, CreateToken, TokenRequest{User: "leaver"})
	hook := must(acme, AddWebhook, WebhookRequest{URL: acme.newReceiver()})
	must(acme, Checkout, CheckoutRequest{Reference: Reference{Ref: "m"}}, WithOutput(io.Discard))
	invite, err := acme.mesh.Invite("gamma", time.Hour, "")
	check(t, err)
	acme.stopServing()
	acme.serve()
	must(acme, Revoke, GrantID{Partner: "beta", Model: "m"})
	must(acme, RevokeToken, ByID{ID: token.ID})
	must(acme, RemoveWebhook, ByID{ID: hook.ID})
	acme.loseNewestTable()

	wantWords(t, acme.repair(),
		"the token of leaver", "the grant of m to beta", "the webhook "+hook.ID, "the lock on m", "stepmesh partners")
	for _, table := range []string{"tokens", "grants", "webhooks", "locks"} {
		if left, err := store.Table[any](table).ReadAll(acme.store, nil); len(left) > 0 || err != nil {
			t.Errorf("%s has %v, %v", table, left, err)
		}
	}
	newCompany(t, "gamma").withNode(func(n *node) {
		if n.mesh.Join(t.Context(), invite, BrokerOptions{}) == nil {
			t.Error("an invite from before the damage still works")
		}
	})
	if acme.totals(BOMRequest{Target: at("m")})[sample.BallPart] == 0 {
		t.Error("the sound model is lost")
	}
	acme.grant(beta, "m", Terms{})
}

// newReceiver returns the URL of a server that takes any webhook.
func (co *company) newReceiver() string {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	co.t.Cleanup(receiver.Close)
	return receiver.URL
}

func TestAStoreThatDoesNotOpenIsRestoredByForce(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", noise(1, 100))
	var backup bytes.Buffer
	must(acme, Backup, struct{}{}, WithOutput(&backup))
	acme.loseNewestTable()
	for _, refused := range []error{
		Restore(acme.dir, bytes.NewReader(backup.Bytes()), false), Restore(acme.dir, bytes.NewReader(backup.Bytes()[:100]), true),
	} {
		if refused == nil {
			t.Error("it was restored without force, or from a damaged backup")
		}
		mustFail(acme, graph.ErrDamaged, Tokens, struct{}{})
	}
	check(t, Restore(acme.dir, &backup, true))
	acme.exportGraph("m")
}

func TestAHistoryOfAnyLengthCanBeGrantedAndRemoved(t *testing.T) {
	const versions = 4000 // whose records one transaction of Badger's cannot hold
	all := newMesh(t, "acme", "beta")
	acme, beta, id := all[0], all[1], store.ModelID{Name: "m"}
	acme.importGraph("m", noise(1, 1))
	check(t, acme.store.Update(func(tx *store.Tx) error {
		version, _, err := store.Versions.Get(tx, id.VersionKey(1))
		check(t, err)
		version.Message = strings.Repeat("x", 500)
		for version.Number < versions {
			version.Parents = []int{version.Number}
			version.Number++
			check(t, store.Versions.Put(tx, id.VersionKey(version.Number), version))
			check(t, acme.events.Record(tx, EventData{Kind: "version", Model: "m", Version: version.Number}))
		}
		model := store.Model{ModelID: id, Branches: map[string]int{store.Main: versions}, LastVersion: versions}
		return store.Models.Put(tx, id.Key(), model)
	}))
	stored := func() int {
		all, err := store.Versions.ReadAll(acme.store, nil)
		check(t, err)
		return len(all)
	}

	acme.grant(beta, "m", Terms{History: true})
	if got := stored(); got != 2*versions {
		t.Errorf("%d versions and views are stored", got)
	}
	must(acme, Remove, Reference{Ref: "m"})
	if got := stored(); got != 0 {
		t.Errorf("%d versions and views are left", got)
	}
}

func TestADamagedViewStopsNoImportAndHealsWithTheGrant(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	terms := Terms{Rules: Rules{Hide: []part21.ID{7}}}
	spoilView := func(number int) {
		acme.spoil(acme.storedBytes(acme.models.ViewID(beta.mesh.Self(), "m"), number))
		acme.store.NewVerifier() // it empties the cache
		mustFail(acme, fault.Failed, Query, QueryRequest{Target: Target{Ref: "m", AsPartner: "beta"}})
	}
	acme.importGraph("m", noise(1, 300))
	acme.grant(beta, "m", terms)
	spoilView(1)
	acme.grant(beta, "m", terms)
	acme.wantSound()

	spoilView(1)
	added := part21.NewInstance(9000, "note", part21.String("new"))
	acme.importGraph("m", noise(1, 300).Edit([]part21.Instance{added}, nil))
	if got := must(beta, Pull, PullRequest{Ref: "acme/m"}).Version; got != 2 {
		t.Errorf("the partner pulls version %d, want 2", got)
	}
}
