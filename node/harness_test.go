package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// company is a real node that a test runs in this process. Its client reaches it as a command would.
type company struct {
	*server // nil while it does not serve
	t       testing.TB
	company string
	dir     string
	client  *Client
	options ServeOptions
	line    *slowlink.Link // to the broker, if the test has asked for links

	memoryLimit int64 // in place of the machine's, if set

	// overheardBy gets the replies to partners before they are sealed, since a partner need not run our code.
	overheardBy atomic.Pointer[sightings]
}

// newCompany returns a node that is in no mesh and does not serve.
func newCompany(t testing.TB, name string) *company {
	t.Helper()
	co := &company{t: t, company: name, dir: t.TempDir()}
	co.client = NewClient(co.dir)
	co.options = ServeOptions{
		HTTP: "127.0.0.1:0", Log: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError})),
	}
	t.Cleanup(func() {
		co.stopServing()
		check(t, co.client.Close())
	})
	return co
}

// newMesh returns serving nodes that know one another. The first is the founder, and hosts the broker.
func newMesh(t testing.TB, names ...string) []*company {
	t.Helper()
	return newMeshOn(t, BrokerOptions{}, names...)
}

// newMeshOn is newMesh on a broker of the test's own.
func newMeshOn(t testing.TB, broker BrokerOptions, names ...string) []*company {
	t.Helper()
	founder := newCompany(t, names[0])
	founder.options.BrokerListen, founder.options.Broker = "127.0.0.1:0", broker
	founder.withNode(func(n *node) { check(t, n.mesh.Init(founder.company)) })
	founder.serve()
	all := []*company{founder}
	for _, name := range names[1:] {
		all = append(all, founder.admit(name))
	}
	for _, co := range all {
		eventually(t, co.company+" knows every member", func() bool { return len(co.mesh.Partners()) == len(all)-1 })
	}
	return all
}

// openBroker starts a NATS server that lets anyone do anything, and returns its URL.
func openBroker(t testing.TB) string {
	url, _ := stoppableBroker(t)
	return url
}

func stoppableBroker(t testing.TB) (url string, stop func()) {
	t.Helper()
	s := testkit.NATS(t, &natsserver.Options{})
	return s.ClientURL(), s.Shutdown
}

func smallBroker(t testing.TB) string {
	return testkit.NATS(t, &natsserver.Options{MaxPayload: 8 << 10}).ClientURL()
}

// admit returns a new serving member of the founder's mesh.
func (co *company) admit(name string) *company {
	co.t.Helper()
	code, err := co.mesh.Invite(name, time.Hour, "")
	check(co.t, err)
	member := newCompany(co.t, name)
	var way BrokerOptions
	way, member.line = co.wayToBroker()
	member.withNode(func(n *node) { check(co.t, n.mesh.Join(co.t.Context(), code, way)) })
	member.serve()
	return member
}

func (co *company) serve() {
	co.t.Helper()
	s, err := newServer(context.Background(), co.dir, co.options)
	check(co.t, err)
	if co.memoryLimit > 0 {
		s.memory = newBudget(s.store, co.memoryLimit)
		s.federation.Memory = s.memory
	}
	s.answer = func(ctx context.Context, from mesh.Caller, name string, body []byte) ([]byte, error) {
		reply, err := s.federation.Answer(ctx, from, name, body)
		if spy := co.overheardBy.Load(); spy != nil {
			spy.add("reply to "+name, fmt.Sprint(string(reply), err))
		}
		return reply, err
	}
	check(co.t, s.start(context.Background()))
	co.server = s
	co.options.BrokerListen = "" // a restart takes the port that members know
}

func (co *company) stopServing() {
	if co.server != nil {
		check(co.t, co.stop())
		co.server = nil
	}
}

// withNode runs do on the open node, whether or not it serves.
func (co *company) withNode(do func(*node)) {
	co.t.Helper()
	if co.server != nil {
		do(co.node)
		return
	}
	check(co.t, co.client.tryToHold())
	co.client.whileHeld(do)
}

var (
	check      = testkit.Check
	eventually = testkit.Eventually
	slow       = testkit.Slow
)

// must runs an operation that has to succeed.
func must[Request, Result any](co *company, op *Operation[Request, Result], request Request, options ...Option) Result {
	co.t.Helper()
	result, err := op.Call(co.t.Context(), co.client, request, options...)
	if err != nil {
		co.t.Fatalf("%s: %s %+v: %v", co.company, op.spec.Name, request, err)
	}
	return result
}

// mustFail runs an operation that has to fail with an error of a kind, and returns its message.
func mustFail[Request, Result any](
	co *company, kind error, op *Operation[Request, Result], request Request, options ...Option,
) string {
	co.t.Helper()
	_, err := op.Call(co.t.Context(), co.client, request, options...)
	if !errors.Is(err, kind) {
		co.t.Fatalf("%s: %s %+v: got the error %v, want one of kind %v", co.company, op.spec.Name, request, err, kind)
	}
	return err.Error()
}

func oneFile(name string, content []byte) fs.FS { return fstest.MapFS{name: {Data: content}} }

func stepBytes(t testing.TB, g *graph.Graph) []byte {
	t.Helper()
	var file bytes.Buffer
	check(t, read.WriteStep(&file, g))
	return file.Bytes()
}

// importGraph imports a graph, such as one of internal/sample or corpus.Parse, by way of a file.
func (co *company) importGraph(model string, g *graph.Graph) ImportResult {
	co.t.Helper()
	request := ImportRequest{StepFile: StepFile{File: "model.stp"}, Model: model}
	return must(co, Import, request, WithFiles(oneFile(request.File, stepBytes(co.t, g))))
}

func (co *company) importPath(model, path string) ImportResult {
	co.t.Helper()
	request := ImportRequest{StepFile: StepFile{File: filepath.Base(path)}, Model: model}
	return must(co, Import, request, WithFiles(os.DirFS(filepath.Dir(path))))
}

func (co *company) exportBytes(request ExportRequest) []byte {
	co.t.Helper()
	var file bytes.Buffer
	must(co, Export, request, WithOutput(&file))
	return file.Bytes()
}

func (co *company) exportGraph(ref string) *graph.Graph {
	co.t.Helper()
	return corpus.Parse(co.t, string(co.exportBytes(ExportRequest{Target: Target{Ref: ref}})))
}

// exportPath returns the path of an exported file, for an outside checker.
func (co *company) exportPath(request ExportRequest) string {
	co.t.Helper()
	path := filepath.Join(co.t.TempDir(), "export.stp")
	check(co.t, os.WriteFile(path, co.exportBytes(request), 0o600))
	return path
}
