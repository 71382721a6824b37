package main

import (
	"bufio"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/plib/examples"
)

// life is a mesh of two companies that use every feature of the release. Its commands are those of the release, so
// newer features have no place here.
type life struct {
	t          *testing.T
	acme, beta *company

	typed  []string // the commands so far
	fields facts    // of the JSON that they printed

	token, revokedToken node.Token
	webhook             node.Webhook
	receiver            *hookReceiver
}

// do runs a command with --json, and notes its fields. The extra arguments are those that differ from run to run.
func (l *life) do(co *company, status int, line string, extra ...string) string {
	l.t.Helper()
	printed := co.expect(status, slices.Concat(strings.Fields(line), extra, []string{"--json"})...).stdout
	l.note(line, printed)
	return printed
}

func (l *life) doEach(co *company, lines ...string) {
	l.t.Helper()
	for _, line := range lines {
		l.do(co, 0, line)
	}
}

func (l *life) note(line, printed string) {
	l.t.Helper()
	l.typed = append(l.typed, line)
	for _, value := range decodeLines[any](l.t, printed) {
		l.fields.addFields(line+": ", value)
	}
}

// startFounder is company.serve, but keeps the line that it prints.
func (l *life) startFounder() {
	l.acme.server = l.acme.command("serve", "--json", "--http", "127.0.0.1:0", "--broker-listen", "127.0.0.1:0")
	l.acme.server.Stderr = l.t.Output()
	output, err := l.acme.server.StdoutPipe()
	check(l.t, err)
	check(l.t, l.acme.server.Start())
	line, err := bufio.NewReader(output).ReadString('\n')
	check(l.t, err)
	l.note("serve", line)
	l.acme.Serving = decodeLines[node.Serving](l.t, line)[0]
}

// newLife returns serving nodes, of which acme has something of every kind stored.
func newLife(t *testing.T, program string) *life {
	l := &life{t: t, acme: newCompany(t), beta: newCompany(t), fields: facts{}, receiver: newHookReceiver(t)}
	l.acme.program = program
	l.beta.program = program
	l.writeInputs()
	l.doEach(l.acme, "init acme")
	l.startFounder()
	l.do(l.beta, 0, "join", decodeLines[node.Invitation](t, l.do(l.acme, 0, "invite beta"))[0].Code)
	l.beta.serve()

	l.webhook = decodeLines[node.Webhook](t, l.do(l.acme, 0, "webhook add --kind release", l.receiver.url))[0]
	l.token = decodeLines[node.Token](t, l.do(l.acme, 0, "token create plm --role editor"))[0]
	l.revokedToken = decodeLines[node.Token](t, l.do(l.acme, 0, "token create gone"))[0]
	l.do(l.acme, 0, "token revoke", l.revokedToken.ID)

	l.doEach(l.beta, "import bearing.stp", "grant acme bearing --history --write")
	l.doEach(l.acme,
		"keys rotate", "config --keep-originals 5 --keep-event-days 90", "partners limit beta --rate 500",
		"import axle.stp -m First", "release axle A", "branch axle wide", "import wide.stp --as axle --branch wide",
		"merge axle wide", "branch axle idea", "revert axle@1 --branch idea",
		"pull beta/bearing", "follow beta/bearing", "link axle AX-3020 beta/bearing",
		"grant beta axle --level shape --hide-part AX-2020 --black-box AX-4000 --expires 30d",
		"import bearing.stp --as shared", "grant beta shared --write",
		"schema add gears.exp", "import gears.stp", "schema require gears",
		"catalog import screw.yaml --as screws", "grant beta screws --hide-property price",
		"design define rod.yaml", "design set rod length=3", "design set rod length=9 --branch long",
		"sim import layers.msh --physics physics.yaml --design axle", "sim solve layers")
	l.doEach(l.beta, "pull acme/axle", "checkout acme/shared -o work.stp", "checkin acme/shared ten.stp")
	l.doEach(l.acme, "checkout gears -o work.stp", "checkout beta/bearing -o work.stp")
	eventually(t, "the webhook has the release", func() bool { return l.delivered() == 1 })
	return l
}

func (l *life) delivered() int {
	l.t.Helper()
	hooks := jsonOf[[]node.Webhook](l.acme, "webhook", "list")
	if len(hooks) != 1 {
		l.t.Fatalf("there are %d webhooks, want 1", len(hooks))
	}
	return hooks[0].Delivered
}

func (l *life) writeInputs() {
	screw, err := fs.ReadFile(examples.Files, "screw.yaml")
	check(l.t, err)
	l.acme.write("screw.yaml", string(screw))
	l.acme.writeGraph("axle.stp", sample.Axle(sample.Options{}))
	l.acme.writeGraph("wide.stp", sample.Axle(sample.Options{SeatHole: 20}))
	l.acme.writeGraph("bearing.stp", sample.Bearing(sample.Options{}))
	l.acme.write("gears.exp", "SCHEMA gears; ENTITY gear; teeth : INTEGER; WHERE enough : teeth >= 12; END_ENTITY; END_SCHEMA;")
	l.acme.write("bad.exp", "SCHEMA s; ENTITY a; n : REEL; END_ENTITY; END_SCHEMA;")
	l.acme.write("gears.stp", "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"+
		"FILE_SCHEMA(('GEARS'));ENDSEC;DATA;#1=GEAR(40);#2=GEAR(7);ENDSEC;END-ISO-10303-21;")
	l.acme.write("rod.yaml", "object: rod\nprototypes:\n  rod:\n"+
		"    attributes: {length: real, mass: {type: real, formula: 2 * length}}\n    weak: {light: mass < 10}\n")
	l.acme.write("layers.msh", sample.LayeredCube(2))
	l.acme.write("physics.yaml",
		"formulation: scalar-potential\nregions: {lower: {mu_r: 300}, upper: {mu_r: 100}}\npotentials: {top: 0, bottom: 100}\n")
	l.beta.write("bearing.stp", l.acme.read("bearing.stp"))
	l.beta.writeGraph("ten.stp", sample.Bearing(sample.Options{Balls: 10}))
	l.acme.writeGraph("twelve.stp", sample.Bearing(sample.Options{Balls: 12}))
}

// The reads whose answers depend only on what acme has stored. Their timeouts keep a busy machine from making gaps.
var (
	ownersReads = []string{
		"ls --timeout 1m", "find bolt --timeout 1m", "where-used AX-3030 --timeout 1m", "bom axle --deep --timeout 1m",
		"log axle --all", "log shared --all", "bom axle@A --flat", "bom axle@idea", "diff axle@1 axle --instances",
		"query axle --type product", "query axle --type product --count", "show axle 8", "show axle 8 --users",
		"log beta/bearing --copy", "bom beta/bearing --copy",
		"grants", "explain beta axle 8", "bom axle --as-partner beta", "audit --action grant", "partners limit beta",
		"token list", "webhook list", "config", "watch acme --since start --no-follow", "watch --since start --as-partner beta",
		"schema list", "schema show gears", "schema show gears gear",
		"catalog show screws", "catalog show screws screw", "catalog select screws screw d=5", "catalog search d>4 --local",
		"design status rod@long", "design why rod mass", "design compare rod rod@long",
		"sim status layers", "sim probe layers 0.4,0.4,0.7", "sim energy layers", "sim flux layers top",
	}
	partnersReads = []string{
		"ls acme --timeout 1m", "log acme/axle", "bom acme/axle", "query acme/axle --type product",
		"catalog select acme/screws screw d=5", "watch acme --since start --no-follow",
	}
)

// wholeLife goes on to the commands that read, report faults and take away.
func wholeLife(t *testing.T, program string) *life {
	l := newLife(t, program)
	l.doEach(l.acme, ownersReads...)
	l.doEach(l.beta, partnersReads...)
	l.acme.write("grants.yaml", l.acme.run("grants", "--yaml"))
	l.doEach(l.acme,
		"version", "partners", "check", "grants apply grants.yaml", "grant beta layers --dry-run",
		"export axle -o out.stp", "sim export layers -o out.vtu", "catalog draw screws screw d=5 -o out.svg",
		"schema check gears.exp", "schema loss gears.exp", "schema gen idl gears.exp -o out.idl",
		"import twelve.stp --as shared")
	l.do(l.acme, exitFailed, "schema check bad.exp")
	l.do(l.acme, exitFailed, "validate gears")
	l.do(l.acme, exitFailed, "merge shared proposal-beta-1")
	l.do(l.acme, 0, "webhook remove", l.webhook.ID)
	l.doEach(l.acme,
		"unlock gears", "unlink axle AX-3020", "unfollow beta/bearing", "revoke beta axle", "remove gears", "gc",
		"backup -o acme.backup", "partners remove beta")
	l.acme.kill()
	l.doEach(l.acme, "restore acme.backup --force")
	l.beta.kill()
	return l
}

// hookReceiver keeps what a webhook posts.
type hookReceiver struct {
	url   string
	mu    sync.Mutex
	posts []hookPost
}

type hookPost struct {
	header http.Header
	body   []byte
}

func newHookReceiver(t *testing.T) *hookReceiver {
	receiver := &hookReceiver{}
	server := httptest.NewServer(receiver)
	t.Cleanup(server.Close)
	receiver.url = server.URL
	return receiver
}

func (h *hookReceiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.posts = append(h.posts, hookPost{r.Header.Clone(), body})
}

// releases returns the names of the releases that were posted, each of which must be signed with the secret.
func (h *hookReceiver) releases(t *testing.T, secret string) []string {
	t.Helper()
	verifier, err := webhooks.NewWebhook(secret)
	check(t, err)
	h.mu.Lock()
	defer h.mu.Unlock()
	var names []string
	for _, post := range h.posts {
		check(t, verifier.Verify(post.body, post.header))
		names = append(names, decodeLines[node.Event](t, string(post.body))[0].Data.Release)
	}
	return names
}
