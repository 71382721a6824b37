package rpc

import (
	"context"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// Ping asks whether a peer is there, and returns how far its clock is ahead of this node's, if it says. The peer is
// online if the error is nil or a refusal.
func (e *Endpoint) Ping(ctx context.Context, peer string) (clockAhead time.Duration, err error) {
	c := e.newCall(ctx, peer, Request{})
	answer, err := c.roundTrip(ctx, frame{kind: framePing})
	if errors.Is(err, errStartAgain) { // it knows only protocol 1
		e.EndSession(peer)
		_, err = c.session(ctx, c.newWait())
		return 0, err
	} else if err != nil {
		return 0, err
	}
	r := wire.NewReader(answer.body)
	theirs := time.UnixMilli(int64(r.Number()))
	return time.Until(theirs) + answer.took/2, nil
}

func isEcho(body []byte) bool { return len(body) > 0 && body[0] == purposeEcho }

func (e *Endpoint) echoBody() []byte {
	return wire.Writer{purposeEcho}.Text(e.run).Bool(e.server.Load() != nil)
}

// isFromTwin reports whether an echo, or the answer to one, comes from another process that serves with these keys.
func (e *Endpoint) isFromTwin(body []byte) bool {
	if !isEcho(body) {
		return true // it knows only protocol 1, and has issued a token
	}
	r := wire.NewReader(body[1:])
	return r.Text() != e.run && r.Bool()
}

func (e *Endpoint) answerEcho(body []byte) ([]byte, error) {
	if e.isFromTwin(body) {
		e.noteTwin(true)
	}
	return e.echoBody(), nil
}

func (e *Endpoint) noteTwin(seen bool) {
	if was := e.twinSeen.Swap(seen); seen && !was {
		e.directory.FoundTwin()
	}
}

// HasTwin reports whether a second copy of this node was running when last seen.
func (e *Endpoint) HasTwin() bool { return e.twinSeen.Load() }

// Echo sends this node a sealed message through the broker, which proves that it may speak and listen. A second copy
// of the node answers too, so it goes on listening for a while after its own answer. Only MaxSilence rules one out.
func (e *Endpoint) Echo(ctx context.Context, listenFor time.Duration) error {
	self := e.directory.Self()
	keys := self.Speaking[0]
	c := e.newCall(ctx, self.ID, Request{})
	x, err := e.startExchange(Peer{ID: self.ID, Keys: keys.Public()}, keys, signedRequest{operation: opToken, body: e.echoBody()})
	if err != nil {
		return err
	}
	defer x.stop()
	first, err := c.awaitEcho(ctx, x)
	if err != nil {
		return err
	}
	switch {
	case first == nil:
		e.noteTwin(false)
	case first.status == statusDone && e.isFromTwin(first.body) || e.listenForTwin(ctx, x, listenFor):
		e.noteTwin(true)
	case listenFor >= MaxSilence && ctx.Err() == nil:
		e.noteTwin(false)
	}
	return nil
}

// awaitEcho returns the first answer. For a node that does not serve, the broker's word that nobody does is nil.
func (c *call) awaitEcho(ctx context.Context, x *exchange) (*reply, error) {
	w := c.newWait()
	w.sent(x.send(nil))
	for {
		sealed, err := w.next(ctx, x.replies)
		if w.absent && c.endpoint.server.Load() == nil {
			return nil, nil
		} else if err != nil && ctx.Err() == nil && c.endpoint.conn.State().Problem == nil {
			return nil, fault.Unreachable.Errorf("a message to this node did not come back from the broker: check it and the network")
		} else if err != nil {
			return nil, err
		}
		if sealed == nil {
			w.sent(x.send(nil))
		} else if answer, authentic := x.open(sealed); authentic && answer.status != statusWorking {
			return &answer, nil
		}
	}
}

func (e *Endpoint) listenForTwin(ctx context.Context, x *exchange, patience time.Duration) bool {
	ctx, stop := context.WithTimeout(ctx, patience)
	defer stop()
	for {
		select {
		case <-ctx.Done():
			return false
		case sealed := <-x.replies:
			if answer, authentic := x.open(sealed); authentic && answer.status == statusDone && e.isFromTwin(answer.body) {
				return true
			}
		}
	}
}
