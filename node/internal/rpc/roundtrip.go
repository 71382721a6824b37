package rpc

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
)

// maxLosses bounds how often one message is sent to a peer that answers probes and never gets it.
const maxLosses = 12

// trip is one frame on its way, with the probes that follow it.
type trip struct {
	call    *call
	id      callID
	request frame
	wait    *wait

	sessions []*session // in which it has been sent, the last one last
	attempt  uint32     // of the last frame, request or probe
	sentAs   uint32     // the attempt that last held the request, or 0 if it has to be sent
	answered uint32     // the last attempt that was answered
	sentAt   time.Time
	losses   int
}

// timedReply is an answer, with how long it took if it was sent only once.
type timedReply struct {
	frameReply
	took time.Duration
}

// roundTrip sends a frame and returns its answer. NATS keeps messages in order, so the answer to a probe comes after
// the answer itself, unless that was lost. Only then is the frame sent again.
func (c *call) roundTrip(ctx context.Context, request frame) (timedReply, error) {
	t := &trip{call: c, id: newCallID(), request: request, wait: c.newWait()}
	replies, stop := c.endpoint.conn.Listen(c.contact.id, t.id.String())
	defer stop()
	for due := true; ; {
		if due {
			if err := t.send(ctx); err != nil {
				return timedReply{}, err
			}
		}
		data, err := t.wait.next(ctx, replies)
		if err != nil {
			return t.abandon(err)
		}
		if data == nil {
			due = true
			continue
		}
		answer, err := t.receive(data)
		if answer != nil {
			return t.finish(*answer)
		} else if err != nil {
			return t.abandon(err)
		}
		due = t.sentAs == 0
	}
}

func (t *trip) send(ctx context.Context) error {
	s, err := t.call.session(ctx, t.wait)
	if err != nil {
		return err
	} else if s.legacy {
		return errStartAgain
	}
	if !slices.Contains(t.sessions, s) {
		t.sessions = append(t.sessions, s)
	}
	f, message := frame{kind: frameProbe}, broker.Message{Operation: opFrame}
	if t.sentAs == 0 {
		f = t.request
	}
	if f.kind == frameAsk {
		message.Header = traceHeader(ctx)
	}
	t.attempt++
	f.attempt, f.sent = t.attempt, time.Now()
	message.Data = s.sealRequest(t.id, f)
	err = t.call.endpoint.conn.Send(s.peer, t.id.String(), message)
	if errors.Is(err, fault.Limit) {
		return errors.Join(errStartAgain, err)
	}
	if err == nil && t.sentAs == 0 {
		t.sentAs, t.sentAt = t.attempt, f.sent
	}
	t.wait.sent(err)
	return nil
}

// receive returns the answer if a message is that. It ignores what is forged or stale.
func (t *trip) receive(data []byte) (*frameReply, error) {
	if i := slices.IndexFunc(t.sessions, func(s *session) bool { return bytes.Equal(data, s.id.reset()) }); i >= 0 {
		t.call.contact.drop(t.sessions[i])
		t.sessions = slices.Delete(t.sessions, i, i+1)
		return nil, t.lost()
	}
	plain, authentic := t.open(data)
	if !authentic {
		return nil, nil
	}
	answer, err := decodeFrameReply(plain)
	if err != nil {
		return nil, err
	}
	if answer.status != statusWorking && answer.status != statusUnknown {
		return &answer, nil
	}
	if answer.attempt <= t.answered || answer.attempt < t.sentAs {
		return nil, nil
	}
	t.answered = answer.attempt
	t.wait.heard()
	if answer.status == statusWorking {
		return nil, t.call.stillWorking(t.wait)
	}
	return nil, t.lost()
}

func (t *trip) open(data []byte) (plain []byte, authentic bool) {
	for i, s := range t.sessions {
		sealed := data
		if i < len(t.sessions)-1 {
			sealed = slices.Clone(data)
		}
		if plain, err := s.openReply(t.id, sealed); err == nil {
			return plain, true
		}
	}
	return nil, false
}

// abandon tells the peer to stop the work that nobody waits for any more.
func (t *trip) abandon(err error) (timedReply, error) {
	if t.request.kind == frameAsk && !t.wait.absent {
		t.call.release(t.id, "")
	}
	return timedReply{}, err
}

func (t *trip) lost() error {
	t.sentAs = 0
	t.losses++
	if t.losses > maxLosses {
		return fault.Unreachable.Errorf("messages to or from %s keep getting lost: check the brokers between, "+
			"and that its node runs only once", t.call.name)
	}
	return nil
}

func (t *trip) finish(answer frameReply) (timedReply, error) {
	t.wait.heard()
	t.call.endpoint.directory.HeardRoster(t.call.contact.id, answer.rosterSerial)
	timed := timedReply{frameReply: answer}
	if t.losses == 0 {
		timed.took = time.Since(t.sentAt)
		if !t.wait.working {
			t.call.contact.measure(timed.took)
		}
	}
	return timed, answer.err()
}

// release tells the peer that it may stop a call, or drop a transfer. If that is lost, the peer does so later.
func (c *call) release(id callID, transfer string) {
	if s := c.contact.heldSession(); s != nil && !s.legacy {
		last := frame{kind: frameRelease, attempt: math.MaxInt32, sent: time.Now(), transfer: transfer}
		_ = c.endpoint.conn.Send(s.peer, id.String(), broker.Message{Operation: opFrame, Data: s.sealRequest(id, last)})
	}
}

func (c *contact) heldSession() *session {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.session
}
