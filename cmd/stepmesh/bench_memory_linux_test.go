package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// heavyRequest is sent to a node that has just started.
type heavyRequest struct {
	work        string
	model       string // the instances of the model m, if there is one
	route, body string
	atOnce      int
	flags       []string
	under       float64 // megabytes
}

func (r heavyRequest) measure(b *testing.B) {
	co := newCompany(b)
	defer co.kill()
	if r.model != "" {
		co.run("import", co.writeGraph("m.stp", corpus.Parse(b, r.model)))
	}
	co.serve(r.flags...)
	token := jsonOf[node.Token](co, "token", "create", "ann", "--role", "editor").Token
	statuses := make([]int, max(r.atOnce, 1))
	var asking sync.WaitGroup
	for i := range statuses {
		asking.Go(func() {
			response := co.send(token, r.route, r.body)
			defer response.Body.Close()
			if _, err := io.Copy(io.Discard, response.Body); err == nil {
				statuses[i] = response.StatusCode
			}
		})
	}
	asking.Wait()
	slices.Sort(statuses)
	_, after, _ := strings.Cut(string(output(b, "cat", fmt.Sprintf("/proc/%d/status", co.server.Process.Pid))), "VmHWM:")
	var kibibytes float64
	_, err := fmt.Sscan(after, &kibibytes)
	check(b, err)
	peak := kibibytes * 1024 / 1e6
	corpus.Figure(r.work, fmt.Sprintf("under %.0f MB", r.under), peak < r.under, "%.0f MB, status %v", peak, statuses)
}

// doublingAssembly has two parts at each level, and each holds both of the next.
func doublingAssembly(levels int) string {
	part := func(level, side int) sample.TextPart {
		return sample.TextPart{ID: 10 + 20*level + 10*side, Number: fmt.Sprint(strings.Repeat("long name ", 16), level, side)}
	}
	text := part(0, 0).String() + part(0, 1).String()
	for level := 1; level < levels; level++ {
		for side := range 2 {
			above, id := part(level, side), 1000+10*level+2*side
			text += above.String() + above.Uses(id, part(level-1, 0)) + above.Uses(id+1, part(level-1, 1))
		}
	}
	return sample.Unnest(text)
}

// repeatingDelta returns the request that commits 400 MB of equal instances.
func repeatingDelta(b *testing.B) string {
	instances := slices.Repeat([]part21.Instance{part21.NewInstance(0, "thing", part21.String(strings.Repeat("x", 1000)))}, 400_000)
	for i := range instances {
		instances[i].ID = part21.ID(i + 1)
	}
	g, err := graph.New(part21.NewHeader("S"), instances)
	check(b, err)
	delta, err := json.Marshal(replication.Delta(nil, g))
	check(b, err)
	return fmt.Sprintf(`{"ref":"m","delta":%s,"digest":"%s"}`, delta, g.Digest())
}

func BenchmarkMemory(b *testing.B) {
	useReleaseBuild(b)
	large, err := os.ReadFile(tiled(b, 211))
	check(b, err)
	delta := repeatingDelta(b)
	for _, request := range []heavyRequest{
		{
			work: "a scene of patterns nested 8 deep", model: sample.Patterns(8, sample.Polyline(200)),
			route: "GET /api/v1/scene?ref=m", under: 500,
		},
		{
			work: "an SVG of 500,000 occurrences", model: sample.Tiers(sample.Polyline(17), 50, 100, 100),
			route: "GET /api/v1/export?ref=m&format=svg", under: 500,
		},
		{work: "three BOMs of a million lines at once", model: doublingAssembly(19), route: "GET /api/v1/bom?ref=m", atOnce: 3, under: 200},
		{
			work:  fmt.Sprintf("a delta of %d kB that repeats one instance", len(delta)*3/4000),
			route: "POST /api/v1/packs", body: delta, under: 300,
		},
		{
			work:  "60 MB of YAML",
			route: "POST /api/v1/catalog?file=c.yaml", body: "rows:\n" + strings.Repeat("- [1, 2, 3, 4]\n", 4_000_000), under: 500,
		},
		{
			work:  "six uploads of 100 MB to `/validate` at once, with `--memory 512MiB`",
			route: "POST /api/v1/validate?file=m.stp", body: string(large), atOnce: 6, flags: []string{"--memory", "512MiB"}, under: 590,
		},
	} {
		request.measure(b)
	}
}
