package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The test binary is stepmesh when this is set, so tests run real processes with no build step.
const actAsProgram = "STEPMESH_TEST_ACT_AS_PROGRAM"

var program, _ = os.Executable()

func TestMain(m *testing.M) {
	if os.Getenv(actAsProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

var (
	check = testkit.Check
	slow  = testkit.Slow
)

// company is a node's directory, and a folder in which its user types commands.
type company struct {
	t           testing.TB
	dir, folder string
	env         []string
	program     string       // if not this build
	log         *testkit.Log // of serve, if a test reads it

	node.Serving
	server *exec.Cmd
}

func newCompany(t testing.TB) *company {
	co := &company{t: t, dir: filepath.Join(t.TempDir(), "node"), folder: t.TempDir()}
	t.Cleanup(co.kill)
	return co
}

// newMesh returns serving nodes that know one another. The first is the founder, and hosts the broker.
func newMesh(t testing.TB, names ...string) []*company {
	t.Helper()
	founder := newCompany(t)
	founder.run("init", names[0])
	founder.serve("--broker-listen", "127.0.0.1:0")
	all := []*company{founder}
	for _, name := range names[1:] {
		member := newCompany(t)
		member.run("join", jsonOf[struct{ Code string }](founder, "invite", name).Code)
		member.serve()
		all = append(all, member)
	}
	return all
}

func (co *company) command(args ...string) *exec.Cmd {
	process := exec.Command(cmp.Or(co.program, program), args...)
	process.Dir = co.folder
	// The race detector would otherwise sleep for a second at each exit.
	process.Env = append(os.Environ(), actAsProgram+"=1", "STEPMESH_DIR="+co.dir, "GORACE=atexit_sleep_ms=0")
	process.Env = append(process.Env, co.env...)
	return process
}

// outcome is what a command printed, and its exit status.
type outcome struct {
	stdout, stderr string
	status         int
}

func (co *company) try(args ...string) outcome {
	co.t.Helper()
	var stdout, stderr bytes.Buffer
	process := co.command(args...)
	process.Stdout, process.Stderr = &stdout, &stderr
	if err := process.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		co.t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), process.ProcessState.ExitCode()}
}

// expect runs a command that must end with an exit status.
func (co *company) expect(status int, args ...string) outcome {
	co.t.Helper()
	got := co.try(args...)
	if got.status != status {
		co.t.Fatalf("stepmesh %q exited with %d, want %d\n%s%s", args, got.status, status, got.stdout, got.stderr)
	}
	return got
}

// run runs a command that must succeed, and returns its standard output.
func (co *company) run(args ...string) string {
	co.t.Helper()
	return co.expect(0, args...).stdout
}

func jsonOf[T any](co *company, args ...string) (result T) {
	co.t.Helper()
	check(co.t, json.Unmarshal([]byte(co.run(append(args, "--json")...)), &result))
	return result
}

// serve starts the node in a process of its own, and waits until it is ready.
func (co *company) serve(args ...string) {
	co.t.Helper()
	log := co.t.Output()
	if co.log != nil {
		log = co.log
	}
	if !co.tryToServe(log, args...) {
		co.t.Fatal("serve ended before it was ready")
	}
}

func (co *company) tryToServe(log io.Writer, args ...string) (ready bool) {
	co.t.Helper()
	co.server = co.command(append([]string{"serve", "--json", "--http", "127.0.0.1:0"}, args...)...)
	co.server.Stderr = log
	output, err := co.server.StdoutPipe()
	check(co.t, err)
	check(co.t, co.server.Start())
	line, err := bufio.NewReader(output).ReadBytes('\n')
	if err != nil {
		return false
	}
	co.Serving = node.Serving{}
	check(co.t, json.Unmarshal(line, &co.Serving))
	return true
}

// kill ends the serving process without warning.
func (co *company) kill() {
	if co.server != nil && co.server.Process != nil {
		_ = co.server.Process.Kill()
		_ = co.server.Wait()
	}
	co.server = nil
}

func (co *company) path(name string) string { return filepath.Join(co.folder, name) }

// write puts a file in the user's folder, and returns its name.
func (co *company) write(name, content string) string {
	co.t.Helper()
	check(co.t, os.WriteFile(co.path(name), []byte(content), 0o600))
	return name
}

func (co *company) writeGraph(name string, g *graph.Graph) string {
	co.t.Helper()
	var file strings.Builder
	check(co.t, part21.Write(&file, g.Header(), g.Instances()))
	return co.write(name, file.String())
}

func (co *company) read(name string) string {
	co.t.Helper()
	content, err := os.ReadFile(co.path(name))
	check(co.t, err)
	return string(content)
}

func wantContains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
