package security

import (
	"maps"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// MaxSkew is how far the clocks of two nodes may differ.
const MaxSkew = 2 * time.Minute

const (
	sweepInterval = 15 * time.Second
	maxRemembered = 1 << 21 // exchanges for each sender: 15,000 a second
)

// ErrReplayed refuses a message that has been seen before.
var ErrReplayed = fault.Denied.Errorf("the request is a replay of an earlier one")

// ReplayGuard remembers each exchange for as long as its messages could pass for fresh. A sender numbers its attempts
// at a request, so a retry is told from a copy. The zero value is ready, and it is safe for concurrent use.
type ReplayGuard struct {
	mu      sync.Mutex
	senders map[string]map[ExchangeID]sighting
	swept   time.Time
}

type sighting struct {
	attempt uint32
	until   uint32 // Unix time
}

// Admit accepts an attempt that was sent about now and is later than any seen. It reports whether it is the first seen.
func (g *ReplayGuard) Admit(sender string, id ExchangeID, attempt uint32, sent, now time.Time) (first bool, err error) {
	if err := checkSkew(sent, now); err != nil {
		return false, err
	}
	g.Sweep(now)
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.senders == nil {
		g.senders = map[string]map[ExchangeID]sighting{}
	}
	if g.senders[sender] == nil {
		g.senders[sender] = map[ExchangeID]sighting{}
	}
	seen := g.senders[sender]
	last, known := seen[id]
	if known && attempt <= last.attempt {
		return false, ErrReplayed
	}
	if !known && len(seen) >= maxRemembered {
		return false, fault.Limit.Errorf("too many requests in the last %v: slow down", MaxSkew)
	}
	until := max(sent.Unix(), now.Unix()) + int64(MaxSkew/time.Second) + 1
	seen[id] = sighting{attempt, max(last.until, uint32(until))}
	return !known, nil
}

// Sweep frees the memory of old exchanges. Admit calls it too, so only an idle receiver needs to.
func (g *ReplayGuard) Sweep(now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if now.Sub(g.swept) < sweepInterval {
		return
	}
	g.swept = now
	for sender, seen := range g.senders {
		maps.DeleteFunc(seen, func(_ ExchangeID, s sighting) bool { return int64(s.until) < now.Unix() })
		if len(seen) == 0 {
			delete(g.senders, sender)
		}
	}
}

func checkSkew(sent, now time.Time) error {
	if sent.Before(now.Add(MaxSkew)) && sent.After(now.Add(-MaxSkew)) {
		return nil
	}
	direction := "behind"
	if sent.After(now) {
		direction = "ahead of"
	}
	return fault.Denied.Errorf("clock skew: the sender's clock is %v %s the receiver's, and at most %v is allowed; "+
		"set both clocks right", now.Sub(sent).Abs().Round(time.Second), direction, MaxSkew)
}
