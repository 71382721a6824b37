package mesh

import (
	"net"
	"os"
	"strings"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/security"
)

func wantHealth(t *testing.T, m *member, connected bool, problems ...string) {
	t.Helper()
	health := m.Health(t.Context())
	if health.Connected != connected || len(health.Problems) != len(problems) {
		t.Fatalf("got %+v, want connected %v and the problems %q", health, connected, problems)
	}
	for i, words := range problems {
		if !strings.Contains(health.Problems[i], words) {
			t.Errorf("got %q, want %q", health.Problems[i], words)
		}
	}
}

func TestAHealthyNodeHasNoProblemsThoughAPartnerIsOffline(t *testing.T) {
	wantHealth(t, open(t), false)
	founder := found(t, broker.Access{})
	partner := founder.admit("partner", broker.Access{})
	partner.restart()
	wantHealth(t, founder, true)
	wantHealth(t, partner, true)
	if !founder.Ready() || founder.Online(t.Context(), partner.Self()) || !partner.Online(t.Context(), founder.Self()) {
		t.Error("the founder should be ready and online, and the partner offline")
	}
	founder.restart()
	wantHealth(t, founder, false, "stepmesh serve")
}

func TestOnlyAuthenticAnswersMakeANodeReadyAndItsPartnersOnline(t *testing.T) {
	mute := &natsserver.Permissions{Publish: &natsserver.SubjectPermission{Deny: []string{">"}}}
	s := testkit.NATS(t, &natsserver.Options{Users: []*natsserver.User{
		{Username: "u", Password: "p"}, {Username: "mute", Password: "p", Permissions: mute},
	}})
	as := func(login string) broker.Access {
		return broker.Access{URLs: []string{"nats://" + login + "@" + s.Addr().String()}}
	}
	founder := found(t, as("u:p"))
	partner := founder.admit("partner", as("u:p"))
	for login, words := range map[string]string{"u:wrong": "password", "mute:p": "permission"} {
		partner.restart()
		partner.serve(ServeOptions{Access: as(login)})
		if partner.Ready() || partner.Online(t.Context(), founder.Self()) {
			t.Errorf("as %s, it is ready, or sees its partner online", login)
		}
		wantHealth(t, partner, false, words)
		if got := partner.logged.Count(words); got == 0 {
			t.Errorf("the log lacks %q:\n%s", words, &partner.logged)
		}
	}
}

func TestANodeIsReadyAgainAfterItsBrokerReturns(t *testing.T) {
	s := testkit.NATS(t, &natsserver.Options{})
	port := s.Addr().(*net.TCPAddr).Port
	founder := found(t, accessTo(s))
	s.Shutdown()
	testkit.Eventually(t, "it is not ready", func() bool { return !founder.Ready() })
	wantHealth(t, founder, false, "broker")
	testkit.NATS(t, &natsserver.Options{Port: port})
	testkit.Eventually(t, "it is ready", founder.Ready)
}

func TestARosterNearItsEndIsAProblemAndAnExpiredOneRefuses(t *testing.T) {
	founder, members := quietMesh(t, "owner", "partner")
	owner, partner := members[0], members[1]
	expireIn := func(left time.Duration) {
		check(t, owner.acceptRoster(founder.signUnheard(func(r *security.Roster) { r.Expires = time.Now().Add(left) })))
	}
	expireIn(31 * 24 * time.Hour)
	wantHealth(t, owner, true)
	expireIn(29 * 24 * time.Hour)
	wantHealth(t, owner, true, "the roster expires on")
	check(t, partner.ask(owner))
	expireIn(-time.Hour)
	wantHealth(t, owner, true, "the roster expired on")
	wantError(t, partner.ask(owner), fault.Denied, "the roster has expired")
	founder.serve(ServeOptions{})
	check(t, partner.ask(owner))
}

func TestAPartnerThatRefusesThisNodeIsAProblem(t *testing.T) {
	_, members := quietMesh(t, "owner", "partner")
	_, err := members[0].Remove(t.Context(), members[1].Self(), "")
	check(t, err)
	wantHealth(t, members[1], true, "owner refuses this node")
}

func TestClockSkewIsNamedBeforeItBreaksAnything(t *testing.T) {
	for ahead, want := range map[time.Duration]string{
		10 * time.Second: "", 70 * time.Second: "1m10s ahead of this machine's", -45 * time.Second: "45s behind this machine's",
	} {
		if got := partnerProblem("acme", ahead, nil); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%v: got %q, want %q", ahead, got, want)
		}
	}
}

func TestASecondRunningCopyIsAProblemForBoth(t *testing.T) {
	founder := found(t, broker.Access{})
	original := founder.admit("partner", broker.Access{})
	original.close()
	copied := &member{t: t, dir: t.TempDir()}
	check(t, os.CopyFS(copied.dir, os.DirFS(original.dir)))
	original.open()
	original.serve(ServeOptions{})
	copied.open()
	t.Cleanup(copied.close)
	wantHealth(t, copied, true, "second copy")
	wantHealth(t, original, true)

	copied.restart()
	copied.serve(ServeOptions{})
	for _, m := range []*member{original, copied} {
		testkit.Eventually(t, "it is logged", func() bool { return m.logged.Count("second copy") == 1 })
		if problems := m.Health(t.Context()).Problems; len(problems) == 0 || problems[0] != twinProblem {
			t.Errorf("got %q", problems)
		}
	}
}
