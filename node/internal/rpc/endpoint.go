package rpc

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/security"
)

// The operations on membership. They hold nothing but public keys and the roster, so they need no access token.
const (
	OpJoin   = "join"
	OpRoster = "roster"
	OpRekey  = "rekey"
)

func isMembership(operation string) bool {
	return operation == OpJoin || operation == OpRoster || operation == OpRekey
}

// Directory is what an Endpoint needs to know of its mesh.
type Directory interface {
	Self() Self
	// Peer returns the member, past or present, or the holder of an invite, that has an id.
	Peer(id string) (Peer, bool)
	// Introduction returns the body of an OpRoster request that offers this node's roster.
	Introduction() []byte
	// Learn is called when a request is signed by unknown keys, with its body if it is an OpRoster request. It returns soon.
	Learn(ctx context.Context, introduction []byte)
	// HeardRoster is told the serial of the roster that a peer holds, with each of its answers. It must not block.
	HeardRoster(peer string, serial uint64)
	// Returned is called when a peer that could not be reached answers again. It must not block.
	Returned(peer string)
	// FoundTwin is called when a second running copy of this node shows itself.
	FoundTwin()
	// Refused records the refusal of a request whose sender is known.
	Refused(peer Peer, operation string, err error)
}

// Self is this node.
type Self struct {
	Mesh string
	security.Member
	// Speaking are the keys to sign with, in the order to try them. There are two while a rotation is unconfirmed.
	Speaking []*security.Keys
	Held     []*security.Keys // all that a request may be sealed to

	RosterSerial uint64
	Expired      error // refuses all but the operations on membership
}

// Peer is another node.
type Peer struct {
	ID, Name string
	Keys     security.PublicKeys
	Guest    bool  // it holds an invite, and may only join
	Removed  error // refuses it everything
	Limits   Limits
}

// Endpoint is one node's end of all conversations. It is safe for concurrent use.
type Endpoint struct {
	conn      *broker.Conn
	directory Directory
	run       string // tells this process from another that has the same keys

	sealer   security.Sealer
	contacts sync.Map // a peer's id → *contact
	server   atomic.Pointer[server]
	twinSeen atomic.Bool
}

// New returns an endpoint that asks, and does not yet answer.
func New(conn *broker.Conn, directory Directory) *Endpoint {
	return &Endpoint{conn: conn, directory: directory, run: security.NewID()[:8]}
}

// Close stops answering, once the requests under way have ended.
func (e *Endpoint) Close() {
	if s := e.server.Load(); s != nil {
		s.stop()
	}
}

// room returns how many bytes of content fit in one message, which must also pass the broker of a peer.
func (e *Endpoint) room(peerPayload int) int {
	const envelope, least = 384, 64 // the headers, the seal and the fields of a frame
	payload := e.conn.State().MaxPayload
	if peerPayload > 0 {
		payload = min(payload, peerPayload)
	}
	return max(payload-envelope, least)
}

// contact is what an endpoint remembers of a peer that it asks.
type contact struct {
	id       string
	down, up pacer

	mu        sync.Mutex
	session   *session
	greeting  *greeting // under way
	heard     time.Time // its last authentic answer
	roundTrip time.Duration
	missed    bool // a call has given up on it since
}

func (e *Endpoint) contact(id string) *contact {
	c, ok := e.contacts.Load(id)
	if !ok {
		c, _ = e.contacts.LoadOrStore(id, &contact{id: id})
	}
	return c.(*contact)
}

func (c *contact) lastHeard() (at time.Time, roundTrip time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.heard, c.roundTrip
}

// hear notes an authentic answer, and reports whether the peer had been given up on.
func (c *contact) hear() (returned bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	returned = c.missed
	c.heard, c.missed = time.Now(), false
	return returned
}

func (c *contact) miss() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.missed = true
}

// measure keeps a smoothed round trip, which rises at once and falls slowly.
func (c *contact) measure(sample time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.roundTrip = max(sample, (7*c.roundTrip+sample)/8)
}

// LastHeard returns when a peer last answered this node.
func (e *Endpoint) LastHeard(peer string) time.Time {
	heard, _ := e.contact(peer).lastHeard()
	return heard
}

// EndSession makes the next request to a peer start with a hello.
func (e *Endpoint) EndSession(peer string) {
	c := e.contact(peer)
	c.drop(c.heldSession())
}
