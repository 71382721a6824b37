package rpc

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
)

// knowsSessions marks the refusal of a hello, in the reply's unused transfer field. Without it, a broker could delay a
// hello until it is refused, and so have the refuser taken for a node that knows only protocol 1.
const knowsSessions = "2"

// greeting is a hello that several calls wait for.
type greeting struct {
	done chan struct{}
	err  error // a refusal, or word that the peer is offline, which holds for all of them
}

// session returns the session with the peer, and starts one if need be.
func (c *call) session(ctx context.Context, w *wait) (*session, error) {
	for {
		peer, err := c.peer()
		if err != nil {
			return nil, err
		}
		s, g, leads := c.contact.currentSession(peer)
		if s != nil {
			return s, nil
		}
		if leads {
			return c.leadGreeting(ctx, w, peer, g)
		}
		if err := w.until(ctx, g.done); err != nil {
			return nil, err
		}
		if IsRefusal(g.err) || g.err != nil && !c.underWay.Load() {
			return nil, g.err
		}
	}
}

func (c *call) peer() (Peer, error) {
	peer, known := c.endpoint.directory.Peer(c.contact.id)
	if !known || peer.Removed != nil {
		return peer, fault.Denied.Errorf("%s is no longer a member", c.name)
	}
	return peer, nil
}

// currentSession returns a session that is fit for use, or else the greeting to wait for or to lead.
func (c *contact) currentSession(peer Peer) (_ *session, _ *greeting, leads bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.session; s != nil && s.peerKeys == peer.Keys {
		return s, nil, false
	}
	if c.greeting != nil {
		return nil, c.greeting, false
	}
	c.greeting = &greeting{done: make(chan struct{})}
	return nil, c.greeting, true
}

func (c *contact) drop(s *session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == s {
		c.session = nil
	}
}

func (c *call) leadGreeting(ctx context.Context, w *wait, peer Peer, g *greeting) (*session, error) {
	s, err := c.greet(ctx, w, peer)
	contact := c.contact
	contact.mu.Lock()
	defer contact.mu.Unlock()
	defer close(g.done)
	contact.greeting = nil
	switch {
	case err != nil && (IsRefusal(err) || w.absent):
		g.err = err
	case err == nil && s.legacy && s.token == nil: // good for this call alone
	case err == nil:
		contact.session = s
		use := sessionUse
		if s.legacy {
			use = tokenLife / 2
		}
		time.AfterFunc(use, func() { contact.drop(s) })
	}
	return s, err
}

// greet says hello with each set of keys that the peer may know this node by, and at last shows it the roster.
func (c *call) greet(ctx context.Context, w *wait, peer Peer) (*session, error) {
	speaking := c.endpoint.directory.Self().Speaking
	for _, keys := range speaking {
		if s, err := c.sayHello(ctx, w, peer, keys); !errors.Is(err, ErrStranger) {
			return s, err
		}
	}
	introduction := signedRequest{operation: OpRoster, body: c.endpoint.directory.Introduction()}
	if introduction.body == nil || len(introduction.body) > c.endpoint.room(0) {
		return nil, refusal{ErrStranger}
	}
	if _, err := c.exchange(ctx, w, peer, speaking[0], introduction); err != nil {
		return nil, err
	}
	return c.sayHello(ctx, w, peer, speaking[0])
}

func (c *call) sayHello(ctx context.Context, w *wait, peer Peer, keys *security.Keys) (*session, error) {
	offer, private, err := newKeyOffer(c.endpoint.conn.State().MaxPayload)
	if err != nil {
		return nil, err
	}
	hello := offer.encode()
	answer, err := c.exchange(ctx, w, peer, keys, signedRequest{operation: opToken, body: hello})
	s := &session{legacy: true}
	switch {
	case IsRefusal(err) && answer.transfer != knowsSessions && c.needsNoToken(err):
	case err != nil:
		return nil, err
	case isKeyOffer(answer.body):
		self := c.endpoint.directory.Self()
		if s, err = acceptWelcome(path(self.Mesh, self.ID, peer.ID, opToken), hello, answer.body, private, peer.Keys); err != nil {
			return nil, err
		}
	default:
		s.token = slices.Clone(answer.body)
	}
	s.peer, s.peerKeys, s.ownKeys = peer.ID, peer.Keys, keys
	return s, nil
}

// needsNoToken reports whether a node of protocol 1 may still answer this call. It has no token for the holder of an
// invite, nor for anyone once its roster has expired.
func (c *call) needsNoToken(refused error) bool {
	if errors.Is(refused, ErrStranger) {
		return c.Operation == OpJoin
	}
	return isMembership(c.Operation)
}
