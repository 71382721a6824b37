package node

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/plib/examples"
)

func (co *company) importCatalogue(example string) {
	co.t.Helper()
	must(co, ImportCatalogue, Authored{File: example + ".yaml"}, WithFiles(examples.Files))
}

func number(s Selected, name string) float64 {
	x, _ := s.Values[name].Float()
	return x
}

func TestAPartnerSelectsAScrewAndNeverLearnsItsPrice(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	beta.importCatalogue("screw")
	beta.grant(acme, "screw", Terms{Rules: Rules{HideProperties: []string{"price"}}})
	size := func(value string) SelectRequest {
		return SelectRequest{Target: at("beta/screw"), Class: "screw", Values: []string{value}}
	}
	if got := must(acme, SelectPart, size("d=5")); number(got, "h") != 2.5 || number(got, "l") != 20 || got.Values["price"].Known() {
		t.Errorf("got %+v", got)
	}
	if refusal := mustFail(acme, ErrInvalid, SelectPart, size("d=4")); !strings.Contains(refusal, "3, 5, 7") {
		t.Error(refusal)
	}
	for query, want := range map[string][2]int{"d > 0.15 in AND l < 25 mm": {1, 1}, "price < 0.1": {0, 2}, "NOT (price < 0.1)": {0, 1}} {
		for i, co := range []*company{acme, beta} {
			if got := must(co, SearchCatalogues, SearchRequest{Text: query}).Results; len(got) != want[i] {
				t.Errorf("%s finds %d parts with %s", co.company, len(got), query)
			}
		}
	}
	acme.link("axle", sample.BoltPart, "beta/screw", "screw", "d=7")
	if totals := acme.totals(BOMRequest{Target: at("axle"), Deep: true}); totals["screw d=7"] != 10 {
		t.Errorf("got %v", totals)
	}
}

func TestExamplePartsOpenInOutsideReaders(t *testing.T) {
	slow(t)
	co := newCompany(t, "acme")
	for _, class := range []string{"screw", "washer", "bearing"} {
		co.importCatalogue(class)
		draw := func(format string) (path string, volume float64) {
			var file bytes.Buffer
			request := DrawRequest{SelectRequest: SelectRequest{Target: at(class), Class: class, Fill: true}, Format: format}
			drawn := must(co, DrawPart, request, WithOutput(&file))
			path = filepath.Join(t.TempDir(), "part."+format)
			check(t, os.WriteFile(path, file.Bytes(), 0o600))
			return path, number(drawn.Selected, "volume")
		}
		step, volume := draw("stp")
		solid := corpus.OCCT(t, step)
		if !solid.Valid || solid.Solids == 0 || !near(solid.Volume, volume, 1e-3) {
			t.Errorf("%s: got %+v, want the volume %g", class, solid, volume)
		}
		iges, _ := draw("igs")
		if got := corpus.OCCT(t, iges); len(got.BBox) != 6 || !near(got.BBox[5]-got.BBox[2], solid.BBox[5]-solid.BBox[2], 1e-2) {
			t.Errorf("%s: the IGES is %+v, and the STEP %+v", class, got, solid)
		}
		dxf, _ := draw("dxf")
		const audit = "import sys, ezdxf; d = ezdxf.readfile(sys.argv[1]); assert len(d.modelspace()) > 0 and not d.audit().has_errors"
		if out, err := exec.Command(corpus.PythonWith(t, "ezdxf"), "-c", audit, dxf).CombinedOutput(); err != nil {
			t.Errorf("%s: the DXF does not open: %s", class, out)
		}
	}
}

func TestOneMoreRowInALargeTableIsASmallPull(t *testing.T) {
	slow(t)
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	publish := func(skipped int) {
		rows := "n,l\n"
		for n := range 10_001 {
			if n != skipped {
				rows += fmt.Sprintf("%d,%d.5\n", n, n*7919%1009)
			}
		}
		must(acme, ImportCatalogue, Authored{File: "pins.yaml"}, WithFiles(fstest.MapFS{"t.csv": {Data: []byte(rows)}, "pins.yaml": {Data: []byte(`
supplier: {code: acme, name: Acme}
classes:
  pin:
    properties: {n: {role: identifying, type: integer}, l: {unit: mm}}
    tables: [{key: n, file: t.csv}]`)}}))
	}
	publish(5000)
	acme.grant(beta, "pins", Terms{})
	must(beta, Pull, PullRequest{Ref: "acme/pins"})
	publish(-1)
	pulled := must(beta, Pull, PullRequest{Ref: "acme/pins"})
	added := must(beta, SelectPart, SelectRequest{Target: Target{Ref: "acme/pins", Copy: true}, Class: "pin", Values: []string{"n=5000"}})
	if t.Logf("pulled %d bytes", pulled.Bytes); pulled.Bytes > 4000 || number(added, "l") != 5000*7919%1009+0.5 {
		t.Errorf("got %+v and %+v", pulled, added)
	}
}

func TestRealDictionariesImport(t *testing.T) {
	co, classes := newCompany(t, "acme"), 0
	for _, entry := range corpus.Entries(t, "files/plib") {
		got := must(co, ImportCatalogue, Authored{File: filepath.Base(entry.Path)}, WithFiles(os.DirFS(filepath.Dir(entry.Path))))
		classes += len(must(co, ShowCatalogue, ClassesRequest{Target: at(got.Model)}).Classes)
		if report := must(co, Validate, ValidateRequest{Ref: got.Model}); !report.Valid() {
			t.Errorf("%s: %+v", entry.Name, report.Violations[0])
		}
	}
	if classes == 0 {
		t.Error("no class was read")
	}
}
