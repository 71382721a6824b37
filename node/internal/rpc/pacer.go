package rpc

import (
	"slices"
	"sync"
	"time"
)

const (
	// firstPiece is the most that a request or an answer holds before anything is known of the link.
	firstPiece    = 16 << 10
	smallestPiece = 8 << 10
	largestPiece  = 256 << 10
	// A piece is this fraction of the window, so that its own time on the wire is little of the delay.
	piecesInWindow = 16

	firstWindow       = 64 << 10
	maxWindow         = 16 << 20
	maxPiecesInFlight = 256

	// targetDelay is how long the queue at the slowest point may be. Every other message over that link waits as long.
	targetDelay = 100 * time.Millisecond
	// fairShare is added to the window in each round trip, which evens out transfers that share a link.
	fairShare = 1 << 10
	// After this long with nothing in flight, what was learnt of the link no longer counts.
	pacerMemory = time.Second
	// A transfer that starts behind others' queue takes it for part of the link, and then keeps it up. So this often it
	// lets its pieces drain and sends one alone, which finds the true floor.
	drainEvery = 8 * time.Second

	// A transfer that others have kept at a trickle for this long takes their queue as part of the link, up to a bound.
	starvation   = 2 * time.Second
	maxFloorRise = 300 * time.Millisecond
)

// pacer limits the bytes in flight in one direction between two nodes, for all their transfers together. As in LEDBAT,
// the window grows while the round trip stays near its floor, and shrinks when a queue builds. The zero value is ready.
type pacer struct {
	mu      sync.Mutex
	waiting []*turn

	window   float64
	inFlight int // bytes
	pieces   int
	peak     int // of inFlight
	ramping  bool
	lastUsed time.Time
	drainAt  time.Time // from then on, only one piece flies until it has flown alone
	alone    bool

	lowest, floor time.Duration // of the round trip; the floor is higher only after starvation
	fedAt         time.Time     // when the window was last more than a trickle, or the delay was low
}

// turn is a transfer's place in the queue for the window.
type turn struct {
	size    int // the most that it wants, and once granted what it may move
	granted chan struct{}
}

func (p *pacer) request(most int, now time.Time) *turn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pieces == 0 && now.Sub(p.lastUsed) > pacerMemory {
		p.window, p.peak, p.ramping = firstWindow, 0, true
		p.lowest, p.floor, p.fedAt, p.drainAt = 0, 0, now, now.Add(drainEvery)
	}
	t := &turn{most, make(chan struct{})}
	p.waiting = append(p.waiting, t)
	p.grant(now)
	return t
}

func (p *pacer) grant(now time.Time) {
	for len(p.waiting) > 0 && p.pieces < maxPiecesInFlight {
		t := p.waiting[0]
		size := min(t.size, max(int(p.window)/piecesInWindow, smallestPiece), largestPiece)
		draining := now.After(p.drainAt)
		if p.pieces > 0 && (draining || p.inFlight+size > int(p.window)) {
			return
		}
		if draining {
			size, p.alone = min(size, smallestPiece), true
		}
		p.waiting = p.waiting[1:]
		p.inFlight += size
		p.pieces++
		p.peak = max(p.peak, p.inFlight)
		t.size = size
		close(t.granted)
	}
}

// withdraw gives up a turn, whether or not it has been granted.
func (p *pacer) withdraw(t *turn, now time.Time) {
	p.mu.Lock()
	i := slices.Index(p.waiting, t)
	if i >= 0 {
		p.waiting = slices.Delete(p.waiting, i, i+1)
	}
	p.mu.Unlock()
	if i < 0 {
		p.give(t.size, 0, now)
	}
}

// give returns a piece's room, with its round trip, or 0 if that is not known.
func (p *pacer) give(size int, roundTrip time.Duration, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.inFlight -= size
	p.pieces--
	p.lastUsed = now
	if p.alone {
		p.alone, p.drainAt = false, now.Add(drainEvery)
	}
	if roundTrip > 0 {
		p.findFloor(roundTrip, now)
		p.resize(float64(size), roundTrip)
	}
	p.grant(now)
}

func (p *pacer) findFloor(roundTrip time.Duration, now time.Time) {
	if p.lowest == 0 {
		p.lowest, p.floor = roundTrip, roundTrip
	}
	p.lowest, p.floor = min(p.lowest, roundTrip), min(p.floor, roundTrip)
	if p.window > 2*smallestPiece || roundTrip-p.floor < targetDelay {
		p.fedAt = now
	} else if now.Sub(p.fedAt) > starvation {
		p.floor, p.fedAt = min(roundTrip-targetDelay/2, p.lowest+maxFloorRise), now
	}
}

func (p *pacer) resize(size float64, roundTrip time.Duration) {
	delay := roundTrip - p.floor
	if delay > targetDelay {
		p.ramping = false
	}
	if p.ramping {
		// Threefold in a round trip, and up to sevenfold while that is so short that overshooting queues little.
		p.window += size * min(max(float64(2*targetDelay)/float64(roundTrip), 2), 6)
	} else {
		// Over one round trip, this moves the window half way to the size at which the delay would meet its target.
		shortfall := min(float64(targetDelay-delay)/float64(roundTrip), 2)
		p.window += size*shortfall/2 + size*fairShare/p.window
	}
	// A window that was never filled has proved nothing.
	p.window = max(min(p.window, float64(max(3*p.peak, firstWindow)), maxWindow), smallestPiece)
}
