package mesh

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"net"
	"os"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

const (
	defaultListen   = "127.0.0.1:4222"
	anyLoopbackPort = "127.0.0.1:0"
)

// ServeOptions says which broker a serving node uses, or where the founder hosts one. Each is remembered.
type ServeOptions struct {
	Listen, Advertise string
	Access            broker.Access
}

// Handler answers a partner's request, which has been verified.
type Handler func(ctx context.Context, from Caller, operation string, body []byte) ([]byte, error)

// link is the node's connection to its broker.
type link struct {
	mu      sync.Mutex
	conn    *broker.Conn
	hosted  *broker.Server
	serving *answerer // nil unless the node serves
	options ServeOptions
	closed  bool
}

func (l *link) answerer() *answerer {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.serving
}

func (l *link) disconnect() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conn != nil {
		l.conn.Close()
		l.conn = nil
	}
}

func (l *link) evict(id string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.hosted == nil {
		return nil
	}
	return l.hosted.Evict(id)
}

func (l *link) close() {
	if a := l.answerer(); a != nil {
		a.stop()
	}
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.disconnect()
	if l.hosted != nil {
		l.hosted.Close()
	}
}

// Serve answers partners until Close. A node that is in no mesh starts to when it founds or joins one.
func (m *Mesh) Serve(ctx context.Context, options ServeOptions, handle Handler) error {
	a := newAnswerer(ctx, m, handle)
	m.link.mu.Lock()
	m.link.serving, m.link.options = a, options
	m.link.mu.Unlock()
	a.working.Go(func() { m.tend(a.ctx) })
	return m.goOnline()
}

func (m *Mesh) goOnline() error {
	a := m.link.answerer()
	if a == nil || m.current.Load() == nil {
		return nil
	}
	if err := m.chooseBroker(); err != nil {
		return err
	}
	conn, err := m.connection()
	if err != nil {
		return err
	}
	m.catchUp(a.ctx) // before any request is answered, so that a member removed meanwhile is refused
	if err := conn.Serve(func(message broker.Message) { a.receive(conn, message) }); err != nil {
		return err
	}
	for _, partner := range m.Partners() {
		m.Wake(partner, TopicEvents)
	}
	return nil
}

// chooseBroker applies the options of Serve, and starts the broker if this node hosts it.
func (m *Mesh) chooseBroker() error {
	l := &m.link
	l.mu.Lock()
	defer l.mu.Unlock()
	options := l.options
	if l.hosted != nil {
		return nil
	}
	return m.change(audit.Entry{}, func(s *membership) error {
		external := len(s.Access.URLs) > 0 && len(s.Pin) == 0
		switch {
		case len(options.Access.URLs) > 0:
			// A member may name another address of the founder's own broker, and the pin then still holds.
			if s.isFounder() || !isHostedURL(options.Access) {
				s.Pin = nil
			}
			s.Access = options.Access
			return nil
		case !s.isFounder() || external && options.Listen == "":
			return errUnchanged
		}
		return m.host(s, options)
	})
}

func isHostedURL(a broker.Access) bool {
	return len(a.URLs) == 1 && strings.HasPrefix(a.URLs[0], "tls://") && !strings.Contains(a.URLs[0], "@") &&
		a.CA+a.Credentials+a.Certificate == ""
}

func (m *Mesh) host(s *membership, options ServeOptions) (err error) {
	wanted := cmp.Or(options.Listen, s.Listen, anyLoopbackPort)
	host, port, err := net.SplitHostPort(wanted)
	if err != nil {
		return fault.Usage.Errorf("%q is not an address such as 127.0.0.1:4222", wanted)
	}
	host = cmp.Or(host, "127.0.0.1")
	ports := []string{port}
	// Members know the last port, so "any port" tries that one first.
	if _, last, _ := net.SplitHostPort(s.Listen); port == "0" && last != "" {
		ports = []string{last, port}
	} else if options.Listen == "" && s.Listen == "" {
		_, usual, _ := net.SplitHostPort(defaultListen)
		ports = []string{usual, port}
	}
	for _, port := range ports {
		m.link.hosted, err = broker.Start(broker.ServerOptions{
			Listen: net.JoinHostPort(host, port), Mesh: s.roster.Mesh, Key: m.brokerKey(), Admit: m.admitToBroker,
		})
		if err == nil {
			break
		}
	}
	if err != nil {
		return err
	}
	listen := net.JoinHostPort(host, m.link.hosted.Port())
	if options.Advertise != "" || listen != s.Listen || len(s.Pin) == 0 {
		s.Access = broker.Access{URLs: []string{advertised(options.Advertise, host, m.link.hosted.Port())}}
	}
	s.Listen, s.Pin = listen, m.brokerPin()
	return nil
}

func advertised(url, host, port string) string {
	if url == "" {
		if net.ParseIP(host).IsUnspecified() {
			host, _ = os.Hostname()
		}
		url = net.JoinHostPort(host, port)
	}
	if !strings.Contains(url, "://") {
		return "tls://" + url
	}
	return url
}

func (m *Mesh) brokerKey() ed25519.PrivateKey {
	seed := m.keyring.Local("broker")
	return ed25519.NewKeyFromSeed(seed[:])
}

func (m *Mesh) brokerPin() []byte { return broker.Pin(m.brokerKey().Public().(ed25519.PublicKey)) }

func (m *Mesh) admitToBroker(login ed25519.PublicKey) (address, onlyTo string, ok bool) {
	s, key := m.current.Load(), [32]byte(login)
	for _, member := range s.roster.Members {
		if !member.Removed && member.Keys.Newest().Login == key {
			return member.ID, "", true
		}
	}
	invite, ok := s.invite(func(i openInvite) bool { return i.Keys.Login == key })
	return invite.ID, s.Self, ok
}

func connectAs(
	mesh, self string, keys *security.Keys, access broker.Access, pin []byte, onWake func(from, topic string),
) broker.Options {
	login := keys.Public().Login
	return broker.Options{
		Access: access, Mesh: mesh, Self: self, Pin: pin, Login: login[:], Sign: keys.SignLogin, OnWake: onWake,
	}
}

// connection returns the connection to the broker, and makes it on first use.
func (m *Mesh) connection() (conn *broker.Conn, err error) {
	l := &m.link
	l.mu.Lock()
	defer l.mu.Unlock()
	s := m.current.Load()
	switch {
	case l.conn != nil:
		return l.conn, nil
	case s == nil:
		return nil, errNoMesh
	case l.closed || len(s.Access.URLs) == 0:
		return nil, fault.Unreachable.Errorf("the broker is not running: start it with 'stepmesh serve'")
	}
	options := connectAs(s.roster.Mesh, s.Self, m.keys(), s.Access, s.Pin, m.wakes.deliver)
	options.KeepTrying = l.serving != nil
	if host, port, _ := net.SplitHostPort(s.Listen); l.hosted != nil {
		if net.ParseIP(host).IsUnspecified() {
			host = "127.0.0.1"
		}
		options.URLs = []string{"tls://" + net.JoinHostPort(host, port)}
	}
	if conn, err = broker.Connect(options); err == nil {
		l.conn = conn
	}
	return conn, err
}

// BrokerURL returns where members reach the broker, or nothing.
func (m *Mesh) BrokerURL() string {
	if s := m.current.Load(); s != nil {
		return strings.Join(s.Access.PublicURLs(), ",")
	}
	return ""
}

// Ready reports whether the node is connected to its broker, or needs none.
func (m *Mesh) Ready() bool {
	m.link.mu.Lock()
	defer m.link.mu.Unlock()
	return m.current.Load() == nil || m.link.conn != nil && m.link.conn.Connected()
}
