package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const scriptFolder = "testdata/script"

// scriptCommands is what a script can say, besides testscript's own commands. Each method tells its use.
var scriptCommands = map[string]func(*script, []string){
	"stepmesh":     (*script).stepmesh,
	"exits":        (*script).exits,
	"as-shown":     (*script).asShown,
	"capture":      (*script).capture,
	"await":        (*script).await,
	"interrupt":    (*script).interrupt,
	"mesh":         (*script).mesh,
	"sample":       (*script).sample,
	"replace":      (*script).replace,
	"api":          (*script).api,
	"free-address": (*script).freeAddress,
	"nats-cluster": (*script).natsCluster,
	"receiver":     (*script).receiver,
}

// TestManual runs the scripts, which are named after the pages that they follow.
func TestManual(t *testing.T) {
	examples := manualExamples(t)
	commands := map[string]func(*testscript.TestScript, bool, []string){}
	for name, command := range scriptCommands {
		commands[name] = func(ts *testscript.TestScript, negated bool, args []string) {
			if negated {
				ts.Fatalf("%s cannot be negated: for a command that fails, use exits", name)
			}
			s := ts.Value(scriptKey{}).(*script)
			s.ts = ts
			command(s, args)
		}
	}
	setup := func(env *testscript.Env) error {
		env.Setenv(actAsProgram, "1")
		env.Setenv("GORACE", "atexit_sleep_ms=0")
		env.Setenv("STEPMESH_DIR", "node")
		env.Setenv("STEPMESH_USER", "engineer")
		s := &script{t: env.T().(testing.TB), env: env.Vars, examples: examples}
		env.Values[scriptKey{}] = s
		env.Defer(s.stopJobs)
		return copyExamples(env.WorkDir)
	}
	testscript.Run(t, testscript.Params{Dir: scriptFolder, Setup: setup, Cmds: commands})
}

// copyExamples puts the example files where the manual, read at the top of the repository, finds them.
func copyExamples(work string) error {
	for _, folder := range []string{"schemas/design/examples", "schemas/plib/examples"} {
		if err := os.CopyFS(filepath.Join(work, folder), os.DirFS(filepath.Join("../..", folder))); err != nil {
			return err
		}
	}
	return nil
}

type scriptKey struct{}

// script is the state of one running script.
type script struct {
	t        testing.TB
	ts       *testscript.TestScript
	env      []string
	examples []example
	lastArgs []string
	jobs     []*job // the newest is last
}

// job is something that runs in the background of a script.
type job struct {
	output testkit.Log
	stop   func() error
	ended  chan struct{}
}

// stepmesh ARG... [&] runs the program, which must succeed. With & it runs in the background, where serve is awaited
// until it is ready.
func (s *script) stepmesh(args []string) {
	if args[len(args)-1] != "&" {
		s.run(0, args...)
		return
	}
	s.start(args[:len(args)-1]...)
	if slices.Contains(args, "serve") {
		s.await([]string{`sign in .*\n`})
	}
}

// exits STATUS stepmesh ARG... runs the program, which must end with that status.
func (s *script) exits(args []string) {
	status, err := strconv.Atoi(args[0])
	if err != nil || args[1] != "stepmesh" {
		s.ts.Fatalf("usage: exits STATUS stepmesh ARG...")
	}
	s.run(status, args[2:]...)
}

func (s *script) run(want int, args ...string) {
	s.lastArgs = args
	got := 0
	err := s.ts.Exec(program, args...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		s.ts.Check(err)
	}
	if got != want {
		s.ts.Fatalf("stepmesh %q exited with %d, want %d", args, got, want)
	}
}

// start does not use testscript's own background commands, whose output cannot be read until they end.
func (s *script) start(args ...string) {
	j := &job{ended: make(chan struct{})}
	process := exec.Command(program, args...)
	process.Dir = s.ts.MkAbs(".")
	process.Env = append(slices.Clone(s.env), "STEPMESH_DIR="+s.ts.Getenv("STEPMESH_DIR"))
	process.Stdout, process.Stderr = &j.output, &j.output
	s.ts.Check(process.Start())
	var result error
	go func() {
		result = process.Wait()
		close(j.ended)
	}()
	j.stop = func() error {
		if process.Process.Signal(os.Interrupt) != nil {
			_ = process.Process.Kill() // it has ended, or the system has no signals
		}
		<-j.ended
		return result
	}
	s.jobs = append(s.jobs, j)
}

func (s *script) stopJobs() {
	for _, j := range slices.Backward(s.jobs) {
		_ = j.stop() // a script that cares how a job ends says interrupt
	}
}

// await PATTERN ['ARG...']... waits until the newest job has printed a pattern, and makes all that it printed the
// standard output. Meanwhile it runs stepmesh with each list of arguments, over and over: a watch does not say when it
// has begun, so events must keep coming.
func (s *script) await(args []string) {
	j := s.jobs[len(s.jobs)-1]
	pattern := s.compile(args[0])
	deadline := time.After(time.Minute)
	for !pattern.MatchString(j.output.String()) {
		for _, command := range args[1:] {
			s.run(0, strings.Fields(command)...)
		}
		select {
		case <-j.ended:
			s.ts.Fatalf("the job ended while %q was awaited:\n%s", args[0], &j.output)
		case <-deadline:
			s.ts.Fatalf("the job never printed %q:\n%s", args[0], &j.output)
		case <-time.After(10 * time.Millisecond):
		}
	}
	fmt.Fprint(s.ts.Stdout(), &j.output)
}

// interrupt ends the newest job as Ctrl-C does. The job must then exit with 0.
func (s *script) interrupt([]string) {
	j := s.jobs[len(s.jobs)-1]
	s.jobs = s.jobs[:len(s.jobs)-1]
	if err := j.stop(); err != nil {
		s.ts.Fatalf("%v:\n%s", err, &j.output)
	}
}

// as-shown compares the last command's output with what the manual shows under that command.
func (s *script) asShown([]string) {
	got := s.ts.ReadFile("stdout")
	found := false
	for _, e := range s.examples {
		if e.output == "" || !slices.Equal(e.args, s.lastArgs) {
			continue
		}
		found = true
		if got != e.output {
			s.ts.Fatalf("%s shows other output:\n%s", e.page, e.output)
		}
	}
	if !found {
		s.ts.Fatalf("the manual shows no output for stepmesh %q", s.lastArgs)
	}
}

// capture NAME PATTERN sets a variable to the pattern's group in the standard output.
func (s *script) capture(args []string) {
	match := s.compile(args[1]).FindStringSubmatch(s.ts.ReadFile("stdout"))
	if len(match) != 2 {
		s.ts.Fatalf("no match with one group for %q", args[1])
	}
	s.ts.Setenv(args[0], match[1])
}

func (s *script) compile(pattern string) *regexp.Regexp {
	compiled, err := regexp.Compile("(?m)" + pattern)
	s.ts.Check(err)
	return compiled
}

// mesh FOUNDER MEMBER... forms a mesh, in folders named after the companies. Only the founder serves, and the commands
// that follow are its own until the script sets STEPMESH_DIR.
func (s *script) mesh(names []string) {
	s.ts.Setenv("STEPMESH_DIR", names[0])
	s.run(0, "init", names[0])
	s.stepmesh([]string{"serve", "--http", "127.0.0.1:0", "--broker-listen", "127.0.0.1:0", "&"})
	for _, name := range names[1:] {
		s.run(0, "invite", name)
		s.run(0, "--dir", name, "join", strings.TrimSpace(s.ts.ReadFile("stdout")))
	}
}

// sample NAME FILE writes a generated input.
func (s *script) sample(args []string) {
	var g *graph.Graph
	switch args[0] {
	case "axle":
		g = sample.Axle(sample.Options{})
	case "axle-with-wider-hole":
		g = sample.Axle(sample.Options{SeatHole: 16, Renumber: 2})
	case "bearing":
		g = sample.Bearing(sample.Options{})
	case "bearing-with-10-balls":
		g = sample.Bearing(sample.Options{Balls: 10})
	case "bearing-with-11-balls":
		g = sample.Bearing(sample.Options{Balls: 11})
	case "cube":
		s.write(args[1], []byte(sample.LayeredCube(4)))
		return
	default:
		s.ts.Fatalf("no sample is called %s", args[0])
	}
	var file bytes.Buffer
	s.ts.Check(part21.Write(&file, g.Header(), g.Instances()))
	s.write(args[1], file.Bytes())
}

// replace FILE OLD NEW edits a file.
func (s *script) replace(args []string) {
	text := s.ts.ReadFile(args[0])
	if !strings.Contains(text, args[1]) {
		s.ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	s.write(args[0], []byte(strings.ReplaceAll(text, args[1], args[2])))
}

func (s *script) write(name string, content []byte) {
	s.ts.Check(os.WriteFile(s.ts.MkAbs(name), content, 0o600))
}

// api PATH [--data-binary @FILE] is the shell function of docs/http.md, for the node at $HTTP, with $TOKEN.
func (s *script) api(args []string) {
	method, body := http.MethodGet, ""
	if len(args) == 3 {
		method, body = http.MethodPost, s.ts.ReadFile(strings.TrimPrefix(args[2], "@"))
	}
	request, err := http.NewRequest(method, s.ts.Getenv("HTTP")+"/api/v1"+args[0], strings.NewReader(body))
	s.ts.Check(err)
	request.Header.Set("Authorization", "Bearer "+s.ts.Getenv("TOKEN"))
	if body != "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl does
	}
	response, err := http.DefaultClient.Do(request)
	s.ts.Check(err)
	defer response.Body.Close()
	_, err = io.Copy(s.ts.Stdout(), response.Body)
	s.ts.Check(err)
	if response.StatusCode >= http.StatusMultipleChoices {
		s.ts.Fatalf("got %s", response.Status)
	}
}

// free-address NAME... sets variables to loopback addresses on which a node can listen.
func (s *script) freeAddress(names []string) {
	for _, name := range names {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		s.ts.Check(err)
		defer listener.Close() // only at the end, so that the addresses differ
		s.ts.Setenv(name, listener.Addr().String())
	}
}

// nats-cluster starts two routed servers at $NATS_A and $NATS_B, with TLS under ca.pem and the manual's login, and a
// leaf node of the first at $NATS_LEAF.
func (s *script) natsCluster([]string) {
	config, caFile := testkit.Certificate(s.t)
	s.write("ca.pem", []byte(s.ts.ReadFile(caFile)))
	member := func(routes []*url.URL, leafAddress string) *natsserver.Server {
		options := &natsserver.Options{
			Username: "stepmesh", Password: "secret", TLSConfig: config, TLSTimeout: 60, AuthTimeout: 60, Routes: routes,
			Cluster: natsserver.ClusterOpts{Name: "stepmesh", Host: "127.0.0.1", Port: natsserver.RANDOM_PORT, PoolSize: -1},
		}
		if leafAddress != "" {
			address := netip.MustParseAddrPort(leafAddress)
			options.LeafNode = natsserver.LeafNodeOpts{Host: address.Addr().String(), Port: int(address.Port())}
		}
		return testkit.NATS(s.t, options)
	}
	s.freeAddress([]string{"NATS_HUB"})
	hub := s.ts.Getenv("NATS_HUB")
	a := member(nil, hub)
	b := member(natsserver.RoutesFromStr("nats://"+a.ClusterAddr().String()), "")
	remote := &natsserver.RemoteLeafOpts{URLs: natsserver.RoutesFromStr("nats://stepmesh:secret@" + hub)}
	leaf := testkit.NATS(s.t, &natsserver.Options{LeafNode: natsserver.LeafNodeOpts{Remotes: []*natsserver.RemoteLeafOpts{remote}}})
	testkit.Eventually(s.t, "the servers are connected", func() bool { return b.NumRoutes() > 0 && a.NumLeafNodes() > 0 })
	s.ts.Setenv("NATS_A", a.Addr().String())
	s.ts.Setenv("NATS_B", b.Addr().String())
	s.ts.Setenv("NATS_LEAF", leaf.Addr().String())
}

// receiver starts a web server at $RECEIVER, as a job that prints the path and the body of each request.
func (s *script) receiver([]string) {
	j := &job{}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a script sees what is missing
		fmt.Fprintf(&j.output, "%s %s\n", r.URL.Path, body)
	}))
	j.stop = func() error {
		server.Close()
		return nil
	}
	s.jobs = append(s.jobs, j)
	s.ts.Setenv("RECEIVER", server.URL)
}
