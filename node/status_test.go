package node

import (
	"bufio"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

func (co *company) wantProblems(want ...string) {
	co.t.Helper()
	got := must(co, Status, struct{}{}).Problems
	if len(got) != len(want) {
		co.t.Fatalf("got the problems %q, want %q", got, want)
	}
	for i, words := range want {
		if !strings.Contains(got[i], words) {
			co.t.Errorf("got %q, want %q", got[i], words)
		}
	}
}

func TestStatusNamesEachProblem(t *testing.T) {
	acme, _ := axleFor(t, Terms{NewParts: HoldNewParts})
	acme.care.LowDisk = 0
	acme.wantProblems()

	added := corpus.Parse(t, "#900000=PRODUCT('AX-NEW','','',());")
	acme.importGraph("axle", sample.Axle(sample.Options{}).Edit(added.Instances(), nil))
	acme.wantProblems("axle is held back from beta")

	receiver := httptest.NewServer(http.NotFoundHandler())
	receiver.Close()
	hook := must(acme, AddWebhook, WebhookRequest{URL: receiver.URL + "/?key=s3cret", Since: "start"})
	eventually(t, "the webhook fails", func() bool { return must(acme, Webhooks, struct{}{})[0].Failures > 0 })
	if failure := must(acme, Webhooks, struct{}{})[0].LastError; strings.Contains(failure, "s3cret") {
		t.Errorf("the error, which is logged, shows a secret: %s", failure)
	}
	acme.wantProblems("held back", "the webhook "+hook.ID+" is failing")

	acme.stopServing()
	acme.withNode(func(n *node) { n.care.LowDisk = math.MaxInt / 2 })
	acme.wantProblems("the broker is not running", "held back", "failing", "the disk is low", "not serving")
}

func (co *company) readyStatus() int {
	response, err := http.Get(co.serving.HTTP + "/readyz")
	check(co.t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestAnOutageShowsInReadinessAndInTheConsole(t *testing.T) {
	beta, b := newLinkedMesh(t, slowlink.Shape{}, "acme", "beta")[1], newBrowser(t)
	if got := beta.readyStatus(); got != http.StatusOK {
		t.Errorf("/readyz gives %d", got)
	}
	beta.line.Down()
	eventually(t, "it is not ready", func() bool { return beta.readyStatus() == http.StatusServiceUnavailable })
	b.signIn(beta)
	b.until(`document.querySelector(".problems").innerText.includes("cannot reach the broker")`)
	b.screenshot("problems")
	beta.line.Up()
	b.until(`!document.querySelector(".problems").innerText.includes("broker")`)
}

func TestAnIdleStreamSendsItsCursor(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	u := beta.webUser("u", op.Reader)
	response := u.open("GET "+streamPath, "")
	var cursor string
	for lines := bufio.NewScanner(response.Body); cursor == "" && lines.Scan(); {
		if id, ok := strings.CutPrefix(lines.Text(), "id: "); ok {
			cursor = id
		}
	}
	check(t, response.Body.Close())
	must(acme, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "while-away"})
	if got := u.nextEvent(cursor).Data; got.Release != "while-away" {
		t.Errorf("the first event after the cursor is %+v", got)
	}
}
