package main

import (
	"encoding/csv"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
)

func TestTheDemoTellsItsWholeStory(t *testing.T) {
	slow(t)
	co := newCompany(t)
	wantContains(t, co.run("demo", "--exit"), "Pulled axleworks/axle@2", "mass_budget is FALSE", "0 problems", "http://127.0.0.1:")
	wantContains(t, co.run("demo", "--exit", co.writeGraph("my part.stp", sample.Bearing(sample.Options{}))), sample.BallPart)
}

func TestScriptsGetTheirFieldsAndExitStatuses(t *testing.T) {
	all := newMesh(t, "acme", "beta", "gamma")
	acme, beta, gamma := all[0], all[1], all[2]
	acme.writeGraph("axle.stp", sample.Axle(sample.Options{}))
	acme.writeGraph("wide.stp", sample.Axle(sample.Options{SeatHole: 20, Renumber: 1}))
	beta.writeGraph("wider.stp", sample.Axle(sample.Options{SeatHole: 30}))
	acme.write("bad.exp", "SCHEMA s;\nENTITY a; n : REEL; END_ENTITY; END_SCHEMA;")
	acme.write("cut.stp", acme.read("axle.stp")[:5000])
	for _, c := range []struct {
		by            *company
		status        int
		command, want string
	}{
		{acme, 0, "import axle.stp -m First", `"model":"axle" "version":1 "instances":7480 "products":15 "added":7480 "changed":0 "removed":0 "warnings":[]`},
		{acme, 0, "grant beta axle --write --expires 30d", `"instances":7480`},
		{acme, 0, "partners", `"name":"beta" "online":true`},
		{beta, 0, "ls acme", `[{"owner":"acme","model":"axle","version":1`},
		{beta, 0, "query acme/axle --type Product --limit 1", `{"id":8,"type":"PRODUCT","attributes":{"id":"AX-1000" "frame_of_reference":[{"ref":`},
		{beta, 0, "query acme/axle --type product --count", `{"count":15}`},
		{beta, 0, "show acme/axle #8 --users", `"of_product":{"ref":8}`},
		{beta, 0, "bom acme/axle", `[{"part":"AX-1000" "quantity":1 "owner":"acme" "children":[{`},
		{beta, 0, "find wheel bolt", `"results":[{"owner":"acme","model":"axle" "part":"AX-3030" "gaps":[]`},
		{beta, 0, "pull acme/axle", `"version":1 "instances":7480 "bytes":`},
		{beta, 0, "checkout acme/axle -o work.stp", `"version":1`},
		{acme, 0, "import wide.stp --as axle", `"version":2 "added":0`},
		{beta, 0, "checkin acme/axle wider.stp", `"version":3,"branch":"proposal-beta-1"`},
		{acme, 1, "merge axle proposal-beta-1", `"conflicts":[{"part":"AX-1020"`},
		{acme, 0, "merge axle proposal-beta-1 --theirs AX-1020", `"version":4`},
		{beta, 0, "log acme/axle", `[{"version":4,"message": "author": "time": "message":"First"`},
		{beta, 0, "diff acme/axle@1 acme/axle", `"removed":0 "parts":[{"part":"AX-1020" "change":"shape"`},
		{beta, 0, "watch acme/axle --since start --no-follow", `"specversion":"1.0" "cursor":"c "owner":"acme","model":"axle","version":4,"parts":["AX-1020"]`},
		{acme, 0, "token create ci --role editor --expires 8h", `"id": "token":"smt_`},
		{acme, 1, "schema check bad.exp", `"errors":[{"file":"bad.exp","line":2,"column":15,"message":`},
		{acme, 0, "validate axle", `"violations":[] "rules":{"evaluated":`},
		{acme, 0, "check", `"problems":[]`},
		{acme, 1, "import cut.stp", ""}, {acme, 1, "import absent.stp", ""}, {acme, 2, "import", ""}, {acme, 2, "bom axle --nope", ""},
		{acme, 2, "schema nope", ""}, {acme, 3, "bom cut", ""}, {gamma, 3, "bom acme/axle", ""}, {gamma, 3, "pull acme/axle", ""},
	} {
		got := c.by.expect(c.status, append(strings.Fields(c.command), "--json")...)
		if wantContains(t, got.stdout, strings.Fields(c.want)...); c.want == "" && (got.stdout != "" || got.stderr == "") {
			t.Errorf("%s: an error belongs on standard error alone: %+v", c.command, got)
		}
	}
	acme.write("grants.yaml", acme.run("grants", "--yaml"))
	wantContains(t, acme.run("grants", "apply", "grants.yaml"), "--write")

	acme.kill()
	wantContains(t, beta.expect(0, "export", "acme/axle", "-o", "copy.stp").stderr, "pulled")
	gamma.expect(exitUnreachable, "export", "acme/axle", "-o", "none.stp")
	if _, err := os.Stat(gamma.path("none.stp")); err == nil {
		t.Error("a failed export left a file")
	}
}

func TestCommandsRunSideBySideWithoutServe(t *testing.T) {
	co := newCompany(t)
	co.writeGraph("b.stp", sample.Bearing(sample.Options{}))
	watch := co.command("watch")
	check(t, watch.Start())
	defer func() { _, _ = watch.Process.Kill(), watch.Wait() }()
	var running sync.WaitGroup
	for _, model := range []string{"a", "b", "c", "d", "e", "f"} {
		running.Go(func() {
			if got := co.try("import", "b.stp", "--as", model); got.status != 0 {
				t.Error(got.stderr)
			}
		})
	}
	running.Wait()
	if co.serve(); len(jsonOf[[]struct{}](co, "ls")) != 6 {
		t.Error(co.run("ls"))
	}
}

func TestUsersTextStaysTextInATerminalAndASpreadsheet(t *testing.T) {
	co := newCompany(t)
	co.run("import", co.write("m.stp", corpus.Wrap(`#1=PRODUCT('=cmd|x','a,"b" \X\1B[2J','',());`)))
	rows, err := csv.NewReader(strings.NewReader(co.run("bom", "m", "--flat", "--csv"))).ReadAll()
	if err != nil || rows[1][0] != "'=cmd|x" || !strings.HasPrefix(rows[1][1], `a,"b"`) || strings.Contains(co.run("bom", "m")+co.run("show", "m", "1"), "\x1b") {
		t.Errorf("got %q, %v", rows, err)
	}
}

func TestExternalReferencesStayInsideTheirFolder(t *testing.T) {
	co, outside := newCompany(t), newCompany(t)
	secret := outside.path(outside.writeGraph("secret.stp", sample.Bearing(sample.Options{})))
	check(t, os.Symlink(secret, co.path("link.stp")))
	co.write("inside.stp", outside.read("secret.stp"))
	for name, reaches := range map[string]bool{"inside.stp": true, "link.stp": false, secret: false, "../../../../../../../.." + secret: false} {
		co.write("top.stp", corpus.Wrap(`#1=PRODUCT('p','','',());#2=PRODUCT_DEFINITION_FORMATION('','',#1);#3=PRODUCT_DEFINITION('','',#2,$);
			#4=DOCUMENT_FILE('`+name+`','',$,$,'',$);#5=APPLIED_DOCUMENT_REFERENCE(#4,'',(#3));`))
		got := jsonOf[struct {
			Products int
			Warnings []struct{}
		}](co, "import", "top.stp")
		if got.Products > 1 != reaches || len(got.Warnings) > 0 == reaches {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
