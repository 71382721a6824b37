package rpc

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/security"
)

const (
	// Messages from one address that may be in hand at once. More are dropped, as if they were lost.
	maxInHand     = 1024
	sweepInterval = 5 * time.Second
	// Work stops when nobody has asked after it for this long. Work that must run once outlasts an outage.
	abandonedAfter = 15 * time.Second
)

// Caller is who made a request.
type Caller struct {
	ID, Name string
	User     string // as the peer's node states it
}

// Handler answers a request, which has been verified.
type Handler func(ctx context.Context, from Caller, operation string, body []byte) ([]byte, error)

// server answers requests.
type server struct {
	endpoint *Endpoint
	handle   Handler

	ctx     context.Context
	cancel  func()
	working rescue.Group

	opener  security.Opener
	replays security.ReplayGuard

	mu       sync.Mutex
	inHand   map[string]int
	accounts map[string]*account
	jobs     map[jobID]*job
}

type jobID struct {
	peer     string
	exchange security.ExchangeID
}

// job is a request that is running, or one that must not simply run again.
type job struct {
	once   bool
	heard  time.Time
	cancel func()

	answer *frameReply // set when it is done
	// holdUntil is for protocol 1: until then, a retry is taken for impatience and not for loss.
	holdUntil time.Time
}

// Serve answers requests until ctx ends or the endpoint is closed.
func (e *Endpoint) Serve(ctx context.Context, handle Handler) error {
	s := &server{endpoint: e, handle: handle, inHand: map[string]int{}, accounts: map[string]*account{}, jobs: map[jobID]*job{}}
	s.ctx, s.cancel = context.WithCancel(ctx)
	e.server.Store(s)
	s.working.Go(func() {
		for {
			select {
			case <-s.ctx.Done():
				return
			case now := <-time.After(sweepInterval):
				s.sweep(now)
			}
		}
	})
	return e.conn.Serve(s.receive)
}

func (s *server) stop() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.working.Wait()
}

// sweep stops the work that nobody waits for, and forgets what can no longer be asked for.
func (s *server) sweep(now time.Time) {
	s.replays.Sweep(now)
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.jobs, func(_ jobID, j *job) bool {
		silence := now.Sub(j.heard)
		if j.once && silence < 2*security.MaxSkew || silence < abandonedAfter {
			return false
		}
		j.cancel()
		return true
	})
	for _, a := range s.accounts {
		a.sweep(now)
	}
}

func (s *server) account(peer string) *account {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.accounts[peer] == nil {
		s.accounts[peer] = &account{transfers: map[string]*transfer{}}
	}
	return s.accounts[peer]
}

// receive is called for one message at a time, in the order in which each peer sent them.
func (s *server) receive(message broker.Message) {
	if len(message.Data) == 0 || !security.IsID(message.From) || s.ctx.Err() != nil {
		return
	}
	switch message.Data[0] {
	case protocolSigned:
		s.start(message.From, func() { s.answerSigned(message) })
	case protocolSession:
		s.receiveFrame(message)
	}
}

// start runs work for an address in the background, unless too much is in hand for it. Strangers share one allowance.
func (s *server) start(from string, work func()) (started bool) {
	if _, known := s.endpoint.directory.Peer(from); !known {
		from = ""
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil || s.inHand[from] >= maxInHand {
		return false
	}
	s.inHand[from]++
	s.working.Go(func() {
		rescue.Run(work)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.inHand[from]--
	})
	return true
}

func (s *server) contextOf(message broker.Message) (context.Context, func()) {
	return context.WithCancel(propagation.TraceContext{}.Extract(s.ctx, propagation.HeaderCarrier(message.Header)))
}

// authorise says whether a peer may ask for an operation. The empty one stands for the upkeep of another.
func (s *server) authorise(peer Peer, operation string) error {
	switch {
	case peer.Removed != nil:
		return peer.Removed
	case operation == "":
		return nil
	case peer.Guest != (operation == OpJoin):
		return ErrStranger
	case isMembership(operation):
		return nil
	}
	return s.endpoint.directory.Self().Expired
}

// refuse records a refusal. A stale token is an everyday event, and a stranger must not fill the record.
func (s *server) refuse(peer Peer, operation string, err error) reply {
	if peer.ID != "" && !peer.Guest && !errors.Is(err, errStaleToken) {
		s.endpoint.directory.Refused(peer, operation, err)
	}
	return replyOf(nil, err)
}

// run passes a request to the handler, within the peer's limits. It returns the answer, ready to be held.
func (s *server) run(ctx context.Context, peer Peer, user, operation string, body func() ([]byte, error)) (*transfer, error) {
	leave, err := s.account(peer.ID).enter(ctx, peer.Limits)
	if err != nil {
		return nil, err
	}
	defer leave()
	request, err := body()
	if err != nil {
		return nil, err
	}
	t := &transfer{}
	t.data, err = rescue.Value(func() ([]byte, error) {
		return s.handle(context.WithValue(ctx, transferKey{}, t), Caller{peer.ID, peer.Name, user}, operation, request)
	})
	if err == nil && len(t.data) > peer.Limits.ResultBytes && !isMembership(operation) {
		err = fault.Limit.Errorf("the answer has %d bytes, and %s allows you %d: ask for less",
			len(t.data), s.endpoint.directory.Self().Name, peer.Limits.ResultBytes)
	}
	return t, err
}
