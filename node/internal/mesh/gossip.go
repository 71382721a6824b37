package mesh

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
)

// The roster reaches a member in four ways, so that no broker can keep it away and let all else through: the founder
// sends it, each member that gets an urgent one passes it on, every answer names the roster that its sender holds, and
// a member that has heard from nobody asks.
const (
	rosterPoll = time.Minute
	// pollAfter is how long a partner must have been unheard to be worth asking.
	pollAfter = 150 * time.Second
	// askedAtOnce is how many members are asked for news. The founder is one of them.
	askedAtOnce = 3
	// fanOut is to how many members each passes an urgent roster on.
	fanOut = 16
	// settleAfter lets the founder's own message arrive first.
	settleAfter = 300 * time.Millisecond
	// reconcileEvery bounds the cost of a member that names a roster which it does not hand over, or cannot take ours.
	reconcileEvery = 10 * time.Second
)

type gossip struct {
	fetching  chan struct{} // a lock that a context can give up on
	fetchedAt atomic.Int64  // when the roster was last asked for, in Unix nanoseconds
	partners  sync.Map      // a member's id → *partnersRoster
}

// partnersRoster is what is known of the roster that a partner holds.
type partnersRoster struct {
	serial      atomic.Uint64
	reconciling atomic.Bool
}

type rosterTrade struct {
	serial uint64
	offer  []byte
}

func (t rosterTrade) encode() []byte { return wire.Writer{}.Number(t.serial).Fixed(t.offer) }

func decodeRosterTrade(body []byte) (rosterTrade, error) {
	r := wire.NewReader(body)
	trade := rosterTrade{r.Number(), r.Rest()}
	return trade, r.Close()
}

// offering says whether a trade sends this node's roster along.
type offering bool

const (
	withOffer    offering = true
	withoutOffer offering = false
)

func (s *membership) trade(offer offering) []byte {
	if offer {
		return rosterTrade{s.roster.Serial, s.Roster}.encode()
	}
	return rosterTrade{serial: s.roster.Serial}.encode()
}

// tradeWith asks a member for its roster if that is newer.
func (m *Mesh) tradeWith(ctx context.Context, member Member, offer offering) error {
	signed, err := m.Ask(ctx, member, rpc.Request{Operation: rpc.OpRoster, Body: m.current.Load().trade(offer)})
	if err != nil || len(signed) == 0 {
		return err
	}
	return m.acceptRoster(signed)
}

func (m *Mesh) answerRoster(body []byte) ([]byte, error) {
	trade, err := decodeRosterTrade(body)
	if err == nil && len(trade.offer) > 0 {
		err = m.acceptRoster(trade.offer)
	}
	if s := m.current.Load(); err == nil && s.roster.Serial > trade.serial {
		return s.Roster, nil
	}
	return nil, err
}

// tradeWithAll trades with members side by side. When it only asks, the founder's answer is the last word.
func (m *Mesh) tradeWithAll(ctx context.Context, members []Member, offer offering) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	founder := m.current.Load().roster.Founder().ID
	var asking rescue.Group
	for _, member := range members {
		asking.Go(func() {
			if m.tradeWith(ctx, member, offer) == nil && member.ID == founder && !offer {
				cancel()
			}
		})
	}
	asking.Wait()
}

// somePartners returns the founder, if that is a partner, and others at random.
func (m *Mesh) somePartners(n int) []Member {
	partners := m.Partners()
	others := partners
	if len(partners) > 0 && partners[0].ID == m.current.Load().roster.Founder().ID {
		others = partners[1:]
	}
	rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	return partners[:min(len(partners), n)]
}

func (m *Mesh) tradeWithSome(ctx context.Context) {
	m.gossip.fetchedAt.Store(time.Now().UnixNano())
	m.tradeWithAll(ctx, m.somePartners(askedAtOnce), withoutOffer)
}

// fetchRoster asks for news. Calls that overlap share one answer.
func (m *Mesh) fetchRoster(ctx context.Context) {
	s, asked := m.current.Load(), time.Now().UnixNano()
	if s == nil || s.isFounder() {
		return
	}
	select {
	case m.gossip.fetching <- struct{}{}:
		defer func() { <-m.gossip.fetching }()
	case <-ctx.Done():
		return
	}
	if m.gossip.fetchedAt.Load() <= asked {
		m.tradeWithSome(ctx)
	}
}

// Refresh brings the roster up to date, unless the node serves and so hears of every change.
func (m *Mesh) Refresh(ctx context.Context) {
	if m.link.serving() == nil && time.Since(time.Unix(0, m.gossip.fetchedAt.Load())) > rosterPoll {
		m.fetchRoster(ctx)
	}
}

// pollRoster asks a few partners that have been silent, and only every so often.
func (m *Mesh) pollRoster(ctx context.Context) {
	_, endpoint := m.link.current()
	if m.current.Load().isFounder() || time.Since(time.Unix(0, m.gossip.fetchedAt.Load())) < pollAfter {
		return
	}
	m.gossip.fetchedAt.Store(time.Now().UnixNano())
	silent := slices.DeleteFunc(m.somePartners(askedAtOnce), func(partner Member) bool {
		return time.Since(endpoint.LastHeard(partner.ID)) < pollAfter && !endpoint.IsLegacy(partner.ID)
	})
	m.tradeWithAll(ctx, silent, withoutOffer)
}

// spreadRoster tells some members of a roster. Those who lack it show that in their answer, and are then sent it.
func (m *Mesh) spreadRoster(ctx context.Context) {
	if op.Sleep(ctx, settleAfter) != nil {
		return
	}
	var telling rescue.Group
	for _, partner := range m.somePartners(fanOut) {
		telling.Go(func() {
			if m.tradeWith(ctx, partner, withoutOffer) != nil {
				return
			}
			if _, endpoint := m.link.current(); endpoint.IsLegacy(partner.ID) { // its answer does not show
				_ = m.tradeWith(ctx, partner, withOffer) // others tell it too
			}
		})
	}
	telling.Wait()
}

// heardRoster notes which roster a partner holds, and evens out any difference in the background.
func (m *Mesh) heardRoster(id string, serial uint64) {
	entry, ok := m.gossip.partners.Load(id)
	if !ok {
		entry, _ = m.gossip.partners.LoadOrStore(id, &partnersRoster{})
	}
	theirs := entry.(*partnersRoster)
	theirs.serial.Store(serial)
	if serial != m.current.Load().roster.Serial && theirs.reconciling.CompareAndSwap(false, true) {
		m.background.Start(func(ctx context.Context) {
			defer theirs.reconciling.Store(false)
			if op.Sleep(ctx, settleAfter) == nil && !m.reconcile(ctx, id, theirs) {
				_ = op.Sleep(ctx, reconcileEvery) // the work ends either way
			}
		})
	}
}

func (m *Mesh) reconcile(ctx context.Context, id string, theirs *partnersRoster) (agree bool) {
	partner, present := m.ByID(id)
	ours := func() uint64 { return m.current.Load().roster.Serial }
	if present && theirs.serial.Load() != ours() {
		_ = m.tradeWith(ctx, partner, withoutOffer) // its next answer starts another try
	}
	if present && theirs.serial.Load() < ours() {
		_ = m.tradeWith(ctx, partner, withOffer) // as above
	}
	return theirs.serial.Load() == ours()
}
