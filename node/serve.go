package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/httpapi"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// ServeOptions adjusts Serve. The zero value listens on loopback.
type ServeOptions struct {
	HTTP         string // the address of the HTTP API and the console
	BrokerListen string // the address of the broker, if this node hosts it
	Advertise    string // the URL at which partners reach that broker
	Broker       BrokerOptions

	BrokerWebSocket string // the address at which that broker also takes WebSocket over TLS, or "off"

	HTTPHosts                []string     // the names under which the console may be reached, besides localhost and addresses
	HTTPCertificate, HTTPKey string       // files; with them, HTTP is served over TLS
	Metrics                  http.Handler // answers /metrics

	Log   *slog.Logger  // nil is slog.Default
	Ready func(Serving) // called once, when partners and users can be answered
}

// Serving says where a node listens.
type Serving struct {
	HTTP   string `json:"http"`
	Broker string `json:"broker"`
	SignIn string `json:"sign_in,omitempty"` // a link that opens the console as an admin: keep it out of logs

	BrokerWebSocket string `json:"broker_websocket,omitempty"`
}

// server is a node that is serving.
type server struct {
	*node
	held    *holder
	answer  mesh.Handler // where every request of a partner passes
	options ServeOptions
	serving Serving
	working rescue.Group // Serve waits for these before it closes the node
	stop    func() error
}

// Serve runs the node in dir until ctx ends. It answers partners, HTTP, and other processes' clients.
//
// Its heavy work stays within Go's memory limit (see runtime/debug.SetMemoryLimit), or without one, within what the
// machine or its container has.
func Serve(ctx context.Context, dir string, options ServeOptions) error {
	s, err := newServer(ctx, dir, options)
	if err != nil {
		return err
	}
	if err := s.start(ctx); err != nil {
		return err
	}
	if options.Ready != nil {
		options.Ready(s.serving)
	}
	<-ctx.Done()
	return s.stop()
}

func newServer(ctx context.Context, dir string, options ServeOptions) (*server, error) {
	held, err := takeOver(ctx, dir, cmp.Or(options.Log, slog.Default()), func() error {
		return fault.Conflict.Errorf("another stepmesh is serving %s: stop it, or pass another --dir", dir)
	})
	if err != nil {
		return nil, err
	}
	held.node.store.Reserve()
	return &server{node: held.node, options: options, held: held, answer: held.node.federation.Answer}, nil
}

// start begins to serve. If it fails, the node is closed.
func (s *server) start(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	s.stop = sync.OnceValue(func() error {
		cancel()
		s.federation.EndWaits()
		s.working.Wait()
		return s.held.close()
	})
	if err := s.startServices(ctx); err != nil {
		return errors.Join(err, s.stop())
	}
	return nil
}

func (s *server) startServices(ctx context.Context) error {
	onMesh := mesh.ServeOptions{
		Listen: s.options.BrokerListen, WebSocket: s.options.BrokerWebSocket, Advertise: s.options.Advertise,
		Access: s.options.Broker, Log: s.log,
	}
	if err := s.mesh.Serve(ctx, onMesh, s.answer); err != nil {
		return err
	}
	s.serving.Broker, s.serving.BrokerWebSocket = s.mesh.BrokerURL(), s.mesh.WebSocketURL()
	if err := s.startHTTP(ctx); err != nil {
		return err
	}
	for _, work := range s.backgroundWork() {
		s.working.Go(func() { work(ctx) })
	}
	return nil
}

func (s *server) startHTTP(ctx context.Context) error {
	signIn, err := s.access.NewSignIn(cmp.Or(systemUser(), "operator"))
	if err != nil {
		return err
	}
	served := httpapi.Node{
		Endpoints: s.endpoints(), Events: s.federation.Events, Authenticate: s.access.Authenticate, Ready: s.mesh.Ready, Disk: s.store,
		Memory: s.memory,
	}
	web, err := httpapi.Listen(served, httpapi.Options{
		Address: s.options.HTTP, Hosts: s.options.HTTPHosts, Certificate: s.options.HTTPCertificate, Key: s.options.HTTPKey,
		Metrics: s.options.Metrics, Log: s.log,
	})
	if err != nil {
		return err
	}
	s.serving.HTTP, s.serving.SignIn = web.URL, web.URL+"/#token="+signIn
	s.working.Go(func() { web.Serve(ctx) })
	return nil
}
