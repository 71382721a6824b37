package node

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// eachFile lets visit see and change the files of a node, which stops meanwhile.
func (co *company) eachFile(visit func(data []byte)) {
	co.stopServing()
	defer co.serve()
	co.changeFiles(visit)
}

func (co *company) changeFiles(visit func(data []byte)) {
	check(co.t, filepath.WalkDir(co.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		check(co.t, err)
		visit(data)
		return os.WriteFile(path, data, 0o600)
	}))
}

// storedBytes returns a piece of a version's graph as it is on the disk.
func (co *company) storedBytes(id store.ModelID, number int) []byte {
	version, _, err := store.Versions.Read(co.store, id.VersionKey(number))
	check(co.t, err)
	stored, err := co.store.Compressed(version.Graph)
	check(co.t, err)
	return slices.MaxFunc(stored.Frames, func(a, b []byte) int { return len(a) - len(b) })[500:540]
}

func TestAFlippedBitIsFoundNeverServedAndHealsInACopy(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	acme, beta := all[1], all[2]
	acme.importGraph("m", noise(1, 3000))
	acme.grant(beta, "m", Terms{})
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	piece := acme.storedBytes(store.ModelID{Name: "m"}, 1)
	damage := func(co *company) {
		co.eachFile(func(data []byte) {
			if i := bytes.Index(data, piece); i >= 0 {
				data[i] ^= 1
			}
		})
		if problems := must(co, Check, CheckRequest{}).Problems; len(problems) == 0 {
			t.Errorf("%s does not find the damage", co.company)
		}
	}
	damage(beta)
	copied := ExportRequest{Target: Target{Ref: "acme/m", Copy: true}}
	if _, err := Export.Call(t.Context(), beta.client, copied); err == nil || !strings.Contains(err.Error(), "pull it again") {
		t.Errorf("got %v", err)
	}
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	if problems := must(beta, Check, CheckRequest{}).Problems; len(problems) > 0 || !bytes.Equal(beta.exportBytes(copied), stepBytes(t, noise(1, 3000))) {
		t.Errorf("the copy did not heal: %v", problems)
	}
	damage(acme)
	must(beta, Remove, Reference{Ref: "acme/m"})
	_, queryErr := Query.Call(t.Context(), beta.client, QueryRequest{Target: at("acme/m")})
	if _, err := Pull.Call(t.Context(), beta.client, PullRequest{Ref: "acme/m"}); err == nil || queryErr == nil {
		t.Error("damaged data was served")
	}
}

func TestWhatIsRemovedIsErasedAndItsNumberNotUsedAgain(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	acme, beta := all[1], all[2]
	const secret = "Imported by mistake"
	mistake := noise(2, 3000).Edit(corpus.Parse(t, "#9000=PRODUCT('"+secret+"','','',());").Instances(), nil)
	acme.importGraph("m", noise(1, 10))
	acme.grant(beta, "m", Terms{})
	acme.importGraph("m", mistake)
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	piece := acme.storedBytes(store.ModelID{Name: "m"}, 2)
	for co, ref := range map[*company]string{beta: "acme/m", acme: "m@2"} {
		holds := func() (found bool) {
			co.eachFile(func(data []byte) {
				found = found || bytes.Contains(data, piece) || bytes.Contains(data, []byte(secret))
			})
			return found
		}
		before := holds()
		must(co, Remove, Reference{Ref: ref})
		must(co, GC, struct{}{})
		if !before || holds() || len(must(co, Audit, AuditRequest{Action: "remove"})) != 1 || len(must(co, Check, CheckRequest{}).Problems) > 0 {
			t.Errorf("%s is not erased at %s, or not audited", ref, co.company)
		}
	}
	if got := must(beta, Log, LogRequest{Target: at("acme/m")}).Version; got != 1 {
		t.Errorf("the partner is at version %d", got)
	}
	must(acme, Remove, Reference{Ref: "m"})
	if got := acme.importGraph("m", noise(3, 10)).Version; got != 3 || len(must(acme, Grants, struct{}{})) > 0 {
		t.Errorf("a new model of that name starts at version %d, or has the old grants", got)
	}
}

func TestPartnersNoticeANodeThatWasRestoredToAnEarlierState(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	acme, beta := all[1], all[2]
	acme.importGraph("m", noise(1, 10))
	acme.grant(beta, "m", Terms{})
	watchFrom := func(cursor string) EventsRequest {
		return EventsRequest{EventFilter: EventFilter{Owner: "acme"}, Since: cursor}
	}
	early := must(beta, Events, watchFrom("")).Cursor
	var backup bytes.Buffer
	must(acme, Backup, struct{}{}, WithOutput(&backup))
	acme.importGraph("m", noise(2, 10))
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	late := must(beta, Events, watchFrom(early)).Cursor
	acme.stopServing()

	restored := newCompany(t, "acme")
	if Restore(restored.dir, bytes.NewReader(backup.Bytes()[:backup.Len()-1]), false) == nil || Restore(acme.dir, bytes.NewReader(backup.Bytes()), false) == nil {
		t.Error("a backup that is cut short was restored, or a node was overwritten")
	}
	check(t, Restore(restored.dir, &backup, false))
	restored.serve()
	restored.importGraph("m", noise(3, 10))
	if events := must(beta, Events, watchFrom(early)).Events; len(events) != 1 || !sameGraph(beta.exportGraph("acme/m@1"), noise(1, 10)) {
		t.Errorf("the grant, the history or the cursor did not come back: %+v", events)
	}
	mustFail(beta, ErrConflict, Events, watchFrom(late))
	mustFail(beta, ErrConflict, Pull, PullRequest{Ref: "acme/m"})
	must(beta, Pull, PullRequest{Ref: "acme/m", Force: true})
}

func TestAnAuditRecordThatWasCutIsFound(t *testing.T) {
	acme, _ := axleFor(t, Terms{})
	anchor := CheckRequest{AuditHash: must(acme, Check, CheckRequest{}).Audit.Hash}
	// Without its entries the record is short. Without its head too, only a hash that was noted earlier tells.
	for table, request := range []CheckRequest{{}, anchor} {
		check(t, acme.store.Update(func(tx *store.Tx) error {
			return store.Table[struct{}]([]string{"audit", "audit-head"}[table]).DeleteAll(tx, nil)
		}))
		if got := must(acme, Check, request).Problems; len(got) != 1 {
			t.Errorf("got %v", got)
		}
	}
}

// Each release must open the directories in testdata/stores. To add the one of a new format, set STEPMESH_FREEZE to
// its path, and run this test.
func TestStoresOfEveryFormatOpenWhole(t *testing.T) {
	if path := os.Getenv("STEPMESH_FREEZE"); path != "" {
		freeze(t, path)
	}
	paths, _ := filepath.Glob("testdata/stores/*.zip")
	if len(paths) == 0 {
		t.Fatal("no stores")
	}
	for _, path := range paths {
		archive, err := zip.OpenReader(path)
		check(t, err)
		co := newCompany(t, "beta")
		check(t, errors.Join(os.CopyFS(co.dir, archive), archive.Close()))
		report, pulled := must(co, Check, CheckRequest{}), Target{Ref: "acme/gear", Copy: true}
		original := corpus.Parse(t, string(co.exportBytes(ExportRequest{Target: at("bearing@first"), Original: true})))
		events := must(co, Events, EventsRequest{EventFilter: EventFilter{Owner: "beta"}, Since: "start"}).Events
		if len(report.Problems) > 0 || report.Versions != 9 || len(events) != 8 || original.Digest() != co.exportGraph("bearing@1").Digest() ||
			co.totals(BOMRequest{Target: Target{Ref: "bearing", AsPartner: "acme"}})[sample.BallPart] != 10 ||
			must(co, Show, ShowRequest{Target: pulled, ID: 1}).Instance.Attributes.Get("teeth").String() != "40" ||
			number(must(co, SelectPart, SelectRequest{Target: at("screw"), Class: "screw", Values: []string{"d=5"}}), "h") != 2.5 ||
			!must(co, DesignStatus, at("lamp")).Complete ||
			!near(*must(co, Probe, ProbeRequest{Target: at("cube"), X: 0.3, Y: 0.3, Z: 0.5}).Potential, 75, 1e-6) {
			t.Errorf("%s does not open whole: %+v, %d events", path, report, len(events))
		}
		co.importGraph("bearing", new(graph.Builder).Graph(original.Header()))
	}
}

func freeze(t *testing.T, path string) {
	t.Setenv("STEPMESH_USER", "engineer")
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	must(acme, AddSchema, AddSchemaRequest{Files: []string{"g.exp"}}, WithFiles(oneFile("g.exp", []byte(gearSchema))))
	acme.importGraph("gear", corpus.Parse(t, gearFile))
	acme.grant(beta, "gear", Terms{})
	must(beta, Follow, Reference{Ref: "acme/gear"})
	beta.importGraph("bearing", sample.Bearing(sample.Options{}))
	must(beta, Release, NameRequest{Reference: Reference{Ref: "bearing"}, Name: "first"})
	beta.grant(acme, "bearing", hiding(sample.CagePart))
	beta.importGraph("bearing", sample.Bearing(sample.Options{Balls: 10}))
	beta.importCatalogue("screw")
	beta.defineExample("lamp")
	beta.importCube("cube", twoLayers)
	must(beta, Solve, SolveRequest{Reference: Reference{Ref: "cube"}})
	beta.stopServing()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	check(t, errors.Join(archive.AddFS(os.DirFS(beta.dir)), archive.Close(), os.WriteFile(path, file.Bytes(), 0o600)))
}

func TestANewModelInheritsNothingOfARemovedOne(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	acme.link("axle", sample.NutPart, "axle@1")
	must(acme, Checkout, CheckoutRequest{Reference: Reference{Ref: "axle"}})
	acme.webUser("u", op.Admin).expect(http.StatusOK, "PUT /policy", `{"model": "axle", "require_valid": true}`)
	must(beta, Follow, Reference{Ref: "acme/axle"})
	must(beta, Remove, Reference{Ref: "acme/axle"})
	mustFail(beta, ErrNotFound, Unfollow, Reference{Ref: "acme/axle"})

	must(acme, Remove, Reference{Ref: "axle"})
	if old := must(acme, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Part: sample.NutPart}}).Events; len(old) > 0 {
		t.Errorf("events still name its parts: %+v", old)
	}
	acme.importGraph("axle", sample.Axle(sample.Options{}))
	listed := must(acme, List, Scope{Local: true}).Models[0]
	if listed.Lock != nil {
		t.Errorf("it has the lock %+v", listed.Lock)
	}
	if len(listed.Links) > 0 {
		t.Errorf("it has the links %+v", listed.Links)
	}
	must(acme, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "a"}) // the policy would refuse it, for want of a schema
	mustFail(beta, ErrNotFound, BOM, BOMRequest{Target: at("acme/axle")})
}
