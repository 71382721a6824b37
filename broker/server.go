package broker

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"math/big"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// ServerOptions says where an embedded broker listens and whom it lets in.
type ServerOptions struct {
	Listen    string
	WebSocket string // where it also listens for WebSocket over TLS, if anywhere
	Mesh      string
	Key       ed25519.PrivateKey // of its TLS certificate; clients pin it
	// Admit returns the address of whoever holds a login key. A guest may talk only to the address onlyTo.
	Admit func(login ed25519.PublicKey) (address, onlyTo string, ok bool)
}

// Server is a NATS server in this process, over TLS.
type Server struct {
	nats    *server.Server
	options ServerOptions
}

// Pin returns what a client needs to recognise the server that has a key.
func Pin(key ed25519.PublicKey) []byte {
	hash := sha256.Sum256(key)
	return hash[:]
}

// Start starts a server and waits until it accepts connections.
func Start(options ServerOptions) (*Server, error) {
	certificate, err := selfSigned(options.Key)
	if err != nil {
		return nil, err
	}
	secure := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS13}
	settings := &server.Options{
		NoLog: true, NoSigs: true, NoSystemAccount: true, TLSConfig: secure, TLSTimeout: 10, AuthTimeout: 10, MaxSubs: 64,
		AlwaysEnableNonce: true, CustomClientAuthentication: gate{options},
	}
	if settings.Host, settings.Port, err = freeAddress(options.Listen); err != nil {
		return nil, err
	}
	if options.WebSocket != "" {
		web := &settings.Websocket
		web.TLSConfig, web.HandshakeTimeout = secure.Clone(), 10*time.Second
		if web.Host, web.Port, err = freeAddress(options.WebSocket); err != nil {
			return nil, err
		}
	}
	s := &Server{options: options}
	s.nats, err = server.NewServer(settings)
	if err != nil {
		return nil, err
	}
	s.nats.Start()
	if !s.nats.ReadyForConnections(10 * time.Second) {
		s.Close()
		return nil, fmt.Errorf("the broker did not start on %s", options.Listen)
	}
	return s, nil
}

// freeAddress tries an address, since the server reports one that is in use only to its log.
func freeAddress(listen string) (host string, port int, err error) {
	probe, err := net.Listen("tcp", listen)
	if err != nil {
		return "", 0, fmt.Errorf("the broker cannot listen on %s: %w", listen, err)
	}
	address := probe.Addr().(*net.TCPAddr)
	if _, port, _ := net.SplitHostPort(listen); port == "0" {
		address.Port = server.RANDOM_PORT
	}
	return address.IP.String(), address.Port, probe.Close()
}

func selfSigned(key ed25519.PrivateKey) (tls.Certificate, error) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().AddDate(100, 0, 0)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}

// Port returns the port on which the server listens.
func (s *Server) Port() string { return strconv.Itoa(s.nats.Addr().(*net.TCPAddr).Port) }

// WebSocketPort returns the port on which the server listens for WebSocket, or nothing.
func (s *Server) WebSocketPort() string {
	if s.options.WebSocket == "" {
		return ""
	}
	url := s.nats.WebsocketURL()
	return url[strings.LastIndex(url, ":")+1:]
}

// Evict closes the connections of an address.
func (s *Server) Evict(address string) error {
	found, err := s.nats.Connz(&server.ConnzOptions{Username: true, Limit: 1 << 20})
	if err != nil {
		return err
	}
	for _, connection := range found.Conns {
		if login, ok := loginKey(connection.AuthorizedUser); ok && connection.Name == address {
			if _, _, admitted := s.options.Admit(login); !admitted {
				_ = s.nats.DisconnectClientByID(connection.Cid) // it may have left already
			}
		}
	}
	return nil
}

// Close stops the server.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

func loginKey(nkey string) (ed25519.PublicKey, bool) {
	key, err := nkeys.Decode(nkeys.PrefixByteUser, []byte(nkey))
	return key, err == nil && len(key) == ed25519.PublicKeySize
}

// gate lets a client hear what is sent to its address, and speak in that name only.
type gate struct{ ServerOptions }

func (g gate) Check(client server.ClientAuthentication) bool {
	login, ok := loginKey(client.GetOpts().Nkey)
	signature, err := base64.RawURLEncoding.DecodeString(client.GetOpts().Sig)
	if !ok || err != nil || !ed25519.Verify(login, client.GetNonce(), signature) {
		return false
	}
	address, to, ok := g.Admit(login)
	if !ok || client.GetOpts().Name != address {
		return false
	}
	if to == "" {
		to = "*"
	}
	client.RegisterUser(&server.User{Username: address, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{subject(g.Mesh, to, address, ">")}},
		Subscribe: &server.SubjectPermission{Allow: []string{subject(g.Mesh, address, ">")}},
	}})
	return true
}
