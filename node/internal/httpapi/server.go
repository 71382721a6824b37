// Package httpapi serves a node's operations, its events and the console over HTTP. It knows the operations only by
// their declarations.
package httpapi

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/console"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

const (
	apiPrefix   = "/api/v1"
	defaultHTTP = "127.0.0.1:8410"
)

// Options say where and how to listen.
type Options struct {
	Address          string   // loopback by default
	Hosts            []string // the names under which the console may be reached, besides localhost and addresses
	Certificate, Key string   // files; with them, HTTP is served over TLS
	Metrics          http.Handler
	Log              *slog.Logger
	Stall            time.Duration // how long a transfer may stand still; a minute by default
}

// Node is what is served.
type Node struct {
	Endpoints    []op.Endpoint
	Events       events.Source
	Authenticate func(secret string) (op.Principal, error)
	Ready        func() bool
	Disk         Disk
	Memory       *memory.Budget
}

// Disk is where uploads wait.
type Disk interface {
	Dir() string
	RequireSpace(size int) error
}

// Server serves HTTP.
type Server struct {
	URL string

	node     Node
	options  Options
	listener net.Listener
	hosts    []string

	// handling is read-locked by each request, and locked for good at the end, so the store outlives the handlers.
	handling sync.RWMutex
}

func listenHTTP(options Options) (listener net.Listener, scheme string, err error) {
	address := cmp.Or(options.Address, defaultHTTP)
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	if listener, err = net.Listen("tcp", address); err != nil && options.Address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil || options.Certificate == "" {
		return listener, "http", err
	}
	certificate, err := tls.LoadX509KeyPair(options.Certificate, options.Key)
	if err != nil {
		return nil, "", errors.Join(err, listener.Close())
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}), "https", nil
}

// Listen takes the address. Requests wait there until Serve.
func Listen(node Node, options Options) (*Server, error) {
	listener, scheme, err := listenHTTP(options)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w", err)
	}
	bound, _, _ := net.SplitHostPort(options.Address)
	hosts := append([]string{"localhost", bound}, options.Hosts...)
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		machine, _ := os.Hostname()
		hosts = append(hosts, machine)
	}
	return &Server{URL: scheme + "://" + listener.Addr().String(), node: node, options: options, listener: listener, hosts: hosts}, nil
}

// Serve answers requests until the context ends, and returns once the last handler has.
func (srv *Server) Serve(ctx context.Context) {
	web := &http.Server{
		Handler: srv.routes(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ErrorLog:    slog.NewLogLogger(srv.options.Log.Handler(), slog.LevelDebug),
	}
	var serving rescue.Group
	defer serving.Wait()
	serving.Go(func() { _ = web.Serve(srv.listener) }) // it ends when it is shut down
	<-ctx.Done()
	patience, stop := context.WithTimeout(context.Background(), 2*time.Second)
	defer stop()
	_ = web.Shutdown(patience) // Close deals with what is left
	_ = web.Close()
	srv.handling.Lock()
}

func (srv *Server) routes() http.Handler {
	mux := http.NewServeMux()
	for _, endpoint := range srv.node.Endpoints {
		method, path, _ := strings.Cut(endpoint.Route, " ")
		serve := func(w http.ResponseWriter, r *http.Request, call *op.Call) error {
			return srv.serveOperation(call, w, r, endpoint)
		}
		mux.Handle(method+" "+apiPrefix+path, srv.authorised(endpoint.Role, serve))
	}
	document := sync.OnceValues(func() ([]byte, error) { return json.Marshal(openAPI(srv.node.Endpoints)) })
	mux.Handle("GET "+apiPrefix+"/openapi.json", srv.authorised(op.Reader, func(w http.ResponseWriter, _ *http.Request, _ *op.Call) error {
		text, err := document()
		if err != nil {
			return err
		}
		return writeJSON(w, text)
	}))
	mux.Handle("GET "+apiPrefix+streamPath, srv.authorised(op.Reader, srv.streamEvents))
	mux.Handle("GET /metrics", srv.authorised(op.Reader, func(w http.ResponseWriter, r *http.Request, _ *op.Call) error {
		cmp.Or(srv.options.Metrics, http.NotFoundHandler()).ServeHTTP(w, r)
		return nil
	}))
	mux.Handle(apiPrefix+"/", srv.authorised(op.Reader, func(_ http.ResponseWriter, r *http.Request, _ *op.Call) error {
		return fault.NotFound.Errorf("there is no route %s %s: %s/openapi.json lists them", r.Method, r.URL.Path, apiPrefix)
	}))
	mux.Handle("/", console.Handler())
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !srv.handling.TryRLock() {
			http.Error(w, "the node is stopping", http.StatusServiceUnavailable)
			return
		}
		defer srv.handling.RUnlock()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy",
			"default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'")
		w.Header().Set("Referrer-Policy", "no-referrer")
		switch {
		case r.URL.Path == "/readyz" && !srv.node.Ready():
			http.Error(w, "no message gets through the broker: 'stepmesh status' says why", http.StatusServiceUnavailable)
		case r.URL.Path == "/healthz" || r.URL.Path == "/readyz":
			fmt.Fprintln(w, "ok")
		case !srv.isOwnOrigin(r):
			writeProblem(w, fault.Denied.Errorf("the request names another origin or host; to serve under a host name, pass --http-host"))
		default:
			mux.ServeHTTP(w, r)
		}
	})
}

func writeJSON(w http.ResponseWriter, text []byte) error {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(text) // the caller may be gone
	return nil
}
