package rpc

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
)

const (
	// slotPatience is how long a request queues behind the peer's others.
	slotPatience = 10 * time.Second
	// Each command that a peer runs without serving starts a session.
	maxSessions = 16
)

// Limits bound what one peer may ask.
type Limits struct {
	Rate        int // requests a second; the pieces of a transfer do not count
	Concurrency int
	ResultBytes int
}

// account is what a serving node keeps in memory for one peer.
type account struct {
	mu     sync.Mutex
	limits Limits
	bucket *rate.Limiter
	slots  chan struct{}

	sessions  []*session // oldest first
	transfers map[string]*transfer

	jwt   []byte
	token security.Token
}

func (a *account) enter(ctx context.Context, limits Limits) (leave func(), err error) {
	a.mu.Lock()
	if a.limits != limits {
		a.limits, a.slots = limits, make(chan struct{}, limits.Concurrency)
		a.bucket = rate.NewLimiter(rate.Limit(limits.Rate), max(limits.Rate, 10))
	}
	bucket, slots := a.bucket, a.slots
	a.mu.Unlock()
	if !bucket.Allow() {
		return nil, fault.Limit.Errorf("more than the %d requests a second that the owner allows you", limits.Rate)
	}
	select {
	case slots <- struct{}{}:
		return func() { <-slots }, nil
	case <-ctx.Done():
	case <-time.After(slotPatience):
	}
	return nil, fault.Limit.Errorf("the owner runs at most %d of your requests at once", limits.Concurrency)
}

func (a *account) addSession(s *session) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.sessions) == maxSessions {
		a.sessions = slices.Delete(a.sessions, 0, 1)
	}
	a.sessions = append(a.sessions, s)
}

// session returns the session with an id, or nil.
func (a *account) session(id sessionID) *session {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, s := range a.sessions {
		if s.id == id {
			return s
		}
	}
	return nil
}

func (a *account) sweep(now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.sessions = slices.DeleteFunc(a.sessions, func(s *session) bool { return now.Sub(s.made) > sessionLife })
	maps.DeleteFunc(a.transfers, func(_ string, t *transfer) bool { return now.Sub(t.used) > t.life })
}
