package rpc

import (
	"context"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
)

// A deadline measures silence, and any authentic answer of the peer ends that, whichever call it is for.
const (
	// MaxSilence is for a peer that has not yet answered this call. With the start of a command, it is under 3 s.
	MaxSilence = 2400 * time.Millisecond
	// MaxOutage is for a transfer that has begun: a minute, and the time to notice it and to connect again.
	MaxOutage = 90 * time.Second

	maxSilenceAtWork   = 5 * time.Second // after it has said that it is working
	maxSilenceInOutage = time.Second     // while the broker is known to be away

	// After the broker's return, the peer is given this long to come back too.
	returnGrace = 2500 * time.Millisecond

	shortestProbeInterval = 250 * time.Millisecond
)

// wait decides, for one round trip, when to ask again and when to give up.
type wait struct {
	call     *call
	since    time.Time // the start, or the last sign of life that only this round trip saw
	due      time.Time
	interval time.Duration
	repeats  int

	working bool  // the peer has said so
	absent  bool  // the broker has said that nobody serves that address
	failure error // of the last try to send
}

func (c *call) newWait() *wait { return &wait{call: c, since: time.Now()} }

// sent starts the time until the next probe.
func (w *wait) sent(err error) {
	if w.interval == 0 {
		_, roundTrip := w.call.contact.lastHeard()
		w.interval = 2 * roundTrip
		if roundTrip == 0 {
			w.interval = 2 * shortestProbeInterval
		}
	}
	w.interval = min(max(w.interval, shortestProbeInterval), w.limit(broker.State{Connected: true})/3, 4*time.Second)
	w.failure, w.due = err, time.Now().Add(w.interval)
	if err != nil {
		w.call.endpoint.conn.Check()
	}
}

// heard notes an authentic answer.
func (w *wait) heard() {
	w.absent = false
	if w.call.contact.hear() {
		w.call.endpoint.directory.Returned(w.call.contact.id)
	}
}

func (w *wait) silence() time.Duration {
	heard, _ := w.call.contact.lastHeard()
	return min(time.Since(w.since), time.Since(heard))
}

func (w *wait) limit(state broker.State) time.Duration {
	switch {
	case w.call.underWay.Load():
		return MaxOutage
	case w.working:
		return maxSilenceAtWork
	case !state.Connected && time.Since(state.Since) > MaxSilence:
		return maxSilenceInOutage
	}
	return MaxSilence
}

// next returns the next message for the round trip, which may be forged. It returns nil when it is time to ask again.
func (w *wait) next(ctx context.Context, replies <-chan []byte) ([]byte, error) {
	for {
		state := w.call.endpoint.conn.State()
		left := w.limit(state) - w.silence()
		if left <= 0 && len(replies) == 0 {
			return nil, w.giveUp(state)
		}
		select {
		case <-ctx.Done():
			return nil, w.interrupted(ctx)
		case <-state.Changed:
			if w.call.endpoint.conn.Connected() {
				w.interval = 0
				return nil, nil
			}
		case <-time.After(min(left, time.Until(w.due))):
			if !time.Now().Before(w.due) {
				w.backOff()
				return nil, nil
			}
		case data := <-replies:
			if len(data) > 0 {
				w.call.count(len(data))
				return data, nil
			}
			w.absent = true
			if w.repeats == 0 && !w.call.underWay.Load() && (!state.Reconnected || time.Since(state.Since) > returnGrace) {
				return nil, w.giveUp(state)
			}
		}
	}
}

func (w *wait) backOff() {
	w.repeats++
	w.interval += w.interval / 2
	silence := w.silence()
	if silence > time.Second && !w.absent {
		w.call.endpoint.conn.Check()
	}
	if silence > maxSilenceAtWork {
		w.call.tellOfOutage()
	}
}

// until waits for another call's work with the peer, for as long as it would wait for an answer.
func (w *wait) until(ctx context.Context, done <-chan struct{}) error {
	for {
		state := w.call.endpoint.conn.State()
		left := w.limit(state) - w.silence()
		if left <= 0 {
			return w.giveUp(state)
		}
		select {
		case <-done:
			return nil
		case <-ctx.Done():
			return w.interrupted(ctx)
		case <-time.After(left):
		}
	}
}

func (w *wait) interrupted(ctx context.Context) error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fault.Unreachable.Errorf("%s did not answer in time", w.call.name)
	}
	return ctx.Err()
}

func (w *wait) giveUp(state broker.State) error {
	w.call.contact.miss()
	switch {
	case state.Problem != nil:
		return state.Problem
	case w.absent:
		return fault.Unreachable.Errorf("%s is offline: its node must be running 'stepmesh serve'", w.call.name)
	case w.failure != nil:
		return w.failure
	}
	return fault.Unreachable.Errorf("%s has not answered for %v", w.call.name, w.limit(state))
}
