package node

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
)

// Each of 50 nodes shares a model with the next five, follows one, watches all, and about five times a second reads,
// searches, pulls, commits or asks for what it may not see.
func BenchmarkFiftyNodesForTenMinutes(b *testing.B) {
	const nodes, length = 50, 10 * time.Minute
	all, bearing := newMesh(b, numbered("node", nodes)...), sample.Bearing(sample.Options{})
	for i, co := range all {
		co.importGraph("m", bearing)
		for ahead := range 5 {
			co.grant(all[(i+ahead+1)%nodes], "m", hiding(sample.CagePart))
		}
	}
	var operations, refusals, failures, events atomic.Int64
	var working sync.WaitGroup
	end := time.Now().Add(length)
	for i, co := range all {
		model := func(behind int) string { return all[(i+nodes-behind)%nodes].company + "/m" }
		must(co, Follow, Reference{Ref: model(1)})
		go func() {
			for _, err := range Watch(b.Context(), co.client, EventFilter{}, "") {
				if events.Add(1); err != nil && b.Context().Err() == nil {
					b.Error(err)
				}
			}
		}()
		working.Go(func() {
			for random := rand.New(rand.NewPCG(uint64(i), 0)); time.Now().Before(end); operations.Add(1) {
				time.Sleep(time.Duration(random.IntN(400)) * time.Millisecond)
				var err error
				switch ref, choice := model(1+random.IntN(5)), random.IntN(100); {
				case choice == 0:
					co.commitGraph("m", movePoints(bearing, 0, 20, random.Float64()))
				case choice == 1:
					var found SearchResult
					if found, err = Find.Call(b.Context(), co.client, SearchRequest{Text: "ball"}); len(found.Gaps) > 0 {
						err = errors.New(found.Gaps[0].Detail)
					}
				case choice < 5:
					_, err = Pull.Call(b.Context(), co.client, PullRequest{Ref: ref})
				case choice < 10:
					mustFail(co, ErrNotFound, BOM, BOMRequest{Target: at(model(9))})
					refusals.Add(1)
				case choice < 50:
					_, err = BOM.Call(b.Context(), co.client, BOMRequest{Target: at(ref)})
				default:
					_, err = Query.Call(b.Context(), co.client, QueryRequest{Target: at(ref), Type: "circle", Where: "radius > 25"})
				}
				if err != nil && failures.Add(1) < 5 {
					b.Error(err)
				}
			}
		})
	}
	var heap [3]float64
	var goroutines [3]int
	for i, minutesLeft := range []time.Duration{6, 3, 0} {
		time.Sleep(time.Until(end.Add(-minutesLeft*time.Minute - 5*time.Second)))
		var memory runtime.MemStats
		runtime.GC()
		runtime.GC() // the first leaves what is in pools
		runtime.ReadMemStats(&memory)
		heap[i], goroutines[i] = float64(memory.HeapAlloc)/1e6, runtime.NumGoroutine()
	}
	working.Wait()
	corpus.Figure("50 nodes in one process for 10 minutes", "no error; flat memory and goroutines",
		failures.Load() == 0 && heap[2] < 1.1*heap[0] && goroutines[2] < goroutines[0]*11/10,
		"%d operations, %d events, %d intended refusals, %d errors; at minutes 4, 7 and 10, heap %s MB and %v goroutines",
		operations.Load(), events.Load(), refusals.Load(), failures.Load(), fmt.Sprintf("%.0f", heap), goroutines)
}
