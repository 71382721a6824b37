package mesh

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
)

// link is the node's connection to its broker.
type link struct {
	dialling sync.Mutex // held across a dial, so that mu need not be
	dialErr  error
	dialedAt time.Time

	mu       sync.Mutex
	conn     *broker.Conn
	endpoint *rpc.Endpoint
	hosted   *broker.Server
	service  *service  // nil unless the node serves
	provenAt time.Time // the broker.State.Since of the last connection that carried an echo
	closed   bool
}

func (l *link) current() (*broker.Conn, *rpc.Endpoint) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.conn, l.endpoint
}

func (l *link) serving() *service {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.service
}

// servingConn returns the connection of a node that serves, or nil.
func (l *link) servingConn() *broker.Conn {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.service == nil || l.closed {
		return nil
	}
	return l.conn
}

func (l *link) setHosted(server *broker.Server) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hosted = server
}

func (l *link) hostedServer() *broker.Server {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.hosted
}

func (l *link) evict(id string) error {
	if hosted := l.hostedServer(); hosted != nil {
		return hosted.Evict(id)
	}
	return nil
}

func (l *link) close() {
	l.dialling.Lock()
	l.mu.Lock()
	l.closed = true
	conn, endpoint, hosted := l.conn, l.endpoint, l.hosted
	l.mu.Unlock()
	l.dialling.Unlock()
	if conn != nil {
		endpoint.Close()
		conn.Close()
	}
	if hosted != nil {
		hosted.Close()
	}
}

// Ask runs an operation at a partner.
func (m *Mesh) Ask(ctx context.Context, to Member, request rpc.Request) ([]byte, error) {
	endpoint, err := m.connect()
	if err != nil {
		return nil, err
	}
	return endpoint.Ask(ctx, to.ID, request)
}

// connect returns the endpoint, and connects to the broker on first use. Calls that overlap share one dial.
func (m *Mesh) connect() (*rpc.Endpoint, error) {
	l, asked := &m.link, time.Now()
	if _, endpoint := l.current(); endpoint != nil {
		return endpoint, nil
	}
	l.dialling.Lock()
	defer l.dialling.Unlock()
	if _, endpoint := l.current(); endpoint != nil {
		return endpoint, nil
	} else if l.dialedAt.After(asked) {
		return nil, l.dialErr
	}
	options, err := m.brokerOptions()
	if err != nil {
		return nil, err
	}
	conn, err := broker.Connect(options)
	l.dialedAt, l.dialErr = time.Now(), err
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conn, l.endpoint = conn, rpc.New(conn, directory{m})
	return l.endpoint, nil
}

var errBrokerNotRunning = fault.Unreachable.Errorf("the broker is not running: start it with 'stepmesh serve'")

func (m *Mesh) brokerOptions() (broker.Options, error) {
	l, s := &m.link, m.current.Load()
	l.mu.Lock()
	defer l.mu.Unlock()
	if s == nil {
		return broker.Options{}, errNoMesh
	}
	if l.closed || len(s.Access.URLs) == 0 || l.service != nil && !l.service.brokerChosen {
		return broker.Options{}, errBrokerNotRunning
	}
	options := broker.Options{
		Access: s.Access, Mesh: s.roster.Mesh, Self: s.Self, Pin: s.Pin, PinOptional: s.PinOptional,
		Logins: func() []broker.Login { return loginsOf(m.speakingKeys()...) }, OnWake: m.hint,
	}
	if l.service != nil {
		options.KeepTrying, options.Log = true, l.service.options.Log
	}
	if host, port, _ := net.SplitHostPort(s.Listen); s.hostsBroker() {
		if net.ParseIP(host).IsUnspecified() {
			host = "127.0.0.1"
		}
		options.URLs = []string{"tls://" + net.JoinHostPort(host, port)}
	}
	return options, nil
}

func loginsOf(keys ...*security.Keys) []broker.Login {
	logins := make([]broker.Login, len(keys))
	for i, k := range keys {
		public := k.Public().Login
		logins[i] = broker.Login{Key: public[:], Sign: k.SignLogin}
	}
	return logins
}

func (m *Mesh) log() *slog.Logger {
	if s := m.link.serving(); s != nil && s.options.Log != nil {
		return s.options.Log
	}
	return slog.New(slog.DiscardHandler)
}

// Connected reports whether the node has a connection to its broker, on which hints could come.
func (m *Mesh) Connected() bool {
	conn, _ := m.link.current()
	return conn != nil && conn.Connected()
}
