package node

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// limitMemory serves the node again, within a limit.
func (co *company) limitMemory(bytes int64) {
	co.stopServing()
	co.memoryLimit = bytes
	co.serve()
}

// fillMemory takes the node's whole budget, as other work would.
func (co *company) fillMemory() (free func()) {
	ctx, free := co.memory.Open(co.t.Context(), memory.Terms{Patience: time.Minute})
	usage := co.memory.Usage()
	check(co.t, memory.Take(ctx, usage.Total-usage.Held))
	co.t.Cleanup(free)
	return free
}

func (co *company) awaitWaiting(calls int) {
	co.t.Helper()
	eventually(co.t, fmt.Sprint(calls, " calls wait for memory"), func() bool { return co.memory.Usage().Waiting == calls })
}

// started runs an operation in the background.
func started[Request, Result any](
	ctx context.Context, co *company, o *Operation[Request, Result], request Request, options ...Option,
) <-chan error {
	ended := make(chan error, 1)
	go func() {
		_, err := o.Call(ctx, co.client, request, options...)
		ended <- err
	}()
	return ended
}

func wantTooLarge[Request, Result any](co *company, o *Operation[Request, Result], request Request, options ...Option) {
	co.t.Helper()
	testkit.WantTooLarge(co.t, <-started(co.t.Context(), co, o, request, options...))
}

// manyPoints returns a graph that takes about 100 bytes for each.
func manyPoints(count int, name string) *graph.Graph {
	var b graph.Builder
	for i := range count {
		b.Add("cartesian_point", part21.String(name), part21.List(part21.Real(float64(i)), part21.Real(0), part21.Real(0)))
	}
	return b.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN"))
}

func textFiles(texts map[string]string) Option {
	files := fstest.MapFS{}
	for name, text := range texts {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return WithFiles(files)
}

func TestHeavyWorkWaitsForMemoryWhileLightWorkGoesOn(t *testing.T) {
	mesh := newMesh(t, "acme", "beta")
	acme, beta := mesh[0], mesh[1]
	acme.importGraph("m", sample.Axle(sample.Options{}))
	grant := GrantRequest{Terms: Terms{GrantID: GrantID{Partner: "beta", Model: "m"}}}
	acme.importGraph("kept", manyPoints(10, ""))
	must(acme, Grant, grant)
	must(acme, Grant, GrantRequest{Terms: Terms{GrantID: GrantID{Partner: "beta", Model: "kept"}}})

	free := acme.fillMemory()
	var notices testkit.Log
	file := textFiles(map[string]string{"m.stp": string(stepBytes(t, manyPoints(10, "")))})
	warnings := WithNotices(func(n Notice) { fmt.Fprint(&notices, n.Warning) })
	heavy := []<-chan error{
		started(t.Context(), acme, Export, ExportRequest{Target: Target{Ref: "m"}}, warnings),
		started(t.Context(), acme, Import, ImportRequest{StepFile: StepFile{File: "m.stp"}, Model: "new"}, file),
		started(t.Context(), acme, Validate, ValidateRequest{File: "m.stp"}, file),
		started(t.Context(), acme, Grant, grant),
		started(t.Context(), beta, Pull, PullRequest{Ref: "acme/kept"}),
		started(t.Context(), beta, Query, QueryRequest{Target: Target{Ref: "acme/kept"}}),
	}
	acme.awaitWaiting(len(heavy))
	must(acme, Revoke, grant.GrantID)
	must(acme, Status, struct{}{})
	must(acme, List, Scope{})
	must(beta, List, Scope{})
	acme.awaitWaiting(len(heavy))

	free()
	for _, ended := range heavy {
		check(t, <-ended)
	}
	if notices.Count("waiting for memory") != 1 {
		t.Errorf("the user is told %q", notices.String())
	}
}

func TestUploadsThatDoNotFitTogetherTakeTurns(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.limitMemory(4 << 20)
	ann, file := acme.webUser("ann", op.Reader), string(stepBytes(t, manyPoints(5000, strings.Repeat("x", 100))))
	free := acme.fillMemory()
	var uploads sync.WaitGroup
	for range 4 {
		uploads.Go(func() { ann.expect(http.StatusOK, "POST /validate?file=m.stp", file) })
	}
	acme.awaitWaiting(4)
	free()
	uploads.Wait()
}

func TestACallerThatLeavesGivesUpItsPlaceAndItsMemory(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", manyPoints(10, ""))
	free := acme.fillMemory()
	ctx, leave := context.WithCancel(t.Context())
	ended := started(ctx, acme, Export, ExportRequest{Target: Target{Ref: "m"}})
	acme.awaitWaiting(1)
	leave()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v", err)
	}
	acme.awaitWaiting(0)
	free()
	acme.exportGraph("m")
	eventually(t, "nothing is held", func() bool { return acme.memory.Usage().Held == 0 })
}

func TestAFileThatIsTooLargeForTheNodeIsRefused(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.limitMemory(4 << 20)
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	fmt.Fprint(zipper, corpus.Wrap("#1=A('"+strings.Repeat("x", 4<<20)+"');"))
	check(t, zipper.Close())
	var tiny strings.Builder
	for id := range 100_000 {
		fmt.Fprintf(&tiny, "#%d=A();", id+1)
	}
	steps := map[string]string{
		"tiny.stp": corpus.Wrap(tiny.String()), "packed.stpz": packed.String(), "large.zip": "PK\x03\x04" + strings.Repeat("x", 2<<20),
	}
	for name := range steps {
		wantTooLarge(acme, Import, ImportRequest{StepFile: StepFile{File: name}}, textFiles(steps))
		wantTooLarge(acme, Validate, ValidateRequest{File: name}, textFiles(steps))
	}
	acme.webUser("ann", op.Reader).expect(http.StatusTooManyRequests, "POST /validate?file=m.stpz", packed.String())

	others := textFiles(map[string]string{
		"s.exp":     "SCHEMA s; (*" + strings.Repeat("x", 100_000) + "*) END_SCHEMA;",
		"long.yaml": strings.Repeat("\x00", 1<<20),
		"d.yaml":    "object: a\nprototypes:\n  a:\n    parts:\n      b: {is: b, count: 20000}\n  b: {}\n",
		"c.yaml":    "supplier: {code: s, name: s}\nclasses:\n  c:\n    properties: {d: {unit: mm}}\n    tables: [{key: d, file: t.csv}]\n",
		"t.csv":     strings.Repeat("1,2\n", 10_000),
		"m.msh":     sample.LayeredCube(20), "p.yaml": "unit: m\n",
	})
	wantTooLarge(acme, AddSchema, AddSchemaRequest{Files: []string{"s.exp"}}, others)
	wantTooLarge(acme, DefineDesign, Authored{File: "long.yaml"}, others)
	wantTooLarge(acme, DefineDesign, Authored{File: "d.yaml"}, others)
	wantTooLarge(acme, ImportCatalogue, Authored{File: "c.yaml"}, others)
	wantTooLarge(acme, ImportStudy, StudyRequest{Authored: Authored{File: "m.msh"}, Physics: "p.yaml"}, others)
	wantTooLarge(acme, SetPhysics, PhysicsRequest{Reference: Reference{Ref: "m"}, Text: strings.Repeat("- 1\n", 10_000)})
	if listed := must(acme, List, Scope{}); len(listed.Models) > 0 {
		t.Errorf("%v was stored", listed.Models)
	}
}

func TestFilesOrLinksThatMultiplyAreRefused(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.limitMemory(4 << 20)
	files := map[string]string{}
	const tiers = 12
	for tier := range tiers {
		root := sample.TextPart{ID: 10, Number: fmt.Sprint("root", tier)}
		a, b := sample.TextPart{ID: 20, Number: "a"}, sample.TextPart{ID: 30, Number: "b"}
		text, next := root.String()+a.String()+b.String()+root.Uses(40, a)+root.Uses(41, b), fmt.Sprint("t", tier+1, ".stp")
		acme.importGraph(fmt.Sprint("t", tier), corpus.Parse(t, sample.Unnest(text)))
		files[fmt.Sprint("t", tier, ".stp")] = corpus.Wrap(sample.Unnest(text + a.InFile(50, next) + b.InFile(60, next)))
	}
	for tier := range tiers - 1 {
		for _, part := range []string{"a", "b"} {
			from := PartID{Model: fmt.Sprint("t", tier), Part: part}
			must(acme, NewLink, LinkRequest{PartID: from, Reference: Reference{Ref: fmt.Sprint("t", tier+1)}})
		}
	}
	wantTooLarge(acme, Import, ImportRequest{StepFile: StepFile{File: "t0.stp"}, Model: "all"}, textFiles(files))
	wantTooLarge(acme, Export, ExportRequest{Target: Target{Ref: "t0"}, Assemble: true, AllowGaps: true})
}

func TestAVersionThatIsTooLargeForTheNodeIsRefusedAndOthersAreStillFollowed(t *testing.T) {
	mesh := newMesh(t, "acme", "beta")
	acme, beta := mesh[0], mesh[1]
	for _, model := range []string{"large", "small"} {
		acme.importGraph(model, manyPoints(10, ""))
		must(acme, Grant, GrantRequest{Terms: Terms{GrantID: GrantID{Partner: "beta", Model: model}, Write: true}})
		must(beta, Follow, Reference{Ref: "acme/" + model})
	}
	beta.stopServing()
	acme.importGraph("large", manyPoints(50_000, ""))
	acme.importGraph("small", manyPoints(11, ""))
	beta.limitMemory(4 << 20)
	wantTooLarge(beta, Pull, PullRequest{Ref: "acme/large"})
	eventually(t, "the small model is followed", func() bool {
		return must(beta, Query, QueryRequest{Target: Target{Ref: "acme/small", Copy: true}}).Count == 11
	})

	acme.importGraph("long", manyPoints(100, strings.Repeat("x", 50_000)))
	acme.limitMemory(4 << 20)
	wantTooLarge(acme, Export, ExportRequest{Target: Target{Ref: "large"}})
	wantTooLarge(acme, Export, ExportRequest{Target: Target{Ref: "long"}})
	wantTooLarge(beta, Query, QueryRequest{Target: Target{Ref: "acme/small"}, Where: "SIZEOF([0:1000000]) > 0"})
}

func TestWhatAPartnerSendsCountsAgainstTheBudget(t *testing.T) {
	mesh := newMesh(t, "acme", "beta")
	acme, beta := mesh[0], mesh[1]
	acme.importGraph("m", manyPoints(4000, ""))
	must(acme, Grant, GrantRequest{Terms: Terms{GrantID: GrantID{Partner: "beta", Model: "m"}, Write: true}})
	beta.limitMemory(1 << 20)
	wantTooLarge(beta, Query, QueryRequest{Target: Target{Ref: "acme/m"}})

	beta.limitMemory(1 << 30)
	acme.limitMemory(4 << 20)
	edited := manyPoints(4000, strings.Repeat("x", 2000))
	change := api.PackedChange{Reference: Reference{Ref: "acme/m"}, Base: 1, Delta: replication.Delta(nil, edited), Digest: edited.Digest()}
	wantTooLarge(beta, writePacks, change)
}

func TestADiffCountsTheInstancesThatItLists(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", manyPoints(3000, "a"))
	acme.importGraph("m", manyPoints(3000, "b"))
	acme.limitMemory(4 << 20)
	must(acme, Diff, DiffRequest{From: "m@1", To: "m@2"})
	wantTooLarge(acme, Diff, DiffRequest{From: "m@1", To: "m@2", Instances: true})
}

func TestCachedVersionsGiveWayToWork(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", manyPoints(10, ""))
	load := func(ctx context.Context) *graph.Graph {
		s, err := acme.models.OwnSnapshot(ctx, "m")
		check(t, err)
		return s.Graph()
	}
	user, end := acme.memory.Open(t.Context(), memory.Terms{Patience: time.Minute})
	cached := load(user)
	acme.fillMemory()()
	if load(t.Context()) != cached {
		t.Error("a version that is in use was dropped")
	}
	end()
	acme.fillMemory()()
	if load(t.Context()) == cached {
		t.Error("the cache keeps its memory")
	}
}

func TestALargeBOMIsServedWithinASmallBudget(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	var text strings.Builder
	part := func(level, side int) sample.TextPart {
		return sample.TextPart{ID: 10 + 20*level + 10*side, Number: "p"}
	}
	for level := range 14 {
		for side := range 2 {
			text.WriteString(part(level, side).String())
			if level > 0 {
				id := 1000 + 10*level + 2*side
				text.WriteString(part(level, side).Uses(id, part(level-1, 0)) + part(level, side).Uses(id+1, part(level-1, 1)))
			}
		}
	}
	acme.importGraph("m", corpus.Parse(t, sample.Unnest(text.String())))
	acme.limitMemory(2 << 20)
	answer := acme.webUser("ann", op.Reader).expect(http.StatusOK, "GET /bom?ref=m", "")
	if got := strings.Count(answer, `"part"`); got != 1<<15-2 {
		t.Errorf("the answer has %d lines", got)
	}
	lines := inside(acme, BOM, BOMRequest{Target: Target{Ref: "m"}}).Lines
	if &lines[0].Children[0].Children[0] != &lines[1].Children[0].Children[0] {
		t.Error("the uses of an assembly do not share its lines")
	}
}
