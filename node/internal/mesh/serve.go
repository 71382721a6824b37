package mesh

import (
	"context"
	"log/slog"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
)

// ServeOptions says which broker a serving node uses, or where the founder hosts one. Each is remembered.
type ServeOptions struct {
	Listen, WebSocket, Advertise string
	Access                       broker.Access

	Log *slog.Logger // may be nil
}

// Handler answers a partner's request, which has been verified.
type Handler func(ctx context.Context, from Caller, operation string, body []byte) ([]byte, error)

// service is what Serve was given.
type service struct {
	ctx     context.Context
	options ServeOptions
	handle  Handler

	brokerChosen bool // guarded by link.mu
}

// Serve answers partners until Close. A node that is in no mesh starts to when it founds or joins one.
func (m *Mesh) Serve(ctx context.Context, options ServeOptions, handle Handler) error {
	if err := options.Access.Check(); err != nil {
		return err
	}
	m.link.mu.Lock()
	m.link.service = &service{ctx: ctx, options: options, handle: handle}
	m.link.mu.Unlock()
	return m.goOnline()
}

func (m *Mesh) goOnline() error {
	s := m.link.serving()
	if s == nil || m.current.Load() == nil {
		return nil
	}
	if err := m.chooseBroker(s.options); err != nil {
		return err
	}
	m.link.mu.Lock()
	s.brokerChosen = true
	m.link.mu.Unlock()
	endpoint, err := m.connect()
	if err != nil {
		return err
	}
	conn, _ := m.link.current()
	if conn.Connected() {
		m.catchUp(s.ctx) // before any request is answered, so that a member removed meanwhile is refused
	}
	if err := endpoint.Serve(s.ctx, m.answer); err != nil {
		return err
	}
	for _, partner := range m.Partners() {
		_ = conn.Wake(partner.ID, topicStarted) // it only saves a round trip
	}
	m.announce(s.ctx)
	m.background.Start(m.tend)
	return nil
}

func (m *Mesh) answer(ctx context.Context, from rpc.Caller, operation string, body []byte) ([]byte, error) {
	member := Member{from.ID, from.Name}
	switch operation {
	case rpc.OpJoin:
		return m.admit(ctx, from.ID, body)
	case rpc.OpRoster:
		return m.answerRoster(body)
	case rpc.OpRekey:
		return m.rekey(ctx, member, body)
	case TopicEvents:
		m.wakes.askedBy(from.ID)
	}
	return m.link.serving().handle(ctx, Caller{member, from.User}, operation, body)
}

// announce proves a new connection by an echo, and tells the partners, whose hints were lost while there was none.
func (m *Mesh) announce(ctx context.Context) (proven bool) {
	conn, endpoint := m.link.current()
	state := conn.State()
	if !state.Connected || endpoint.Echo(ctx, 0) != nil {
		return false
	}
	m.link.mu.Lock()
	m.link.provenAt = state.Since
	m.link.mu.Unlock()
	for _, partner := range m.Partners() {
		m.Wake(partner)
	}
	m.background.Start(func(ctx context.Context) { _ = endpoint.Echo(ctx, rpc.MaxSilence) }) // a second copy may be far away
	return true
}

// Ready reports whether the node needs no broker, or has sent itself a sealed message over its present connection.
func (m *Mesh) Ready() bool {
	conn, _ := m.link.current()
	if conn == nil {
		return m.current.Load() == nil
	}
	state := conn.State()
	m.link.mu.Lock()
	defer m.link.mu.Unlock()
	return state.Connected && state.Since.Equal(m.link.provenAt)
}

// tend keeps the connection proven and the roster fresh while the node serves.
func (m *Mesh) tend(ctx context.Context) {
	const echoRetry = 5 * time.Second
	conn, _ := m.link.current()
	poll := time.NewTicker(rosterPoll)
	defer poll.Stop()
	for {
		state := conn.State()
		var retry <-chan time.Time
		if state.Connected && !m.Ready() {
			if m.announce(ctx) {
				m.catchUp(ctx)
			} else {
				retry = time.After(echoRetry)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-state.Changed:
		case <-retry:
		case <-poll.C:
			m.pollRoster(ctx)
			m.keepHouse(ctx)
		}
	}
}

func (m *Mesh) catchUp(ctx context.Context) {
	m.tradeWithSome(ctx) // a founder that was restored from a backup learns here of members that it admitted since
	m.keepHouse(ctx)
}

// keepHouse does what is due to the keys and the roster. What fails is tried again the next time.
func (m *Mesh) keepHouse(ctx context.Context) {
	if m.rotationPending() {
		_ = m.finishRotation(ctx)
		return
	}
	_ = m.keyring.Forget(time.Now().Add(-oldKeysKept))
	if s := m.current.Load(); s.isFounder() && time.Until(s.roster.Expires) < rosterLife-rosterRenewal {
		_ = m.renewRoster(ctx)
	}
}
