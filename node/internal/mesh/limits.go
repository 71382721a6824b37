package mesh

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Limits bound what one partner may ask. Zero is the default.
type Limits struct {
	Rate        int `json:"rate,omitempty" doc:"requests a second"`
	Concurrency int `json:"concurrency,omitempty" doc:"requests that run at once"`
	ResultBytes int `json:"result_bytes,omitempty" doc:"the size of one answer"`
	Steps       int `json:"steps,omitempty" doc:"the steps that the expressions of one request may take"`
}

func (l Limits) or(other Limits) Limits {
	return Limits{
		cmp.Or(l.Rate, other.Rate), cmp.Or(l.Concurrency, other.Concurrency),
		min(cmp.Or(l.ResultBytes, other.ResultBytes), maxMessage), cmp.Or(l.Steps, other.Steps),
	}
}

// Limits returns the limits of the partner with an id.
func (m *Mesh) Limits(id string) Limits {
	defaults := Limits{Rate: 10_000, Concurrency: 16, ResultBytes: 64 << 20, Steps: 100_000_000}
	if s := m.current.Load(); s != nil {
		return s.Limits[id].or(defaults)
	}
	return defaults
}

// SetLimits changes those of a partner's limits that are not zero.
func (m *Mesh) SetLimits(partner Member, limits Limits, user string) error {
	if min(limits.Rate, limits.Concurrency, limits.ResultBytes, limits.Steps) < 0 {
		return fault.Usage.Errorf("a limit cannot be negative")
	}
	entry := audit.Entry{Action: "limits", Partner: partner.Name, PartnerID: partner.ID, User: user}
	return m.change(entry, func(s *membership) error {
		all := map[string]Limits{}
		maps.Copy(all, s.Limits)
		all[partner.ID], s.Limits = limits.or(all[partner.ID]), all
		return nil
	})
}

// account is what a serving node keeps in memory for one partner.
type account struct {
	mu     sync.Mutex
	limits Limits
	bucket *rate.Limiter
	slots  chan struct{}

	jwt   []byte // the last that passed, since checking one costs as much as the rest of a request
	token security.Token
}

func (a *answerer) account(id string) *account {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.accounts[id] == nil {
		a.accounts[id] = &account{}
	}
	return a.accounts[id]
}

func (c *account) verify(jwt []byte, s *membership) (security.Token, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if bytes.Equal(jwt, c.jwt) && time.Now().Before(c.token.Expires) {
		return c.token, nil
	}
	token, err := security.VerifyToken(jwt, s.roster.Mesh, s.byID[s.Self], time.Now())
	if err == nil {
		c.jwt, c.token = bytes.Clone(jwt), token
	}
	return token, err
}

// slotPatience is how long a request queues behind the partner's others.
const slotPatience = 10 * time.Second

func (c *account) enter(ctx context.Context, limits Limits) (leave func(), err error) {
	c.mu.Lock()
	if c.limits != limits {
		c.limits, c.slots = limits, make(chan struct{}, limits.Concurrency)
		c.bucket = rate.NewLimiter(rate.Limit(limits.Rate), max(limits.Rate, 10))
	}
	bucket, slots := c.bucket, c.slots
	c.mu.Unlock()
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
