package broker

import (
	"errors"
	"net"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

func logged(url string) (Options, *testkit.Log) {
	o, log := optionsFor("a", url), &testkit.Log{}
	o.KeepTrying, o.Log = true, log.Logger()
	return o, log
}

func wantLogged(t *testing.T, log *testkit.Log, counts map[string]int) {
	t.Helper()
	for words, want := range counts {
		if got := log.Count(words); got != want {
			t.Errorf("the log says %q %d times, want %d:\n%s", words, got, want, log)
		}
	}
}

func TestEachLossRefusalAndReturnIsLoggedOnce(t *testing.T) {
	s := testkit.NATS(t, &server.Options{Username: "u", Password: "s3cret"})
	port := s.Addr().(*net.TCPAddr).Port
	o, log := logged("nats://u:s3cret@" + s.Addr().String())
	conn := serving(t, o)

	s.Shutdown()
	testkit.Eventually(t, "the loss is noticed", func() bool { return !conn.Connected() })
	s = testkit.NATS(t, &server.Options{Port: port, Username: "u", Password: "other"})
	testkit.Eventually(t, "it is refused several times", func() bool {
		tried, _ := s.Varz(nil)
		return tried.TotalConnections >= 3
	})
	if err := conn.Wake("b", "events"); !errors.Is(err, fault.Denied) {
		t.Errorf("sending gives %v, want the refusal", err)
	}
	s.Shutdown()
	testkit.NATS(t, &server.Options{Port: port, Username: "u", Password: "s3cret"})
	wantReach(t, conn, "a")
	wantLogged(t, log, map[string]int{"was lost": 1, "password": 1, "is back": 1, "\n": 3, "s3cret": 0})
}

func TestADeniedSubscriptionIsAnOutage(t *testing.T) {
	deaf := &server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{">"}}}
	s := testkit.NATS(t, &server.Options{Users: []*server.User{{Username: "u", Password: "p", Permissions: deaf}}})
	o, log := logged("nats://u:p@" + s.Addr().String())
	conn := serving(t, o)
	testkit.Eventually(t, "it tries several times", func() bool {
		tried, _ := s.Varz(nil)
		return tried.TotalConnections >= 3
	})
	if conn.Connected() {
		t.Error("it counts as connected")
	}
	wantLogged(t, log, map[string]int{"denies this node a permission": 1, "\n": 1})
}

func TestADeniedMessageIsToldOnce(t *testing.T) {
	mute := &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{">"}}}
	s := testkit.NATS(t, &server.Options{Users: []*server.User{{Username: "u", Password: "p", Permissions: mute}}})
	o, log := logged("nats://u:p@" + s.Addr().String())
	conn := serving(t, o)
	testkit.Eventually(t, "the refusal shows", func() bool { return !reaches(conn, "a") && conn.State().Problem != nil })
	reaches(conn, "a")
	wantLogged(t, log, map[string]int{"denies this node a permission": 1, "\n": 1})
}

func TestAConnectionThatTheLibraryClosesIsDialledAgain(t *testing.T) {
	s := testkit.NATS(t, &server.Options{MaxControlLine: 256})
	conn := serving(t, optionsFor("a", s.ClientURL()))
	first := conn.State().Since
	// The library closes for good on this error of the server's.
	testkit.Check(t, conn.publish(&nats.Msg{Subject: strings.Repeat("long", 100)}))
	testkit.Eventually(t, "there is another connection", func() bool { return conn.Connected() && conn.State().Since != first })
	wantReach(t, conn, "a")
}

func TestAMessagePastMaxPayloadIsRefusedAndBreaksNothing(t *testing.T) {
	conn := serving(t, optionsFor("a", testkit.NATS(t, &server.Options{MaxPayload: 2000}).ClientURL()))
	message := Message{Operation: "echo", Header: map[string][]string{"Name": {"value"}}, Data: make([]byte, 1990)}
	if err := conn.Send("a", "1", message); !errors.Is(err, fault.Limit) {
		t.Errorf("got %v", err)
	}
	wantReach(t, conn, "a")
	if state := conn.State(); state.Reconnected || state.MaxPayload != 2000 {
		t.Errorf("got %+v", state)
	}
}

func TestAConnectionThatDiedInSilenceIsReplacedOnACheck(t *testing.T) {
	t.Parallel()
	link := slowlink.New(t, testkit.NATS(t, &server.Options{}).Addr().String(), slowlink.Shape{})
	o, log := logged(link.Address())
	conn := serving(t, o)
	link.Forget()
	conn.Check()
	testkit.Eventually(t, "it is back", func() bool { return log.Count("is back") == 1 })
	wantLogged(t, log, map[string]int{"silent for 5s": 1})
}

func TestSendingDoesNotBlockOnAStalledLink(t *testing.T) {
	link := slowlink.New(t, testkit.NATS(t, &server.Options{}).Addr().String(), slowlink.Shape{})
	conn := serving(t, optionsFor("a", link.Address()))
	link.Stall()
	var err error
	data := make([]byte, ChunkSize)
	for sent := 0; sent < 1000 && err == nil; sent++ {
		err = conn.Reply("b", "1", data)
	}
	if !errors.Is(err, fault.Unreachable) || !conn.Connected() {
		t.Errorf("got %v", err)
	}
}

func TestAMemberMovesToAServerThatTheClusterAnnounced(t *testing.T) {
	clustered := func() server.ClusterOpts {
		return server.ClusterOpts{Name: "c", Host: "127.0.0.1", Port: server.RANDOM_PORT}
	}
	first := testkit.NATS(t, &server.Options{Cluster: clustered(), Username: "u", Password: "p"})
	route := &url.URL{Scheme: "nats", Host: first.ClusterAddr().String()}
	testkit.NATS(t, &server.Options{Cluster: clustered(), Routes: []*url.URL{route}, Username: "u", Password: "p"})
	testkit.Eventually(t, "the cluster forms", func() bool { return first.NumRoutes() > 0 })
	conn := serving(t, optionsFor("a", "nats://u:p@"+first.Addr().String()))
	testkit.Eventually(t, "the other is announced", func() bool { return len(conn.current.nats.DiscoveredServers()) > 0 })
	first.Shutdown()
	testkit.Eventually(t, "it has moved", func() bool { return conn.State().Reconnected })
	wantReach(t, conn, "a")
}
