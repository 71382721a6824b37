package node

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func at(ref string) Target { return Target{Ref: ref} }

func (co *company) grant(partner *company, model string, terms Terms) Effect {
	co.t.Helper()
	terms.GrantID = GrantID{Partner: partner.company, Model: model}
	return must(co, Grant, GrantRequest{Terms: terms})
}

func (co *company) totals(request BOMRequest) map[string]float64 {
	co.t.Helper()
	request.Flat = true
	totals := map[string]float64{}
	for _, line := range must(co, BOM, request).Lines {
		totals[line.Part] += line.Quantity
	}
	return totals
}

func (co *company) shapeOf(request ExportRequest) corpus.Shape {
	co.t.Helper()
	return corpus.OCCT(co.t, co.exportPath(request))
}

func as1(t testing.TB) string { return corpus.Path(t, "corpus/files/caxif/as1-oc-214.stp") }

func TestAPartnerReadsPullsAndExportsARealAssembly(t *testing.T) {
	file, all := as1(t), newMesh(t, "broker", "acme", "beta", "gamma")
	acme, beta, gamma := all[1], all[2], all[3]
	acme.importPath("as1", file)
	mustFail(beta, ErrNotFound, BOM, BOMRequest{Target: at("acme/as1")})
	acme.grant(beta, "as1", Terms{})

	listed := must(beta, List, Scope{}).Models
	totals := beta.totals(BOMRequest{Target: at("acme/as1")})
	if len(listed) != 1 || listed[0].Instances != 6425 || listed[0].Products != 9 || totals["nut"] != 8 || totals["bolt"] != 6 {
		t.Errorf("got %+v and %v", listed, totals)
	}
	if page := must(beta, Query, QueryRequest{Target: at("acme/as1"), Type: "Product_Definition", Where: "formation.of_product.id LIKE 'nut*' AND id = 'design'"}); page.Count != 2 {
		t.Errorf("got %d definitions, want those of the nut and of its assembly", page.Count)
	}
	original, err := os.ReadFile(file)
	check(t, err)
	if !bytes.Equal(beta.exportBytes(ExportRequest{Target: at("acme/as1"), Original: true}), original) {
		t.Error("the original differs")
	}
	hidden := mustFail(gamma, ErrNotFound, BOM, BOMRequest{Target: at("acme/as1")})
	absent := mustFail(gamma, ErrNotFound, BOM, BOMRequest{Target: at("acme/as2")})
	if hidden != strings.ReplaceAll(absent, "as2", "as1") || len(must(gamma, List, Scope{}).Models) > 0 {
		t.Errorf("a company without a grant can tell that the model exists: %s", hidden)
	}

	must(beta, Pull, PullRequest{Ref: "acme/as1"})
	acme.stopServing()
	if shape := beta.shapeOf(ExportRequest{Target: at("acme/as1")}); shape.Solids != 18 {
		t.Errorf("the copy has %d solids", shape.Solids)
	}
	mustFail(gamma, ErrUnreachable, BOM, BOMRequest{Target: at("acme/as1")})
	mustFail(gamma, ErrNotFound, BOM, BOMRequest{Target: at("beta/as1")})
}

func TestCorpusFilesImportWithTheirCountsAndExportUnchanged(t *testing.T) {
	slow(t)
	co := newCompany(t, "acme")
	entries := corpus.Entries(t, "files/ap209", "files/cad", "files/caxif", "files/ifc", "files/nist", "files/plib")
	for _, entry := range entries {
		model := path.Base(entry.Name)
		if got := co.importPath(model, entry.Path); got.Instances != entry.Instances || got.Products != entry.Products {
			t.Errorf("%s: got %+v", entry.Name, got.Committed)
		}
		original, err := os.ReadFile(entry.Path)
		check(t, err)
		if co.exportGraph(model).Digest() != corpus.Graph(t, entry.Name).Digest() ||
			!bytes.Equal(co.exportBytes(ExportRequest{Target: at(model), Original: true}), original) {
			t.Errorf("%s changed", entry.Name)
		}
	}
	for _, entry := range corpus.Sample(slices.DeleteFunc(entries, func(e corpus.Entry) bool {
		return e.Instances > 8000 && os.Getenv("STEPMESH_TEST_ALL") == ""
	}), 6) {
		renumbered := filepath.Join(t.TempDir(), "renumbered.stp")
		corpus.P21(t, "renumber", entry.Path, renumbered)
		if got := co.importPath(path.Base(entry.Name), renumbered); !got.Unchanged {
			t.Errorf("%s, renumbered: got %+v", entry.Name, got.Committed)
		}
	}
}

func TestAssembliesOfSeveralFilesImportAsOneModel(t *testing.T) {
	slow(t)
	co := newCompany(t, "acme")
	for _, name := range []string{"s1-c5-214", "s1-tu-203", "s1_pe_214"} {
		file := corpus.Path(t, "corpus/files/extref/"+name+"/"+name+".stp")
		got, want := co.importPath(name, file), corpus.OCCT(t, file)
		shape, totals := co.shapeOf(ExportRequest{Target: at(name)}), co.totals(BOMRequest{Target: at(name)})
		if len(got.Warnings) > 0 || got.Products != 13 || len(totals) != 13 || shape.Solids != 11 || !shape.Valid ||
			!near(shape.Volume, want.Volume, 1e-6) || !near(shape.BBox[3], want.BBox[3], 1e-4) {
			t.Errorf("%s: got %+v, %v and %+v; want %+v", name, got, totals, shape, want)
		}
	}
	alone, err := os.ReadFile(corpus.Path(t, "corpus/files/extref/s1-c5-214/FOOT.stp"))
	check(t, err)
	got := must(co, Import, ImportRequest{StepFile: StepFile{File: "FOOT.stp"}}, WithFiles(oneFile("FOOT.stp", alone)))
	if len(got.Warnings) != 2 || !strings.Contains(got.Warnings[0].Message, "FOOT_FRONT_000.stp") {
		t.Errorf("got the warnings %v", got.Warnings)
	}
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func TestOddFilesHaveTheirStatedOutcomes(t *testing.T) {
	folder := corpus.Path(t, "cases/part21")
	text, err := os.ReadFile(filepath.Join(folder, "cases.json"))
	check(t, err)
	var cases []struct {
		File, Outcome   string
		Instances, Line int
		Name            string `json:"product_name"`
	}
	check(t, json.Unmarshal(text, &cases))
	co := newCompany(t, "acme")
	for _, c := range cases {
		got, err := Import.Call(t.Context(), co.client, ImportRequest{StepFile: StepFile{File: c.File}, Model: c.File}, WithFiles(os.DirFS(folder)))
		outcome := map[bool]string{true: "warn", false: "accept"}[len(got.Warnings) > 0]
		if err != nil {
			outcome = "reject"
			mustFail(co, ErrNotFound, Log, LogRequest{Target: at(c.File)})
		}
		atLine := slices.ContainsFunc(got.Warnings, func(w part21.Warning) bool { return w.Line == c.Line })
		if outcome != c.Outcome || err == nil && (got.Instances != c.Instances || c.Line > 0 && !atLine) {
			t.Errorf("%s: got %+v, %v; want %+v", c.File, got, err, c)
		} else if err == nil && c.Name != "" && must(co, BOM, BOMRequest{Target: at(c.File)}).Lines[0].Name != c.Name {
			t.Errorf("%s: the name is not %q", c.File, c.Name)
		}
	}
}

func TestLargeAnswersTravelInChunks(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("axle", sample.Axle(sample.Options{}))
	acme.grant(beta, "axle", Terms{})
	seen := map[part21.ID]bool{}
	for in, err := range Instances(t.Context(), beta.client, QueryRequest{Target: at("acme/axle")}) {
		check(t, err)
		seen[in.ID] = true
	}
	if want := sample.Axle(sample.Options{}).Len(); len(seen) != want {
		t.Errorf("got %d instances, want %d", len(seen), want)
	}
}
