package node

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// inside runs an operation in a serving node, without the socket that a command would cross.
func inside[Request, Result any](co *company, o *Operation[Request, Result], request Request) Result {
	result, err := o.invoke(co.t.Context(), co.node, localCall("", op.Attachments{}), request)
	if err != nil {
		co.t.Error(err)
	}
	return result
}

func (co *company) commitGraph(model string, g *graph.Graph) {
	build := func(*models.Snapshot, part21.ID) (*graph.Graph, error) { return g, nil }
	_, err := co.models.Commit(co.t.Context(), op.Internal(), models.Change{Model: model, Build: build})
	check(co.t, err)
}

func tiledGraph(b *testing.B, copies int) *graph.Graph {
	co, file := newCompany(b, "tiler"), filepath.Join(b.TempDir(), "tiled.stp")
	corpus.P21(b, "tile", as1(b), file, strconv.Itoa(copies))
	co.importPath("m", file)
	return co.exportGraph("m")
}

// movePoints moves some of the points that follow an index.
func movePoints(g *graph.Graph, from, n int, by float64) *graph.Graph {
	var moved []part21.Instance
	for _, in := range g.Instances()[from:] {
		if in.Type() == "CARTESIAN_POINT" && len(moved) < n {
			x, _ := in.Param(1).At(0).Float()
			moved = append(moved, in.WithParam(0, 1, part21.List(append([]part21.Value{part21.Real(x + by)}, in.Param(1).Slice()[1:]...)...)))
		}
	}
	return g.Edit(moved, nil)
}

func BenchmarkRemoteRequests(b *testing.B) {
	acme, beta := axleFor(b, hiding(sample.BrakePart))
	show := func() { inside(beta, Show, ShowRequest{Target: at("acme/axle"), ID: 8}) }
	one := corpus.Median(3000, show)
	var done atomic.Int64
	var clients sync.WaitGroup
	const seconds = 3
	for end, i := time.Now().Add(seconds*time.Second), 0; i < 32; i++ {
		clients.Go(func() {
			for ; time.Now().Before(end); done.Add(1) {
				show()
			}
		})
	}
	clients.Wait()
	corpus.Figure("one remote instance, sealed and authorised", "under 1 ms; 3,000 a second", one < time.Millisecond && done.Load() >= 3000*seconds,
		"%v; %d a second from 32 clients", one, done.Load()/seconds)

	// The two are timed in turn, and the view hides one small part, so that they do the same work.
	acme.grant(beta, "axle", hiding(sample.NutPart))
	var took [2][]time.Duration
	for i := range 2000 {
		request := QueryRequest{Target: Target{Ref: "axle", AsPartner: []string{"", "beta"}[i%2]}, Type: "cartesian_point", Where: "coordinates[1] > 0", Count: true}
		took[i%2] = append(took[i%2], corpus.Median(1, func() { inside(acme, Query, request) }))
	}
	own, viewed := corpus.MedianOf(took[0]), corpus.MedianOf(took[1])
	corpus.Figure("a query through a view", "1.2 × the owner's own", viewed <= own*12/10, "%v against %v", viewed, own)
}

func BenchmarkCommitToSubscriber(b *testing.B) {
	acme, beta := axleFor(b, Terms{})
	arrived, g := make(chan struct{}), sample.Axle(sample.Options{})
	events := Watch(b.Context(), beta.client, EventFilter{}, must(beta, Events, EventsRequest{}).Cursor)
	go func() {
		for _, err := range events {
			if err != nil && b.Context().Err() == nil {
				b.Error(err)
			}
			arrived <- struct{}{}
		}
	}()
	took := corpus.Median(101, func() {
		g = movePoints(g, 100, 1, 1)
		acme.commitGraph("axle", g)
		<-arrived
	})
	corpus.Figure("from the start of a commit to a partner's subscriber", "under 20 ms", took < 20*time.Millisecond, "%v", took)
}

func numbered(prefix string, n int) (names []string) {
	for i := range n {
		names = append(names, prefix+strconv.Itoa(i))
	}
	return names
}

func BenchmarkFind(b *testing.B) {
	all := newMesh(b, numbered("node", 21)...)
	for _, co := range all[1:] {
		co.importGraph("m", manyParts(b, co.company, 5000))
		co.grant(all[0], "m", Terms{})
	}
	find := func() {
		if found := must(all[0], Find, SearchRequest{Text: "bracket 4321"}); len(found.Results) != 20 {
			b.Fatalf("got %+v", found)
		}
	}
	first, took := corpus.Median(1, find), corpus.Median(51, find)
	corpus.Figure("`find` across 20 nodes with 100,000 parts", "under 100 ms", took < 100*time.Millisecond, "%v; the first time, %v", took, first)
}

func BenchmarkAThousandModels(b *testing.B) {
	all, g := newMesh(b, "acme", "beta"), tiledGraph(b, 13)
	acme, beta := all[0], all[1]
	add := func(model string) {
		// Every pack differs from model to model, as it would between real ones.
		acme.commitGraph(model, movePoints(g, 0, g.Len(), rand.Float64()))
		acme.grant(beta, model, Terms{})
	}
	read := func(ref func() string) [2]time.Duration {
		return [2]time.Duration{
			corpus.Median(301, func() { inside(beta, BOM, BOMRequest{Target: at(ref())}) }),
			corpus.Median(301, func() { inside(beta, Query, QueryRequest{Target: at(ref()), Type: "product"}) }),
		}
	}
	same := func() string { return "acme/m0" }
	add("m0")
	alone := read(same)
	for _, model := range numbered("m", 1000)[1:] {
		add(model)
	}
	among, scattered := read(same), read(func() string { return fmt.Sprint("acme/m", rand.IntN(1000)) })
	for i, work := range []string{"remote `bom`", "remote query by type"} {
		corpus.Figure(work+", among 1,000 models of 83,000 instances", "1.5 × with one model", among[i] <= alone[i]*3/2,
			"%v against %v; on a model chosen at random each time, %v", among[i], alone[i], scattered[i])
	}
}

func BenchmarkAHundredVersions(b *testing.B) {
	co, g := newMesh(b, "acme")[0], tiledGraph(b, 106)
	must(co, Configure, Settings{KeepOriginals: new(0)})
	size := func() float64 {
		must(co, GC, struct{}{})
		return float64(must(co, GC, struct{}{}).BytesBefore) / 1e6
	}
	co.importGraph("m", g)
	first := size()
	for i := range 100 {
		g = movePoints(g, i*6425+1000, 200, 0.25)
		co.importGraph("m", g)
	}
	all := size()
	corpus.Figure("disk for 100 more versions of 50 MB, each with 200 points moved", "twice the first", all < 2*first, "%.1f MB against %.1f MB", all, first)
}
