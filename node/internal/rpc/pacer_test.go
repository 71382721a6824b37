package rpc

import (
	"flag"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "14") // the command line may name another
	m.Run()
}

// simulatedLink is one bottleneck, in a time of its own, that several transfers share.
type simulatedLink struct {
	bytesPerSecond float64
	roundTrip      time.Duration
	now, freeAt    time.Time
	flying         []simulatedPiece // in order of arrival

	carried      int
	longestQueue time.Duration
}

type simulatedFlow struct {
	pacer
	starts  time.Time
	next    *turn
	carried int
}

type simulatedPiece struct {
	flow          *simulatedFlow
	size          int
	sent, arrives time.Time
}

func (l *simulatedLink) fill(f *simulatedFlow) {
	for !l.now.Before(f.starts) {
		if f.next == nil {
			f.next = f.request(1<<30, l.now)
		}
		select {
		case <-f.next.granted:
		default:
			return
		}
		start := slices.MaxFunc([]time.Time{l.now, l.freeAt}, time.Time.Compare)
		l.freeAt = start.Add(time.Duration(float64(f.next.size) / l.bytesPerSecond * float64(time.Second)))
		l.longestQueue = max(l.longestQueue, l.freeAt.Sub(l.now))
		l.flying = append(l.flying, simulatedPiece{f, f.next.size, l.now, l.freeAt.Add(l.roundTrip)})
		f.next = nil
	}
}

func (l *simulatedLink) run(flows []*simulatedFlow, d time.Duration) (shareOfLink float64) {
	l.carried, l.longestQueue = 0, 0
	for _, f := range flows {
		f.carried = 0
	}
	for end := l.now.Add(d); l.now.Before(end); {
		for _, f := range flows {
			l.fill(f)
		}
		piece := l.flying[0]
		l.flying, l.now = l.flying[1:], piece.arrives
		l.carried += piece.size
		piece.flow.carried += piece.size
		piece.flow.give(piece.size, l.now.Sub(piece.sent), l.now)
	}
	return float64(l.carried) / l.bytesPerSecond / d.Seconds()
}

func drawLink(t *rapid.T) *simulatedLink {
	return &simulatedLink{
		bytesPerSecond: rapid.Float64Range(2, 100).Draw(t, "Mbit") * 1e6 / 8,
		roundTrip:      time.Duration(rapid.IntRange(0, 300).Draw(t, "round trip")) * time.Millisecond,
		now:            time.Unix(1, 0),
	}
}

func TestOneTransferFillsAnyLinkAndQueuesLittle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		link, flows := drawLink(t), []*simulatedFlow{{}}
		link.run(flows, 4*time.Second)
		if link.longestQueue > 800*time.Millisecond {
			t.Errorf("while it speeds up, the queue reaches %v", link.longestQueue)
		}
		if share := link.run(flows, 10*time.Second); share < 0.9 {
			t.Errorf("it uses %.2f of the link", share)
		}
		if link.longestQueue > link.roundTrip+300*time.Millisecond {
			t.Errorf("the queue stays at %v", link.longestQueue)
		}
	})
}

func TestTransfersThatShareALinkAllMoveAndQueueUnderASecond(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		link := drawLink(t)
		flows := []*simulatedFlow{{}}
		for range rapid.IntRange(1, 4).Draw(t, "others") {
			flows = append(flows, &simulatedFlow{starts: link.now.Add(time.Duration(rapid.IntRange(0, 10).Draw(t, "start")) * time.Second)})
		}
		link.run(flows, 30*time.Second)
		if share := link.run(flows, 30*time.Second); share < 0.9 {
			t.Errorf("they use %.2f of the link", share)
		}
		if link.longestQueue > time.Second {
			t.Errorf("the queue reaches %v", link.longestQueue)
		}
		for i, f := range flows {
			if f.carried < 30*smallestPiece {
				t.Errorf("transfer %d moves %d bytes in 30 s", i, f.carried)
			}
		}
	})
}

func TestATransferFollowsALinkThatChanges(t *testing.T) {
	link, flows := &simulatedLink{bytesPerSecond: 2.5e6, roundTrip: 20 * time.Millisecond, now: time.Unix(1, 0)}, []*simulatedFlow{{}}
	link.run(flows, 5*time.Second)
	link.roundTrip = 250 * time.Millisecond
	link.run(flows, 30*time.Second)
	if share := link.run(flows, 10*time.Second); share < 0.9 {
		t.Errorf("on a longer route it uses %.2f of the link", share)
	}
	link.bytesPerSecond /= 10
	link.run(flows, 15*time.Second)
	link.run(flows, 10*time.Second)
	if link.longestQueue > link.roundTrip+300*time.Millisecond {
		t.Errorf("on a narrower link the queue stays at %v", link.longestQueue)
	}
}

func TestWhatWasLearntOfALinkIsForgottenAfterAPause(t *testing.T) {
	link, flows := &simulatedLink{bytesPerSecond: 1e8, now: time.Unix(1, 0)}, []*simulatedFlow{{}}
	link.run(flows, time.Second)
	p := &flows[0].pacer
	p.withdraw(flows[0].next, link.now)
	for _, piece := range link.flying {
		p.give(piece.size, 0, link.now)
	}
	p.request(1<<30, link.now.Add(time.Minute))
	if p.window != firstWindow {
		t.Errorf("the window is still %.0f bytes", p.window)
	}
}
