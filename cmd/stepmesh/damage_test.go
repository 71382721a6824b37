package main

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node"
)

const keyFile = "keys.json"

var remedyWords = regexp.MustCompile(`check --repair|restore .*backup`)

func TestADamagedDirectoryAnswersRightlyOrNotAtAllAndRevivesNoRight(t *testing.T) {
	slow(t)
	p := newPatient(t)
	targets := targetsIn(p.directories)
	rounds := 2 * len(targets)
	if os.Getenv("STEPMESH_TEST_ALL") != "" {
		rounds = 1000
	}
	noticed := 0
	for round := range rounds {
		// Each round has its own seed, so -run can repeat one alone.
		random, target := rand.New(rand.NewPCG(18, uint64(round))), targets[round%len(targets)]
		t.Run(fmt.Sprint("round ", round), func(t *testing.T) {
			damaged, how := target.damage(random)
			t.Log(how)
			co := newCompany(t)
			damaged.write(t, co.dir)
			answered := p.examine(co, p.admin, p.answers)
			checked := co.tryCalmly("check")
			if checked.status == 0 {
				if answered < len(p.answers) {
					t.Errorf("check finds nothing, but only %d of %d questions are answered", answered, len(p.answers))
				}
				return
			}
			noticed++
			if strings.Contains(checked.stderr, "upgrade stepmesh") { // a bit can turn the format's number into a later one
				return
			}
			if !remedyWords.MatchString(checked.stdout + checked.stderr) {
				t.Errorf("check names no remedy: %s%s", checked.stdout, checked.stderr)
			}
			if slices.Contains(target.names, keyFile) { // no repair can make keys
				directory{keyFile: target.sound[keyFile]}.write(t, co.dir)
			}
			p.repair(co)
		})
	}
	t.Logf("check found the damage in %d of %d rounds", noticed, rounds)
}

func TestAMemberWhomTheFounderRemovedStaysOutAfterARepair(t *testing.T) {
	slow(t)
	all := newMesh(t, "acme", "beta", "gamma")
	acme := all[0]
	acme.stop()
	acme.serve()
	acme.run("partners", "remove", "gamma")
	all[1].kill() // it has the newer roster, and would hand it back
	acme.kill()
	logs, err := filepath.Glob(filepath.Join(acme.dir, "db", "*.mem"))
	check(t, err)
	check(t, os.Remove(logs[0]))

	wantContains(t, acme.run("check", "--repair"), "removed gamma again")
	acme.serve()
	if partners := jsonOf[[]node.Partner](acme, "partners"); len(partners) != 1 || partners[0].Name != "beta" {
		t.Errorf("the partners are %+v, want beta alone", partners)
	}
}

// patient is a node with a history, as directories to damage, and what it must and must not answer.
type patient struct {
	directories map[string]directory // by how the node ended
	admin       string               // a token
	answers     map[string]string    // by route
	versions    map[string]string    // those answers that a repair cannot change
	revoked     []right
}

// right is held if a route answers with some words. A partner asks through its own node.
type right struct {
	name         string
	partner      *company
	token        string
	route, words string
}

func (r right) isHeld(co *company, admin string) bool {
	asked, token := co, r.token
	if r.partner != nil {
		asked = r.partner
	}
	if token == "" {
		token = admin
	}
	body, ok := asked.get(co.t, token, r.route)
	return ok && strings.Contains(body, r.words)
}

// newPatient spreads rights and their revocations over several runs, and so over several files. Some are the last commits.
func newPatient(t *testing.T) *patient {
	all := newMesh(t, "hub", "acme", "beta", "gamma")
	acme, beta, gamma := all[1], all[2], all[3]
	p := &patient{directories: map[string]directory{}, admin: acme.newToken("admin").Token}
	early, late := acme.newToken("early"), acme.newToken("late")
	betas, gammas := beta.newToken("admin").Token, gamma.newToken("admin").Token
	for _, model := range []string{"open", "early", "late"} {
		acme.run("import", acme.points(model, 1, 500))
		acme.run("grant", "beta", model)
	}
	acme.run("grant", "gamma", "open")
	p.revoked = []right{
		{name: "the early token", token: early.Token, route: "/me"},
		{name: "the late token", token: late.Token, route: "/me"},
		{name: "the early grant", partner: beta, token: betas, route: "/export?ref=acme/early"},
		{name: "the late grant", partner: beta, token: betas, route: "/export?ref=acme/late"},
		{name: "the late grant's listing", route: "/grants", words: `"late"`},
		{name: "the removed member's grant", partner: gamma, token: gammas, route: "/export?ref=acme/open"},
		{name: "the removed member's listing", route: "/partners", words: `"gamma"`},
	}
	for _, r := range p.revoked {
		eventually(t, r.name+" works before it is revoked", func() bool { return r.isHeld(acme, p.admin) })
	}
	acme.stop()
	acme.run("token", "revoke", early.ID)
	acme.run("import", acme.points("open", 2, 500))
	acme.run("revoke", "beta", "early")
	acme.serve()
	acme.run("import", acme.points("open", 3, 500))
	acme.run("partners", "remove", "gamma")
	acme.run("revoke", "beta", "late")
	acme.run("token", "revoke", late.ID)

	p.versions = acme.answersTo(p.admin, "/export?ref=open@1", "/export?ref=open@2", "/export?ref=open@3", "/export?ref=late@1")
	p.answers = acme.answersTo(p.admin, "/export?ref=open", "/log?ref=open", "/models?local=true", "/grants", "/tokens",
		"/events?owner=acme&since=start", "/export?ref=open&as_partner=beta")
	maps.Copy(p.answers, p.versions)
	acme.kill()
	p.directories["killed"] = readDirectory(t, acme.dir)
	acme.serve()
	acme.stop()
	p.directories["stopped"] = readDirectory(t, acme.dir)
	acme.run("gc")
	p.directories["collected"] = readDirectory(t, acme.dir)

	for name, sound := range p.directories {
		co := newCompany(t)
		sound.write(t, co.dir)
		if answered := p.examine(co, p.admin, p.answers); answered != len(p.answers) {
			t.Fatalf("undamaged, the %s directory gives %d of %d answers", name, answered, len(p.answers))
		}
		co.run("check")
	}
	return p
}

// examine serves a directory, if it opens, and judges its answers. It returns how many were not errors.
func (p *patient) examine(co *company, admin string, want map[string]string) (answered int) {
	log := new(testkit.Log)
	defer func() {
		co.kill()
		wantNoPanic(co.t, log.String())
	}()
	if !co.tryToServe(log) {
		return 0
	}
	for _, route := range slices.Sorted(maps.Keys(want)) {
		got, ok := co.get(co.t, admin, route)
		if !ok {
			continue
		}
		answered++
		if got != want[route] {
			co.t.Errorf("%s answers\n%.1500s\nwant\n%.1500s", route, got, want[route])
		}
	}
	for _, r := range p.revoked {
		if r.isHeld(co, admin) {
			co.t.Errorf("%s is back", r.name)
		}
	}
	return answered
}

// repair wants a directory that works again, with whatever is left of its versions.
func (p *patient) repair(co *company) {
	repaired := co.tryCalmly("check", "--repair")
	co.t.Log(repaired.stdout, repaired.stderr)
	co.run("check")
	co.run("import", co.points("new", 1, 1))
	want := maps.Clone(p.versions)
	want["/export?ref=new&original=true"] = co.read("new.stp")
	if p.examine(co, co.newToken("admin").Token, want) == 0 {
		co.t.Error("the repaired directory answers nothing")
	}
}

func (co *company) newToken(user string) node.Token {
	return jsonOf[node.Token](co, "token", "create", user, "--role", "admin")
}

// stop ends the serving process cleanly.
func (co *company) stop() {
	if err := co.server.Process.Signal(os.Interrupt); err != nil {
		co.t.Skipf("cannot interrupt a process here: %v", err)
	}
	check(co.t, co.server.Wait())
	co.server = nil
}

// get returns the answer at a route of the API, unless that is an error or breaks off.
func (co *company) get(t testing.TB, token, route string) (answer string, ok bool) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, co.HTTP+"/api/v1"+route, nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", false
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	wantNoPanic(t, string(body))
	return string(body), err == nil && response.StatusCode == http.StatusOK
}

func (co *company) answersTo(token string, routes ...string) map[string]string {
	answers := map[string]string{}
	for _, route := range routes {
		answer, ok := co.get(co.t, token, route)
		if !ok {
			co.t.Fatalf("%s: %s", route, answer)
		}
		answers[route] = answer
	}
	return answers
}

var panicWords = regexp.MustCompile(`(?i)panic|goroutine \d|a bug in stepmesh|fatal error|assert`)

func wantNoPanic(t testing.TB, printed string) {
	t.Helper()
	if panicWords.MatchString(printed) {
		t.Errorf("a panic: %.2000s", printed)
	}
}

// tryCalmly runs a command that may fail, but only with a message.
func (co *company) tryCalmly(args ...string) outcome {
	co.t.Helper()
	got := co.try(args...)
	wantNoPanic(co.t, got.stdout+got.stderr)
	if got.status != 0 && got.status != exitFailed {
		co.t.Errorf("%q exits with %d: %.2000s", args, got.status, got.stderr)
	}
	return got
}
