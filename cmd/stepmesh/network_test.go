package main

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node"
)

func hostOf(url string) string {
	_, host, _ := strings.Cut(url, "://")
	return host
}

func (co *company) inviteCode(name string) string {
	return jsonOf[node.Invitation](co, "invite", name).Code
}

// joinOver admits a member that reaches the founder's broker through a link.
func (co *company) joinOver(founder *company, name string, shape slowlink.Shape) *slowlink.Link {
	link := slowlink.New(co.t, hostOf(founder.Broker), slowlink.Shape{})
	co.run("join", founder.inviteCode(name), "--broker", "tls://"+link.Address())
	link.Reshape(shape)
	return link
}

func onlyFileIn(t *testing.T, archive string) string {
	files, err := zip.OpenReader(archive)
	check(t, err)
	defer files.Close()
	folder := t.TempDir()
	check(t, os.CopyFS(folder, files))
	return filepath.Join(folder, files.File[0].Name)
}

func TestTwoReleasesOfARobotCrossAProxyOverWebSocket(t *testing.T) {
	slow(t)
	t.Parallel()
	releases := []string{corpus.Path(t, "corpus/large/robot-dog-r1.zip"), corpus.Path(t, "corpus/large/robot-dog-r2.zip")}
	owner, partner := newCompany(t), newCompany(t)
	owner.run("init", "acme")
	owner.serve("--broker-listen", "127.0.0.1:0", "--broker-websocket", "127.0.0.1:0")
	link := slowlink.New(t, hostOf(owner.BrokerWebSocket), slowlink.Shape{RoundTrip: 150 * time.Millisecond, Mbit: 20})
	proxy := slowlink.NewProxy(t, "mesh.acme.test:443", link.Address(), "")
	partner.env = []string{"HTTPS_PROXY=" + proxy.URL, "NO_PROXY=", "no_proxy="}
	partner.run("join", owner.inviteCode("beta"), "--broker", "wss://mesh.acme.test")
	partner.serve()

	for i, release := range releases {
		owner.run("import", release, "--as", "robot")
		if i == 0 {
			owner.run("grant", "beta", "robot")
		}
		_, before := link.Carried()
		pulled := jsonOf[node.Pulled](partner, "pull", "acme/robot")
		if _, after := link.Carried(); pulled.Version != i+1 || after-before < pulled.Bytes || after-before > pulled.Bytes*11/10+5000 {
			t.Errorf("got %+v, and the link carried %d bytes", pulled, after-before)
		}
		t.Logf("release %d took %d bytes", i+1, pulled.Bytes)
		partner.run("export", "acme/robot", "--copy", "-o", "robot.stp")
		partner.run("import", release, "--as", "source")
		if again := jsonOf[node.ImportResult](partner, "import", "robot.stp", "--as", "source"); !again.Unchanged {
			t.Errorf("the export differs from the source: %+v", again.Committed)
		}
		if os.Getenv("STEPMESH_TEST_ALL") != "" { // the independent reader takes a minute
			corpus.P21(t, "same", onlyFileIn(t, release), partner.path("robot.stp"))
		}
	}
}

func TestTheWebSocketAddressIsRememberedUntilItIsTurnedOff(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	restart := func(flags ...string) string {
		acme.kill()
		acme.serve(flags...)
		return acme.BrokerWebSocket
	}
	first := restart("--broker-websocket", "127.0.0.1:0")
	if again := restart(); !strings.HasPrefix(first, "wss://127.0.0.1:") || again != first {
		t.Errorf("got %q, and then %q", first, again)
	}
	if got := restart("--broker-websocket", "off"); got != "" {
		t.Errorf("got %q", got)
	}
	beta.kill()
	wantContains(t, beta.expect(exitUsage, "serve", "--broker-websocket", "127.0.0.1:0").stderr, "--broker wss://")
}

func TestMembersMoveFromTheFoundersBrokerToOneThatTheSystemTrusts(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux takes its trusted certificates from a file")
	}
	all := newMesh(t, "acme", "beta")
	config, ca := testkit.Certificate(t)
	moved := "tls://" + testkit.NATS(t, &natsserver.Options{TLSConfig: config}).Addr().String()
	for _, co := range all {
		co.kill()
		co.env = []string{"SSL_CERT_FILE=" + ca}
		co.serve("--broker", moved)
	}
	wantContains(t, all[1].run("partners"), "online")
	all[1].kill()
	wantContains(t, all[1].run("partners"), "online")
}

func TestAStockServerTakesWebSocket(t *testing.T) {
	slow(t)
	c, addresses := newCluster(t), freeAddresses(t, 4)
	route := "'nats://" + addresses[1] + "'"
	c.start("websocket.conf", addresses[0], "NATS_NAME=n", "NATS_CLUSTER_LISTEN="+addresses[1], "NATS_LEAF_LISTEN="+addresses[2],
		"NATS_ROUTE_1="+route, "NATS_ROUTE_2="+route, "NATS_WEBSOCKET_LISTEN="+addresses[3])
	acme, beta := newCompany(t), newCompany(t)
	acme.run("init", "acme")
	acme.serve("--broker", "tls://stepmesh:secret@"+addresses[0], "--broker-ca", c.folder+"/ca.pem")
	join := func(password string) outcome {
		url := "wss://stepmesh:" + password + "@" + addresses[3]
		return beta.try("join", acme.inviteCode("beta"), "--broker", url, "--broker-ca", c.folder+"/ca.pem")
	}
	wantContains(t, join("wrong").stderr, "password")
	wantContains(t, join("secret").stdout, "Joined")
	wantContains(t, beta.run("partners"), "online")
}

func TestNoPasswordOrSignInLinkIsPrinted(t *testing.T) {
	address := testkit.NATS(t, &natsserver.Options{Username: "u", Password: "right"}).Addr().String()
	co := newCompany(t)
	co.run("init", "acme")
	co.log = &testkit.Log{}
	co.serve("--broker", "nats://u:s3cret@"+address)
	printed := fmt.Sprint(co.Serving)
	code := co.inviteCode("beta")
	for _, args := range [][]string{{"status"}, {"status", "--json"}, {"webhook", "add", "ftp://u:s3cret@127.0.0.1"}} {
		got := co.try(args...)
		printed += got.stdout + got.stderr
		if got.status == 0 {
			t.Errorf("%q succeeded", args)
		}
	}
	other := newCompany(t)
	for _, password := range []string{
		"s3cret", "s3cret/", "s3cret%", `s3cret"`, "s3cret,s3cret", "s3cret s3cret", "s3cret@s3cret", "1#s3cret",
	} {
		url := "nats://u:" + password + "@" + address
		printed += other.try("join", code, "--broker", url).stderr
	}
	printed += other.expect(exitUsage, "serve", "nats://u:s3cret@"+address).stderr + co.log.String()
	if strings.Contains(printed, "s3cret") || strings.Contains(printed, "token=") {
		t.Errorf("a secret is printed:\n%s", printed)
	}
	wantContains(t, co.log.String(), "password or credentials are wrong")
}

func TestStatusGivesItsFieldsAndExitStatus(t *testing.T) {
	acme, beta := newMesh(t, "acme")[0], newCompany(t)
	wantContains(t, beta.run("status", "--json"), `"connected":false`, `"problems":[]`)
	link := beta.joinOver(acme, "beta", slowlink.Shape{})
	beta.serve()
	wantContains(t, beta.run("status"), "beta is serving, and reaches its broker", "No problems")
	wantContains(t, beta.expect(0, "keys", "rotate").stderr, "earlier backups")
	link.Down()
	wantContains(t, beta.expect(exitFailed, "status", "--json").stdout, `"connected":false`, "broker at tls://")
	beta.expect(exitUnreachable, "bom", "acme/m")
}

// scattered writes a file of points that do not compress, and returns its name.
func (co *company) scattered(count int) string {
	var points strings.Builder
	for i := range uint32(count) {
		fmt.Fprintf(&points, "#%d=CARTESIAN_POINT('',(%d.,%d.));", i+1, i*2654435761, i*i*40503)
	}
	return co.write("scattered.stp", corpus.Wrap(points.String()))
}

func TestReleasedAndNewNodesWorkTogetherBothWaysRound(t *testing.T) {
	slow(t)
	t.Parallel()
	released := testkit.ReleasedProgram(t)
	for name, programs := range map[string][2]string{"released founder": {released, program}, "released member": {program, released}} {
		t.Run(name, func(t *testing.T) {
			founder, member := newCompany(t), newCompany(t)
			founder.program, member.program = programs[0], programs[1]
			founder.run("init", "founder")
			founder.serve("--broker-listen", "127.0.0.1:0")
			member.run("join", founder.inviteCode("member"))
			member.serve()
			shareEverything(founder, "founder", member, "member")
			member.run("keys", "rotate")
			founder.run("keys", "rotate")
			shareEverything(member, "member", founder, "founder")
			founder.run("partners", "remove", "member")
			if member.try("bom", "founder/axle@2").stderr == "" {
				t.Error("a removed member is answered")
			}
		})
	}
}

// shareEverything uses each way in which data crosses the mesh.
func shareEverything(owner *company, ownerName string, partner *company, partnerName string) {
	t, axle, large := owner.t, ownerName+"/axle", ownerName+"/large"
	owner.run("import", owner.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	owner.run("import", owner.scattered(150_000), "--as", "large")
	owner.run("grant", partnerName, "axle")
	owner.run("grant", partnerName, "large")

	wantContains(t, partner.run("partners"), "online")
	wantContains(t, partner.run("ls", ownerName), "axle", "large")
	wantContains(t, partner.run("find", "wheel bolt"), "AX-3030")
	if lines := strings.Count(partner.run("query", axle, "--json"), "\n"); lines != 7480 {
		t.Errorf("the query gives %d instances", lines)
	}
	partner.run("pull", large)
	if partner.run("export", large, "--copy", "-o", "-") != owner.run("export", "large", "-o", "-") {
		t.Error("the copy differs")
	}
	if partner.run("export", large, "--original", "-o", "-") != owner.read("scattered.stp") {
		t.Error("the original differs")
	}
	owner.run("import", owner.scattered(1), "--as", "small")
	owner.run("grant", partnerName, "small", "--write")
	wantContains(t, partner.run("checkin", ownerName+"/small@1", partner.scattered(250_000)), "proposal-"+partnerName)

	partner.run("follow", axle)
	owner.run("import", owner.writeGraph("axle.stp", sample.Axle(sample.Options{SeatHole: 20})))
	eventually(t, "the copy follows", func() bool { return partner.try("log", axle+"@2", "--copy").status == 0 })
	wantContains(t, partner.run("watch", axle, "--since", "start", "--no-follow"), "axle@2")
}

func TestReleasedNodesPullFromAndServeNewOnesOnASlowLink(t *testing.T) {
	slow(t)
	t.Parallel()
	released := testkit.ReleasedProgram(t)
	for name, programs := range map[string][2]string{"released owner": {released, program}, "released partner": {program, released}} {
		t.Run(name, func(t *testing.T) {
			owner, partner := newCompany(t), newCompany(t)
			owner.program, partner.program = programs[0], programs[1]
			owner.run("init", "owner")
			owner.serve("--broker-listen", "127.0.0.1:0")
			link := partner.joinOver(owner, "partner", slowlink.Shape{RoundTrip: 150 * time.Millisecond, Mbit: 4})
			partner.serve()
			owner.run("import", owner.scattered(300_000), "--as", "m")
			owner.run("grant", "partner", "m")
			partner.run("pull", "owner/m")
			_, slowly := link.Carried()
			link.Reshape(slowlink.Shape{})
			partner.run("remove", "owner/m")
			if size := jsonOf[node.Pulled](partner, "pull", "owner/m").Bytes; slowly > size*15/10 {
				t.Errorf("the link carried %d bytes for a pull of %d", slowly, size)
			}
		})
	}
}
