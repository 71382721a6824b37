package mesh

import (
	"cmp"
	"crypto/ed25519"
	"net"
	"net/url"
	"os"
	"strings"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/redact"
	"github.com/stepmesh/stepmesh/security/audit"
)

const (
	defaultListen   = "127.0.0.1:4222"
	anyLoopbackPort = "127.0.0.1:0"
	webSocketOff    = "off"
)

// chooseBroker applies the options of Serve, and starts the broker if this node hosts it.
func (m *Mesh) chooseBroker(options ServeOptions) error {
	return m.change(audit.Entry{}, func(s *membership) error {
		external := len(s.Access.URLs) > 0 && len(s.Pin) == 0
		switch {
		case len(options.Access.URLs) > 0:
			// A member may name another address of the founder's own broker, so it keeps the pin.
			if s.isFounder() {
				s.Pin = nil
			}
			s.Access, s.PinOptional = options.Access, true
		case s.isFounder() && (!external || options.Listen != ""):
			return m.host(s, options)
		}
		if options.WebSocket != "" {
			return fault.Usage.Errorf("--broker-websocket is for the node that hosts the broker: " +
				"to reach one over WebSocket, pass --broker wss://HOST:PORT")
		}
		return nil
	})
}

// splitListen takes a missing host for loopback.
func splitListen(address string) (host, port string, err error) {
	host, port, err = net.SplitHostPort(address)
	if err != nil {
		return "", "", fault.Usage.Errorf("%q is not an address such as 127.0.0.1:4222", redact.URL(address))
	}
	return cmp.Or(host, "127.0.0.1"), port, nil
}

// settle turns "any port" into the port that members know, or else the usual one, if that is free.
func settle(wanted string, preferred ...string) (string, error) {
	host, port, err := splitListen(wanted)
	if err != nil {
		return "", err
	}
	if _, known, _ := net.SplitHostPort(cmp.Or(preferred...)); port == "0" && known != "" {
		if probe, err := net.Listen("tcp", net.JoinHostPort(host, known)); err == nil {
			return net.JoinHostPort(host, known), probe.Close()
		}
	}
	return net.JoinHostPort(host, port), nil
}

func (m *Mesh) host(s *membership, options ServeOptions) (err error) {
	settings := broker.ServerOptions{Mesh: s.roster.Mesh, Key: m.brokerKey(), Admit: m.admitToBroker}
	usual := defaultListen
	if options.Listen != "" {
		usual = ""
	}
	if settings.Listen, err = settle(cmp.Or(options.Listen, s.Listen, anyLoopbackPort), s.Listen, usual); err != nil {
		return err
	}
	if wanted := cmp.Or(options.WebSocket, s.WebSocket, webSocketOff); wanted != webSocketOff {
		if settings.WebSocket, err = settle(wanted, s.WebSocket); err != nil {
			return err
		}
	}
	hosted, err := broker.Start(settings)
	if err != nil {
		return err
	}
	m.link.setHosted(hosted)
	host, _, _ := net.SplitHostPort(settings.Listen)
	listen := net.JoinHostPort(host, hosted.Port())
	if options.Advertise != "" || listen != s.Listen || len(s.Pin) == 0 {
		s.Access = broker.Access{URLs: []string{advertised(options.Advertise, host, hosted.Port())}}
	}
	s.Listen, s.WebSocket, s.Pin, s.PinOptional = listen, "", m.brokerPin(), false
	if webHost, _, err := net.SplitHostPort(settings.WebSocket); err == nil {
		s.WebSocket = net.JoinHostPort(webHost, hosted.WebSocketPort())
	}
	return nil
}

// BrokerURL returns where members reach the broker, or nothing.
func (m *Mesh) BrokerURL() string {
	if s := m.current.Load(); s != nil {
		return strings.Join(s.Access.PublicURLs(), ",")
	}
	return ""
}

// WebSocketURL returns where members reach this node's own broker over WebSocket, or nothing.
func (m *Mesh) WebSocketURL() string {
	s := m.current.Load()
	if s == nil || s.WebSocket == "" || !s.hostsBroker() {
		return ""
	}
	host, port, _ := net.SplitHostPort(s.WebSocket)
	if public, err := url.Parse(m.BrokerURL()); err == nil && net.ParseIP(host).IsUnspecified() {
		host = public.Hostname()
	}
	return "wss://" + net.JoinHostPort(host, port)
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
