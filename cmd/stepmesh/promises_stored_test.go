package main

import (
	"crypto/sha256"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

func TestAReleasedDirectoryOpensWhole(t *testing.T) {
	testUpgrade(t, func(acme *company) {
		acme.kill()
		acme.program = program
	})
}

func TestAReleasedBackupOpensWhole(t *testing.T) {
	testUpgrade(t, func(acme *company) {
		acme.run("backup", "-o", "acme.backup")
		acme.kill()
		acme.program = program
		acme.dir = filepath.Join(acme.folder, "restored")
		acme.run("restore", "acme.backup")
	})
}

// testUpgrade lets the released program fill a node, which upgrade hands to this build. Its partner stays as released.
func testUpgrade(t *testing.T, upgrade func(acme *company)) {
	slow(t)
	t.Parallel()
	l := newLife(t, testkit.ReleasedProgram(t))
	events := decodeLines[node.Event](t, l.acme.run("watch", "--since", "start", "--no-follow", "--json"))
	cursor := events[len(events)-1].Cursor
	l.acme.run("release", "axle", "B")
	l.waitForReleases("A", "B")
	before := l.answers()
	auditHash := jsonOf[node.CheckResult](l.acme, "check").Audit.Hash

	upgrade(l.acme)

	if problems := jsonOf[node.CheckResult](l.acme, "check", "--audit-hash", auditHash).Problems; len(problems) > 0 {
		t.Errorf("check finds %v", problems)
	}
	l.acme.serve()
	eventually(t, "the partner is served", func() bool { return l.beta.try("log", "acme/shared").status == 0 })
	eventually(t, "the partner answers", func() bool { return l.acme.try("log", "beta/bearing").status == 0 })
	wantKept(t, before, l.answers(),
		"acme: query axle --type product --count: [0].count = 15",
		"beta: ls acme --timeout 1m: [0] has 3 items")
	l.wantTokensAsTheyWere()
	l.wantRefusalsAsTheyWere()

	l.acme.run("release", "axle@idea", "C")
	l.waitForReleases("A", "B", "C")
	var resumed []string
	for _, event := range decodeLines[node.Event](t, l.acme.run("watch", "--since", cursor, "--no-follow", "--json")) {
		resumed = append(resumed, event.Type+" "+event.Data.Release)
	}
	if want := []string{"stepmesh.release B", "stepmesh.release C"}; !slices.Equal(resumed, want) {
		t.Errorf("the old cursor resumes with %q, want %q", resumed, want)
	}
	l.wantVersionsToCross(cursor)
}

// answers returns what both companies read of acme's data.
func (l *life) answers() facts {
	all := facts{}
	for _, line := range ownersReads {
		all.addValues("acme: "+line+": ", decodeLines[any](l.t, l.do(l.acme, 0, line)))
	}
	for _, line := range partnersReads {
		all.addValues("beta: "+line+": ", decodeLines[any](l.t, l.do(l.beta, 0, line)))
	}
	// The words of a diff are for people, and are worked out from the stored versions each time.
	maps.DeleteFunc(all, func(fact string, _ bool) bool {
		return strings.Contains(fact, ": diff ") && strings.Contains(fact, ".detail = ")
	})
	exports := []string{"axle", "axle@A --original", "axle --assemble", "axle --as-partner beta", "beta/bearing --copy", "layers"}
	for _, what := range exports {
		file := l.acme.run(strings.Fields("export -o - " + what)...)
		all.add("acme: export %s has the hash %x", what, sha256.Sum256([]byte(file)))
	}
	return all
}

func (l *life) waitForReleases(want ...string) {
	l.t.Helper()
	eventually(l.t, "the webhook is up to date", func() bool { return l.delivered() >= len(want) })
	if got := l.receiver.releases(l.t, l.webhook.Secret); !slices.Equal(got, want) {
		l.t.Errorf("the webhook posted %q, want %q", got, want)
	}
}

func (l *life) wantTokensAsTheyWere() {
	for _, c := range []struct {
		name, token, route string
		want               int
	}{
		{"the old token", l.token.Token, "GET /api/v1/bom?ref=axle", http.StatusOK},
		{"the old token, above its role", l.token.Token, "GET /api/v1/tokens", http.StatusForbidden},
		{"the revoked token", l.revokedToken.Token, "GET /api/v1/bom?ref=axle", http.StatusUnauthorized},
	} {
		if got := l.acme.statusOf(c.token, c.route, ""); got != c.want {
			l.t.Errorf("%s gets %d, want %d", c.name, got, c.want)
		}
	}
}

// wantRefusalsAsTheyWere looks for the stored things that show only in what they forbid.
func (l *life) wantRefusalsAsTheyWere() {
	if bom := l.beta.run("bom", "acme/axle"); strings.Contains(bom, "AX-2020") {
		l.t.Errorf("the partner sees a hidden part:\n%s", bom)
	}
	l.beta.expect(exitNotFound, "log", "acme/layers")
	wantContains(l.t, l.acme.expect(exitFailed, "release", "gears", "A").stderr, "valid")
}

func (l *life) wantVersionsToCross(cursor string) {
	// With no version named, a check-in needs the record of its check-out.
	l.acme.run("checkin", "beta/bearing", "twelve.stp")
	l.beta.run("merge", "bearing", "proposal-acme-1")
	eventually(l.t, "the copy follows", func() bool { return l.acme.try("log", "beta/bearing@3", "--copy").status == 0 })

	eventually(l.t, "the link reports the new version", func() bool {
		return l.acme.run("watch", "--kind", "upstream", "--since", cursor, "--no-follow") != ""
	})

	imported := jsonOf[node.ImportResult](l.acme, "import", "axle.stp")
	if pulled := jsonOf[node.Pulled](l.beta, "pull", "acme/axle"); pulled.Version != imported.Version {
		l.t.Errorf("the partner pulls version %d, want %d", pulled.Version, imported.Version)
	}
	l.acme.run("check")
}

func TestAReleasedGrantGetsItsLedgerFromTheStoredVersions(t *testing.T) {
	slow(t)
	t.Parallel()
	acme := newCompany(t)
	acme.program = testkit.ReleasedProgram(t)
	acme.run("init", "acme")
	acme.serve("--broker-listen", "127.0.0.1:0")
	newCompany(t).run("join", acme.inviteCode("beta"))
	importCart := func(change func(sample.Cart)) outcome {
		cart := sample.NewCart()
		change(cart)
		return acme.expect(0, "import", acme.writeGraph("cart.stp", cart.Root.Graph(brep.Millimetre)))
	}
	acme.kill()
	importCart(func(sample.Cart) {})
	acme.run("grant", "beta", "cart", "--hide-part", "AXLE")
	importCart(func(c sample.Cart) { c.Axle.Components = c.Axle.Components[:1] })

	acme.program = program
	got := importCart(func(c sample.Cart) {
		c.Wheel.Number, c.Wheel.Name, c.Wheel.Description = "SPARE", "", ""
		c.Root.Components = append(c.Root.Components, c.Axle.Components[1])
		c.Axle.Components = c.Axle.Components[:1]
	})
	if !strings.Contains(got.stderr, "SPARE has the shape of WHEEL") {
		t.Errorf("the import says %q", got.stderr)
	}
	if strings.Contains(acme.run("bom", "cart", "--as-partner", "beta"), "SPARE") {
		t.Error("the partner sees the wheel")
	}
}
