package rpc

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// Request is an operation to run at a peer.
type Request struct {
	Operation, User string
	Body            []byte
	Once            bool // it changes the peer, so it must not run twice

	// Stream receives the answer piece by piece, and Ask then returns none. ErrBrokenOff may follow some pieces.
	Stream func(piece []byte) error
	// Waiting is called once if a transfer meets an outage, and waits for its end.
	Waiting func()
}

type (
	byteCounterKey struct{}
	followUpKey    struct{}
	workLimitKey   struct{}
)

// CountBytes makes requests under the returned context add the NATS payload that they receive to total.
func CountBytes(ctx context.Context, total *atomic.Int64) context.Context {
	return context.WithValue(ctx, byteCounterKey{}, total)
}

// FollowUp marks requests that go on with what earlier ones began. If the peer answered a moment ago, they ride out an
// outage from their start.
func FollowUp(ctx context.Context) context.Context {
	return context.WithValue(ctx, followUpKey{}, true)
}

// LimitWork gives up on a peer that still says that it is working after some time, and has sent nothing of its answer.
func LimitWork(ctx context.Context, limit time.Duration) context.Context {
	return context.WithValue(ctx, workLimitKey{}, limit)
}

// call is one Request on its way.
type call struct {
	Request
	endpoint *Endpoint
	contact  *contact
	name     string // of the peer
	started  time.Time

	received  *atomic.Int64 // may be nil
	workLimit time.Duration

	underWay atomic.Bool // a transfer has begun
	streamed bool
	told     sync.Once
}

func (e *Endpoint) newCall(ctx context.Context, peer string, r Request) *call {
	known, _ := e.directory.Peer(peer)
	c := &call{Request: r, endpoint: e, contact: e.contact(peer), name: known.Name, started: time.Now()}
	c.received, _ = ctx.Value(byteCounterKey{}).(*atomic.Int64)
	c.workLimit, _ = ctx.Value(workLimitKey{}).(time.Duration)
	if ctx.Value(followUpKey{}) != nil {
		c.underWay.Store(time.Since(e.LastHeard(peer)) < maxSilenceAtWork)
	}
	return c
}

func (c *call) count(bytes int) {
	if c.received != nil {
		c.received.Add(int64(bytes))
	}
}

func (c *call) tellOfOutage() {
	if c.Waiting != nil {
		c.told.Do(c.Waiting)
	}
}

// stillWorking takes the peer's word that the request is running.
func (c *call) stillWorking(w *wait) error {
	w.working = true
	if c.Once {
		c.underWay.Store(true) // its outcome is worth waiting for
	}
	if c.workLimit > 0 && !c.underWay.Load() && time.Since(c.started) > c.workLimit {
		return fault.Unreachable.Errorf("%s is still working after %v", c.name, c.workLimit)
	}
	return nil
}

func traceHeader(ctx context.Context) map[string][]string {
	header := map[string][]string{}
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(header))
	return header
}

// errStartAgain means that the way to the peer has changed under a call: its protocol, its keys or the size of a message.
var errStartAgain = fault.Unreachable.Errorf("the way to the partner keeps changing: try again")

// Ask runs an operation at a peer, and returns its answer.
func (e *Endpoint) Ask(ctx context.Context, peer string, r Request) (answer []byte, err error) {
	if len(r.Body) > MaxMessage {
		return nil, fault.Limit.Errorf("a request may have at most %d MB", MaxMessage>>20)
	}
	c := e.newCall(ctx, peer, r)
	for range 3 {
		var ran bool
		answer, ran, err = c.try(ctx)
		canRepeat := !c.streamed && (!ran || !c.Once)
		if !errors.Is(err, errStartAgain) && !errors.Is(err, ErrBrokenOff) || !canRepeat {
			break
		}
	}
	return answer, err
}

// try reports whether the operation ran, even if its answer did not all arrive.
func (c *call) try(ctx context.Context) (_ []byte, ran bool, err error) {
	s, err := c.session(ctx, c.newWait())
	if err != nil {
		return nil, false, err
	} else if s.legacy {
		return c.tryLegacy(ctx, s)
	}
	room := min(firstPiece, c.endpoint.room(s.peerPayload))
	ask := frame{kind: frameAsk, operation: c.Operation, user: c.User, once: c.Once, stream: c.Stream != nil, size: room}
	ask.body, ask.compressed = compress(c.Body)
	if len(ask.body)+len(ask.user) > room {
		hash := sha256.Sum256(ask.body)
		ask.transfer = string(hash[:])
		defer c.release(newCallID(), ask.transfer)
		if err := c.upload(ctx, ask.transfer, ask.body); err != nil {
			return nil, false, err
		}
		ask.body = nil
	}
	first, err := c.roundTrip(ctx, ask)
	if err != nil {
		return nil, false, err
	}
	var whole []byte
	use := c.collector(&whole, first.size)
	if err := use(first.body); err != nil {
		return nil, true, err
	}
	if first.status == statusLarge {
		defer c.release(newCallID(), first.transfer)
		if err := c.download(ctx, first.reply, use); err != nil {
			return nil, true, err
		}
	}
	whole, err = expand(whole, first.compressed && c.Stream == nil)
	return whole, true, err
}

// collector returns the function that takes each piece of the answer: the caller's, or one that adds to whole.
func (c *call) collector(whole *[]byte, size int) func([]byte) error {
	return func(piece []byte) error {
		switch {
		case c.Stream != nil:
			c.streamed = true
			return c.Stream(piece)
		case *whole == nil:
			*whole = slices.Grow(piece, min(max(size-len(piece), 0), maxWindow))
		default:
			*whole = append(*whole, piece...)
		}
		return nil
	}
}

func (c *call) download(ctx context.Context, first reply, use func([]byte) error) error {
	c.underWay.Store(true)
	return c.pump(ctx, &c.contact.down, len(first.body), first.size, use, func(ctx context.Context, offset, size int) (moved, error) {
		got, err := c.roundTrip(ctx, frame{kind: frameGet, transfer: first.transfer, offset: offset, size: size})
		if err == nil && (len(got.body) == 0 || len(got.body) > size) {
			err = wire.ErrMalformed
		}
		return moved{len(got.body), got.body, got.took}, err
	})
}

func (c *call) upload(ctx context.Context, transfer string, body []byte) error {
	ignore := func([]byte) error { return nil }
	return c.pump(ctx, &c.contact.up, 0, len(body), ignore, func(ctx context.Context, offset, size int) (moved, error) {
		put := frame{kind: framePut, transfer: transfer, offset: offset, size: len(body), body: body[offset : offset+size]}
		got, err := c.roundTrip(ctx, put)
		if err == nil {
			c.underWay.Store(true)
		}
		return moved{size: size, took: got.took}, err
	})
}
