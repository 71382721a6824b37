package rpc

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

var check = testkit.Check

// testMesh is a broker that checks nothing, and a roster that all its nodes share.
type testMesh struct {
	t       testing.TB
	id      string
	address string // of the broker
	peers   sync.Map
	expired atomic.Bool
}

func newTestMesh(t testing.TB, maxPayload int32) *testMesh {
	return &testMesh{t: t, id: security.NewID(), address: testkit.NATS(t, &natsserver.Options{MaxPayload: maxPayload}).Addr().String()}
}

func (m *testMesh) edit(id string, change func(*Peer)) {
	peer, _ := (&testNode{mesh: m}).Peer(id)
	change(&peer)
	m.peers.Store(id, peer)
}

// testNode answers "echo" with the body, and "noise" with as many random bytes as the body says.
type testNode struct {
	*Endpoint
	mesh     *testMesh
	member   security.Member
	keys     *security.Keys
	address  string
	ran      atomic.Int64
	refusals atomic.Int64
	revoked  atomic.Bool
	during   func(context.Context) // runs inside each request, if set
}

func (m *testMesh) add(name string) *testNode { return m.addVia(name, m.address) }

func (m *testMesh) addVia(name, address string) *testNode {
	n := &testNode{mesh: m, keys: security.NewSeed().Keys(), address: address}
	n.member = security.NewMember(m.id, name, "", security.NewKeyChain(n.keys))
	limits := Limits{Rate: 1e6, Concurrency: 16, ResultBytes: MaxMessage}
	m.peers.Store(n.member.ID, Peer{ID: n.member.ID, Name: name, Keys: n.keys.Public(), Limits: limits})
	n.start()
	return n
}

func (n *testNode) start() {
	conn, err := broker.Connect(broker.Options{
		Access: broker.Access{URLs: []string{n.address}}, Mesh: n.mesh.id, Self: n.member.ID,
		OnWake: func(string, string) {}, KeepTrying: true,
	})
	check(n.mesh.t, err)
	endpoint := New(conn, n)
	n.Endpoint = endpoint
	n.mesh.t.Cleanup(func() {
		endpoint.Close()
		conn.Close()
	})
	check(n.mesh.t, n.Serve(context.Background(), n.handle))
}

func (n *testNode) stop() {
	n.Close()
	n.conn.Close()
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

func askForNoise(size int) Request { return Request{Operation: "noise", Body: wire.Writer{}.Int(size)} }

func (n *testNode) handle(ctx context.Context, _ Caller, operation string, body []byte) ([]byte, error) {
	n.ran.Add(1)
	if n.during != nil {
		n.during(ctx)
	}
	WhileAllowed(ctx, func() error {
		if n.revoked.Load() {
			return fault.NotFound.Errorf("revoked")
		}
		return nil
	})
	if operation == "noise" {
		return noise(wire.NewReader(body).Int(MaxMessage)), nil
	}
	return body, nil
}

func (n *testNode) ask(to *testNode, r Request) ([]byte, error) {
	return n.Ask(n.mesh.t.Context(), to.member.ID, r)
}

func (n *testNode) mustAsk(to *testNode, r Request) []byte {
	n.mesh.t.Helper()
	answer, err := n.ask(to, r)
	check(n.mesh.t, err)
	return answer
}

func (n *testNode) Self() Self {
	self := Self{Mesh: n.mesh.id, Member: n.member, Speaking: []*security.Keys{n.keys}, Held: []*security.Keys{n.keys}}
	if n.mesh.expired.Load() {
		self.Expired = fault.Denied.Errorf("the roster has expired")
	}
	return self
}

func (n *testNode) Peer(id string) (Peer, bool) {
	found, _ := n.mesh.peers.Load(id)
	peer, ok := found.(Peer)
	return peer, ok
}

func (n *testNode) Refused(Peer, string, error) { n.refusals.Add(1) }
func (*testNode) Introduction() []byte          { return nil }
func (*testNode) Learn(context.Context, []byte) {}
func (*testNode) HeardRoster(string, uint64)    {}
func (*testNode) Returned(string)               {}
func (*testNode) FoundTwin()                    {}

func wantError(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error of kind %s that says %q", err, kind, words)
	}
}

func wantRuns(t *testing.T, n *testNode, want int64) {
	t.Helper()
	if got := n.ran.Load(); got != want {
		t.Errorf("%d requests ran, want %d", got, want)
	}
}

// signed sends one request of protocol 1, as a node that knows no other does.
func (n *testNode) signed(to *testNode, r signedRequest) (reply, error) {
	ctx := n.mesh.t.Context()
	c := n.newCall(ctx, to.member.ID, Request{})
	peer, _ := n.Peer(to.member.ID)
	return c.exchange(ctx, c.newWait(), peer, n.keys, r)
}

func (n *testNode) tokenFrom(owner *testNode) []byte {
	answer, err := n.signed(owner, signedRequest{operation: opToken})
	check(n.mesh.t, err)
	return answer.body
}

// speakLegacyTo makes the node treat an owner as one that knows only protocol 1.
func (n *testNode) speakLegacyTo(owner *testNode) {
	n.contact(owner.member.ID).session = &session{legacy: true, token: n.tokenFrom(owner), ownKeys: n.keys, peerKeys: owner.keys.Public()}
}

func eachProtocol(t *testing.T, maxPayload int32, test func(t *testing.T, owner, partner *testNode)) {
	for _, protocol := range []string{"sessions", "legacy"} {
		t.Run(protocol, func(t *testing.T) {
			m := newTestMesh(t, maxPayload)
			owner, partner := m.add("owner"), m.add("partner")
			if protocol == "legacy" {
				partner.speakLegacyTo(owner)
			}
			test(t, owner, partner)
		})
	}
}
