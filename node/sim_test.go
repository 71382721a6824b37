package node

import (
	"bytes"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

const twoLayers = "formulation: scalar-potential\nregions: {lower: {mu_r: 300}, upper: {mu_r: 100}}\npotentials: {top: 0, bottom: 100}\n"

func (co *company) importCube(model, physics string) {
	co.t.Helper()
	files := fstest.MapFS{"cube.msh": {Data: []byte(sample.LayeredCube(4))}, "physics.yaml": {Data: []byte(physics)}}
	must(co, ImportStudy, StudyRequest{Authored: Authored{File: "cube.msh", Model: model}, Physics: "physics.yaml"}, WithFiles(files))
}

func TestAStudyTravelsAsPart21AndSolvesAlikeAtAPartner(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	beta.importCube("cube", twoLayers+"design: acme/axle\n")
	beta.grant(acme, "cube", Terms{})
	acme.importGraph("copy", acme.exportGraph("beta/cube"))
	must(acme, Solve, SolveRequest{Reference: Reference{Ref: "copy"}})
	must(beta, Solve, SolveRequest{Reference: Reference{Ref: "cube"}})
	probe := func(ref string) float64 {
		return *must(acme, Probe, ProbeRequest{Target: at(ref), X: 0.3, Y: 0.6, Z: 0.5}).Potential
	}
	if probe("copy") != probe("beta/cube") || !near(probe("copy"), 75, 1e-6) {
		t.Errorf("got %g and %g", probe("copy"), probe("beta/cube"))
	}
	if report := must(acme, Validate, ValidateRequest{Ref: "beta/cube"}); !report.Valid() || report.Rules.Evaluated == 0 {
		t.Errorf("got %+v", report)
	}
	if vtk := acme.exportBytes(ExportRequest{Target: at("beta/cube"), Format: "vtk"}); !bytes.Contains(vtk, []byte("VECTORS b double")) {
		t.Error("the VTK file lacks B")
	}
	acme.importGraph("axle", sample.Rewrite(sample.Axle(sample.Options{Unit: brep.Inch}), 1))
	before := must(beta, StudyStatus, at("cube")).DesignState
	acme.importGraph("axle", sample.Axle(sample.Options{SeatHole: 20}))
	if after := must(beta, StudyStatus, at("cube")).DesignState; before != "current" || after != "stale" {
		t.Errorf("the design was %s, and then %s", before, after)
	}
}

func TestAGrantWarnsWhenFieldsGiveMaterialsAway(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importCube("cube", twoLayers)
	must(acme, Solve, SolveRequest{Reference: Reference{Ref: "cube"}})
	warns := func(hidden string) (warned bool) {
		terms := Terms{GrantID: GrantID{Partner: "beta", Model: "cube"}, Rules: Rules{HideProperties: strings.Fields(hidden)}}
		must(acme, Grant, GrantRequest{Terms: terms}, WithNotices(func(n Notice) { warned = warned || n.Warning != "" }))
		return warned
	}
	if !warns("materials") || !warns("materials h energy_density") || warns("materials h potential energy_density") {
		t.Error("the warning is missing, or given for B alone")
	}
	got := must(beta, Probe, ProbeRequest{Target: at("acme/cube"), X: 0.3, Y: 0.6, Z: 0.4})
	if got.B == nil || got.H != nil || got.Potential != nil {
		t.Errorf("got %+v", got)
	}
	mustFail(beta, ErrInvalid, Solve, SolveRequest{Reference: Reference{Ref: "acme/cube"}, As: "mine"})
}
