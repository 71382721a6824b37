package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node"
)

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never true: %s", what)
		}
	}
}

// heavy writes the axle with a mass that tells which round wrote it.
func (co *company) heavy(part string, round int) string {
	return co.writeGraph("axle.stp", sample.Axle(sample.Options{Masses: map[string]float64{part: float64(1000 + round)}, Renumber: uint64(round)}))
}

func TestAKillAtAnyMomentLosesNothingThatWasAcknowledged(t *testing.T) {
	slow(t)
	rounds := 25
	if os.Getenv("STEPMESH_TEST_ALL") != "" {
		rounds = 200
	}
	all := newMesh(t, "acme", "beta")
	acme, co := all[0], all[1]
	co.kill()
	acme.run("import", acme.heavy(sample.BeamPart, 0))
	acme.run("grant", "beta", "axle")
	co.run("import", co.heavy(sample.BeamPart, 0))

	random, usual, killed := rand.New(rand.NewPCG(9, 0)), map[string]time.Duration{}, 0
	acknowledged := map[string]int{} // the round whose mass each version has
	for round := 1; round <= rounds+5; round++ {
		var args []string
		switch round % 5 {
		case 0:
			args = []string{"import", co.heavy(sample.BeamPart, round)}
		case 1:
			acme.run("import", acme.heavy(sample.BeamPart, round))
			args = []string{"pull", "acme/axle"}
		case 2:
			co.run("import", co.heavy(sample.BeamPart, round), "--branch", fmt.Sprint("b", round))
			args = []string{"merge", "axle", fmt.Sprint("b", round)}
		case 3:
			args = []string{"gc"}
		case 4:
			args = []string{"backup", "-o", "node.backup"}
		}
		// The first run of each command is timed, and a later one is killed somewhere in its length.
		var output strings.Builder
		process, start := co.command(append(args, "--json")...), time.Now()
		process.Stdout = &output
		check(t, process.Start())
		if length := usual[args[0]]; length > 0 {
			time.AfterFunc(time.Duration((0.3+0.8*random.Float64())*float64(length)), func() { _ = process.Process.Kill() })
		}
		if err := process.Wait(); process.ProcessState.ExitCode() > 0 {
			t.Fatalf("%v: %v", args, err)
		} else if err != nil {
			killed++
		} else if usual[args[0]] == 0 {
			usual[args[0]] = time.Since(start)
		}
		var made node.Source
		if json.Unmarshal([]byte(output.String()), &made) == nil && made.Version > 0 {
			acknowledged[describeSource(made)] = round
		}
		co.run("check")
		if _, err := os.Stat(co.path("node.backup")); err == nil && args[0] == "backup" {
			newCompany(t).run("restore", co.path("node.backup"))
		}
	}
	for ref, round := range acknowledged {
		wantContains(t, co.run("export", ref, "--copy", "-o", "-"), fmt.Sprintf("MASS_MEASURE(%d.)", 1000+round))
	}
	for _, version := range jsonOf[[]node.LogEntry](co, "log", "axle", "--all") {
		wantContains(t, co.run("query", fmt.Sprint("axle@", version.Version), "--count"), "7480")
	}
	if t.Logf("%d of %d commands were killed before their end", killed, rounds); killed == 0 {
		t.Error("nothing was killed")
	}
}

// subscriber is a watch that resumes from the last event that it printed.
type subscriber struct {
	co       *company
	mu       sync.Mutex
	cursor   string
	versions []int
	stop     func()
}

func (s *subscriber) start() {
	process := s.co.command("watch", "acme", "--kind", "version", "--json", "--since", s.cursor)
	output, err := process.StdoutPipe()
	check(s.co.t, err)
	check(s.co.t, process.Start())
	var reading sync.WaitGroup
	reading.Go(func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			var event node.Event
			if s.mu.Lock(); json.Unmarshal(lines.Bytes(), &event) == nil {
				s.cursor, s.versions = event.Cursor, append(s.versions, event.Data.Version)
			}
			s.mu.Unlock()
		}
	})
	s.stop = sync.OnceFunc(func() { _ = process.Process.Kill(); reading.Wait(); _ = process.Wait() })
	s.co.t.Cleanup(s.stop)
}

// wantVersions waits for the last version, and then wants each from 2 on, once and in order.
func (s *subscriber) wantVersions(last int) {
	eventually(s.co.t, "the watch has the last version", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return slices.Contains(s.versions, last)
	})
	s.stop()
	for i, version := range s.versions {
		if version != i+2 {
			s.co.t.Fatalf("event %d is of version %d", i, version)
		}
	}
}

// commit makes a version of the model m that differs from all before it.
func commit(t testing.TB, client *node.Client, number int) {
	files := fstest.MapFS{"m.stp": {Data: []byte(corpus.Wrap("#1=PRODUCT('p','" + strconv.Itoa(number) + "','',());"))}}
	_, err := node.Import.Call(context.Background(), client, node.ImportRequest{StepFile: node.StepFile{File: "m.stp"}}, node.WithFiles(files))
	check(t, err)
}

func TestAWatchAndAWebhookMissNothingWhileEveryProcessIsKilled(t *testing.T) {
	slow(t)
	const commits = 1000
	all := newMesh(t, "broker", "acme", "beta")
	acme, beta := all[1], all[2]
	var posted sync.Map
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var event node.Event
		if json.NewDecoder(r.Body).Decode(&event) == nil {
			posted.Store(event.Data.Version, true)
		}
	}))
	defer receiver.Close()
	client := node.NewClient(acme.dir)
	defer client.Close()
	commit(t, client, 0)
	acme.run("grant", "beta", "m")
	beta.run("webhook", "add", receiver.URL, "--since", "start")
	watcher := &subscriber{co: beta, cursor: "start"}
	watcher.start()
	for i := 1; i <= commits; i++ {
		switch victim := all[i/100%3]; i % 100 {
		case 30:
			victim.kill()
		case 60:
			victim.serve()
		case 90:
			watcher.stop()
			watcher.start()
		}
		commit(t, client, i)
	}
	watcher.wantVersions(commits + 1)
	for version := 1; version <= commits+1; version++ {
		eventually(t, fmt.Sprint("the webhook has version ", version), func() bool { _, ok := posted.Load(version); return ok })
	}
}
