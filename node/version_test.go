package node

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func (co *company) importOn(model, branch string, g *graph.Graph) ImportResult {
	co.t.Helper()
	return must(co, Import, ImportRequest{StepFile: StepFile{File: "m.stp"}, Model: model, Branch: branch}, WithFiles(oneFile("m.stp", stepBytes(co.t, g))))
}

func (co *company) checkin(ref string, g *graph.Graph) ImportResult {
	co.t.Helper()
	request := CheckinRequest{Reference: Reference{Ref: ref}, StepFile: StepFile{File: "m.stp"}}
	return must(co, Checkin, request, WithFiles(oneFile("m.stp", stepBytes(co.t, g))))
}

func sameGraph(a, b *graph.Graph) bool {
	return replication.Compare(a, replication.Match(a, b, 0)).Empty()
}

func heavier(part string, kilograms float64) sample.Options {
	return sample.Options{Masses: map[string]float64{part: kilograms}, Renumber: uint64(kilograms)}
}

func TestOneEditedCoordinateIsOneChangeAndASmallPull(t *testing.T) {
	file, all := as1(t), newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importPath("as1", file)
	acme.grant(beta, "as1", Terms{})
	must(beta, Pull, PullRequest{Ref: "acme/as1"})
	g := corpus.Graph(t, "files/caxif/as1-oc-214.stp")
	nut := product.Of(g).Extract(product.Of(g).Find("nut")...)
	vertex := nut.At(nut.OfType(func(name string) bool { return name == "VERTEX_POINT" })[0])
	point, _ := g.Follow(vertex.Param(1))
	moved := g.Edit([]part21.Instance{point.WithParam(0, 1, part21.ListOf([]float64{1.25, 2, 3}, part21.Real))}, nil)
	renumbered := filepath.Join(t.TempDir(), "r.stp")
	corpus.P21(t, "renumber", corpus.Save(t, moved), renumbered)
	got := acme.importPath("as1", renumbered)
	pulled := must(beta, Pull, PullRequest{Ref: "acme/as1"})
	diff := must(beta, Diff, DiffRequest{From: "acme/as1@1", To: "acme/as1"})
	if got.Changed != 1 || got.Added+got.Removed != 0 || pulled.Bytes > 4000 || len(diff.Parts) != 1 || diff.Parts[0].Part != "nut" {
		t.Errorf("got %+v, %+v and %+v", got.Committed, pulled, diff.Parts)
	}
}

func TestChangesToDifferentPartsMergeAndToOneShapeConflict(t *testing.T) {
	co := newCompany(t, "acme")
	co.importGraph("axle", sample.Axle(sample.Options{}))
	co.importOn("axle", "heavy", sample.Axle(heavier(sample.BeamPart, 50)))
	co.importOn("axle", "wide", sample.Axle(sample.Options{SeatHole: 20, Renumber: 3}))
	co.importGraph("axle", sample.Axle(sample.Options{SeatHole: 16, Renumber: 4}))

	must(co, Merge, MergeRequest{Model: "axle", Branch: "heavy"})
	want := heavier(sample.BeamPart, 50)
	if want.SeatHole = 16; !sameGraph(co.exportGraph("axle"), sample.Axle(want)) {
		t.Error("the merge does not hold both changes")
	}
	if again := must(co, Merge, MergeRequest{Model: "axle", Branch: "heavy"}); !again.Unchanged {
		t.Errorf("a second merge made %+v", again.Committed)
	}
	if got := must(co, Merge, MergeRequest{Model: "axle", Branch: "wide"}); len(got.Conflicts) != 1 || got.Conflicts[0].Part != sample.SeatPart {
		t.Fatalf("got %+v", got)
	}
	must(co, Merge, MergeRequest{Model: "axle", Branch: "wide", Theirs: []string{sample.SeatPart}})
	if want.SeatHole = 20; !sameGraph(co.exportGraph("axle"), sample.Axle(want)) {
		t.Error("the settled merge is not the branch's seat with main's beam")
	}
	must(co, Release, NameRequest{Reference: Reference{Ref: "axle@1"}, Name: "first"})
	must(co, Revert, RevertRequest{Reference: Reference{Ref: "axle@first"}})
	if log := must(co, Log, LogRequest{Target: at("axle")}); len(log.Versions) != 7 || !sameGraph(co.exportGraph("axle"), sample.Axle(sample.Options{})) {
		t.Errorf("after a revert, got %+v", log)
	}
}

func TestMergesOfRealRevisionsKeepWholeParts(t *testing.T) {
	slow(t)
	r := func(n int) *graph.Graph {
		return corpus.Graph(t, fmt.Sprintf("revisions/fusion-powder-hopper/r%d.stp", n))
	}
	co := newCompany(t, "acme")
	co.importGraph("m", r(1))
	co.importOn("m", "other", r(3))
	co.importGraph("m", r(2))
	request := MergeRequest{Model: "m", Branch: "other"}
	for _, conflict := range must(co, Merge, request).Conflicts {
		request.Theirs = append(request.Theirs, conflict.Part)
	}
	merged := must(co, Merge, request)
	got, want := co.shapeOf(ExportRequest{Target: at("m")}), corpus.OCCT(t, corpus.Save(t, r(3)))
	if len(request.Theirs) == 0 || merged.Committed == nil || corpus.Dangling(co.exportGraph("m")) > 0 || got.Solids != want.Solids || !near(got.Volume, want.Volume, 1e-9) {
		t.Errorf("settling %v gave %+v and %+v, want %+v", request.Theirs, merged, got, want)
	}
}

func TestACheckInNeverOverwritesNewerWork(t *testing.T) {
	all := newMesh(t, "acme", "beta", "gamma")
	acme, beta, gamma := all[0], all[1], all[2]
	acme.importGraph("axle", sample.Axle(sample.Options{}))
	acme.grant(beta, "axle", Terms{Write: true})
	acme.grant(gamma, "axle", Terms{})
	checkout := CheckoutRequest{Reference: Reference{Ref: "acme/axle"}}
	mustFail(gamma, ErrDenied, Checkout, checkout)
	must(beta, Checkout, checkout)
	if holder := mustFail(acme, ErrConflict, Checkout, checkout); !strings.Contains(holder, "at beta") {
		t.Errorf("the owner is told: %s", holder)
	}
	must(acme, Unlock, checkout.Reference)
	must(acme, Checkout, checkout)
	acme.importGraph("axle", sample.Axle(heavier(sample.BeamPart, 50)))

	stale := acme.checkin("axle", sample.Axle(heavier(sample.NutPart, 2)))
	proposed := beta.checkin("acme/axle", sample.Axle(sample.Options{SeatHole: 20}))
	if stale.Branch == "main" || proposed.Branch != "proposal-beta-1" || must(acme, Log, LogRequest{Target: at("axle")}).Version != 2 {
		t.Errorf("got %+v and %+v", stale, proposed)
	}
	mustFail(gamma, ErrNotFound, BOM, BOMRequest{Target: at("acme/axle@" + proposed.Branch)})
	must(acme, Merge, MergeRequest{Model: "axle", Branch: proposed.Branch})
	want := heavier(sample.BeamPart, 50)
	if want.SeatHole = 20; !sameGraph(gamma.exportGraph("acme/axle"), sample.Axle(want)) {
		t.Error("the merged proposal lost a change")
	}
}

func TestAFollowedCopyCatchesUpAfterDowntime(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("bearing", sample.Bearing(sample.Options{}))
	acme.grant(beta, "bearing", Terms{})
	must(beta, Follow, Reference{Ref: "acme/bearing"})
	holds := func(version int) func() bool {
		return func() bool {
			return must(beta, Log, LogRequest{Target: Target{Ref: "acme/bearing", Copy: true}}).Version == version
		}
	}
	acme.importGraph("bearing", sample.Bearing(sample.Options{Balls: 10}))
	eventually(t, "the copy follows", holds(2))
	beta.stopServing()
	acme.importGraph("bearing", sample.Bearing(sample.Options{Balls: 11}))
	acme.importGraph("bearing", sample.Bearing(sample.Options{Balls: 12}))
	beta.serve()
	eventually(t, "the copy catches up", holds(4))
	diff := must(beta, Diff, DiffRequest{From: "acme/bearing@1", To: "acme/bearing"})
	if !slices.ContainsFunc(diff.Parts, func(c PartChange) bool { return c.Part == sample.BallPart && strings.HasPrefix(c.Detail, "9 → 12") }) {
		t.Errorf("got %+v", diff.Parts)
	}
}

// noise returns a model that does not compress, and so takes several chunks.
func noise(seed uint64, points int) *graph.Graph {
	var b graph.Builder
	random := rand.New(rand.NewPCG(seed, 0))
	for range points {
		b.Add("cartesian_point", part21.String(""), part21.ListOf([]float64{random.Float64(), random.Float64(), random.Float64()}, part21.Real))
	}
	return b.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN"))
}

func TestABrokenPullResumesAndADamagedOneChangesNothing(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	g := noise(1, 90_000)
	acme.importGraph("m", g)
	acme.grant(beta, "m", Terms{})
	delta := replication.Delta(nil, g)
	partial := filepath.Join(beta.dir, storage.IncomingFolder, graph.HashOf(delta).String())
	check(t, os.MkdirAll(filepath.Dir(partial), 0o700))

	check(t, os.WriteFile(partial, append(slices.Clone(delta[:broker.ChunkSize]), make([]byte, broker.ChunkSize)...), 0o600))
	mustFail(beta, ErrInvalid, Pull, PullRequest{Ref: "acme/m"})
	mustFail(beta, ErrNotFound, Log, LogRequest{Target: Target{Ref: "acme/m", Copy: true}})

	check(t, os.WriteFile(partial, delta[:3*broker.ChunkSize+100], 0o600))
	if got := must(beta, Pull, PullRequest{Ref: "acme/m"}); int(got.Bytes) > len(delta)-broker.ChunkSize || got.Instances != g.Len() {
		t.Errorf("got %+v of a delta of %d bytes", got, len(delta))
	}

	acme.importGraph("m", noise(2, 10))
	partner, err := acme.mesh.Lookup(t.Context(), "beta")
	check(t, err)
	key := acme.models.ViewID(partner, "m").VersionKey(2)
	forged, _, err := store.Versions.Read(acme.store, key)
	check(t, err)
	beta.models.Sign("m", &forged)
	check(t, store.Versions.Write(acme.store, key, forged))
	mustFail(beta, ErrInvalid, Pull, PullRequest{Ref: "acme/m"})
	if got := must(beta, Log, LogRequest{Target: Target{Ref: "acme/m", Copy: true}}); got.Version != 1 {
		t.Errorf("the copy is at version %d", got.Version)
	}
}
