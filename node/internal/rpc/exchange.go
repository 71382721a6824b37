package rpc

import (
	"context"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// slowestLink, in bytes a second, says how long a message of protocol 1 may be on its way before it is taken for lost.
const slowestLink = 32 << 10

func timeOnSlowestLink(bytes int) time.Duration {
	return time.Duration(bytes) * time.Second / slowestLink
}

// exchange is one request of protocol 1, on the asker's side.
type exchange struct {
	endpoint *Endpoint
	self     Self
	peer     Peer
	signer   *security.Keys
	request  signedRequest
	opening  security.Opening
	key      security.ExchangeKey
	replies  <-chan []byte
	stop     func()
}

func (e *Endpoint) startExchange(peer Peer, signer *security.Keys, r signedRequest) (*exchange, error) {
	opening, key, err := e.sealer.Start(peer.Keys)
	if err != nil {
		return nil, err
	}
	x := &exchange{endpoint: e, self: e.directory.Self(), peer: peer, signer: signer, request: r, opening: opening, key: key}
	x.replies, x.stop = e.conn.Listen(peer.ID, replySubject(opening))
	return x, nil
}

func (x *exchange) send(header map[string][]string) error {
	x.request.attempt++
	x.request.sent = time.Now()
	sealed := x.request.seal(path(x.self.Mesh, x.self.ID, x.peer.ID, x.request.operation), x.opening, x.key, x.signer)
	message := broker.Message{Operation: x.request.operation, Header: header, Data: sealed}
	return x.endpoint.conn.Send(x.peer.ID, replySubject(x.opening), message)
}

// open returns the answer in a message. Only the receiver can derive the key, so what opens is its answer.
func (x *exchange) open(sealed []byte) (_ reply, authentic bool) {
	plain, err := x.key.Open(path(x.self.Mesh, x.peer.ID, x.self.ID, "reply"), sealed)
	if err != nil {
		return reply{}, false
	}
	r := wire.NewReader(plain)
	answer := readReply(r)
	if err := r.Close(); err != nil {
		return replyOf(nil, err), true
	}
	return answer, true
}

// exchange repeats a request of protocol 1 until it is answered, or the peer is known or taken to be gone.
func (c *call) exchange(ctx context.Context, w *wait, peer Peer, signer *security.Keys, r signedRequest) (reply, error) {
	x, err := c.endpoint.startExchange(peer, signer, r)
	if err != nil {
		return reply{}, err
	}
	defer x.stop()
	for due := true; ; {
		if due {
			if err := c.sendOrHold(ctx, x, w); err != nil {
				return reply{}, err
			}
		}
		sealed, err := w.next(ctx, x.replies)
		if err != nil {
			return reply{}, err
		}
		due = sealed == nil
		answer, authentic := x.open(sealed)
		if !authentic {
			continue
		}
		w.heard()
		if answer.status != statusWorking {
			if r.operation == opToken && x.request.attempt == 1 {
				c.contact.measure(time.Since(x.request.sent))
			}
			return answer, answer.err()
		}
		if err := c.stillWorking(w); err != nil {
			return reply{}, err
		}
	}
}

// sendOrHold sends a request, but does not repeat it while its answer may be arriving. Protocol 1 has no probe, and the
// peer answers each copy in full.
func (c *call) sendOrHold(ctx context.Context, x *exchange, w *wait) error {
	const recheck = 200 * time.Millisecond
	isHello := x.request.operation == opToken
	if x.request.attempt > 0 && !isHello && time.Since(x.request.sent) < MaxOutage {
		heard, _ := c.contact.lastHeard()
		answersFlow := c.underWay.Load() && time.Since(heard) < recheck && time.Since(x.request.sent) < 10*time.Second
		if c.endpoint.conn.State().Receiving || answersFlow {
			w.since, w.due = time.Now(), time.Now().Add(recheck)
			return nil
		}
	}
	var header map[string][]string
	if !isHello {
		header = traceHeader(ctx)
	}
	err := x.send(header)
	if errors.Is(err, fault.Limit) {
		return fault.Limit.Errorf("%w, and %s needs messages of that size until it upgrades stepmesh", err, c.name)
	}
	w.sent(err)
	if size := len(x.request.body); size > firstPiece && err == nil {
		w.due = w.due.Add(timeOnSlowestLink(size))
		if x.request.attempt == 1 {
			w.since = time.Now().Add(timeOnSlowestLink(size))
		}
	}
	return nil
}
