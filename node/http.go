package node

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
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/console"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const (
	apiPrefix   = "/api/v1"
	defaultHTTP = "127.0.0.1:8410"
)

// door serves HTTP.
type door struct {
	*server
	signIn storedToken // for the link that Serve prints; it ends with the process
	hosts  []string
	// handling is read-locked by each request, and locked for good at the end, so the store outlives the handlers.
	handling sync.RWMutex
}

func listenHTTP(options ServeOptions) (listener net.Listener, scheme string, err error) {
	address := cmp.Or(options.HTTP, defaultHTTP)
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	if listener, err = net.Listen("tcp", address); err != nil && options.HTTP == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil || options.HTTPCertificate == "" {
		return listener, "http", err
	}
	certificate, err := tls.LoadX509KeyPair(options.HTTPCertificate, options.HTTPKey)
	if err != nil {
		return nil, "", errors.Join(err, listener.Close())
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}), "https", nil
}

func startHTTP(ctx context.Context, s *server) error {
	secret, signIn, err := newToken(TokenRequest{User: cmp.Or(systemUser(), "operator"), Role: string(admin), Expires: "12h"})
	if err != nil {
		return err
	}
	listener, scheme, err := listenHTTP(s.options)
	if err != nil {
		return fmt.Errorf("cannot serve HTTP: %w", err)
	}
	bound, _, _ := net.SplitHostPort(s.options.HTTP)
	machine, _ := os.Hostname()
	d := &door{server: s, signIn: signIn, hosts: append([]string{"localhost", bound}, s.options.HTTPHosts...)}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		d.hosts = append(d.hosts, machine)
	}
	s.serving.HTTP = scheme + "://" + listener.Addr().String()
	s.serving.SignIn = s.serving.HTTP + "/#token=" + secret
	size, _ := meter.Int64ObservableGauge("stepmesh.storage", metric.WithUnit("By"))
	measuring, err := meter.RegisterCallback(func(_ context.Context, o metric.Observer) error { o.ObserveInt64(size, s.store.Size()); return nil }, size)
	web := &http.Server{
		Handler: d.routes(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx }, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	s.working.Go(func() { _ = web.Serve(listener) }) // it ends when it is shut down
	s.working.Go(func() {
		<-ctx.Done()
		patience, stop := context.WithTimeout(context.Background(), 2*time.Second)
		defer stop()
		_, _, _ = web.Shutdown(patience), web.Close(), measuring.Unregister()
		d.handling.Lock()
	})
	return err
}

func (d *door) routes() http.Handler {
	mux := http.NewServeMux()
	for _, op := range operations {
		s, _, _ := op.describe()
		method, path, _ := strings.Cut(s.route, " ")
		mux.Handle(method+" "+apiPrefix+path, d.authorised(s.role, func(w http.ResponseWriter, r *http.Request, c *call) error { return c.serveOperation(w, r, op) }))
	}
	document := sync.OnceValues(func() ([]byte, error) { return json.Marshal(openAPI()) })
	mux.Handle("GET "+apiPrefix+"/openapi.json", d.authorised(reader, func(w http.ResponseWriter, _ *http.Request, _ *call) error {
		text, err := document()
		return cmp.Or(err, writeJSON(w, text))
	}))
	mux.Handle("GET "+apiPrefix+streamPath, d.authorised(reader, d.streamEvents))
	mux.Handle("GET /metrics", d.authorised(reader, func(w http.ResponseWriter, r *http.Request, _ *call) error {
		cmp.Or(d.options.Metrics, http.NotFoundHandler()).ServeHTTP(w, r)
		return nil
	}))
	mux.Handle(apiPrefix+"/", d.authorised(reader, func(_ http.ResponseWriter, r *http.Request, _ *call) error {
		return fault.NotFound.Errorf("there is no route %s %s: %s/openapi.json lists them", r.Method, r.URL.Path, apiPrefix)
	}))
	mux.Handle("/", console.Handler())
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !d.handling.TryRLock() {
			http.Error(w, "the node is stopping", http.StatusServiceUnavailable)
			return
		}
		defer d.handling.RUnlock()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'")
		w.Header().Set("Referrer-Policy", "no-referrer")
		switch {
		case r.URL.Path == "/readyz" && !d.mesh.Ready():
			http.Error(w, "no message gets through the broker: 'stepmesh status' says why", http.StatusServiceUnavailable)
		case r.URL.Path == "/healthz" || r.URL.Path == "/readyz":
			fmt.Fprintln(w, "ok")
		case !d.isOwnOrigin(r):
			writeProblem(w, fault.Denied.Errorf("the request names another origin or host; to serve under a host name, pass --http-host"))
		default:
			mux.ServeHTTP(w, r)
		}
	})
}

// isOwnOrigin keeps out other sites' pages, also when they point their own names at this machine.
func (d *door) isOwnOrigin(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	origin, err := url.Parse(cmp.Or(r.Header.Get("Origin"), "//"+r.Host))
	return err == nil && strings.EqualFold(origin.Host, r.Host) && host != "" &&
		(net.ParseIP(host) != nil || slices.ContainsFunc(d.hosts, func(name string) bool { return strings.EqualFold(name, host) }))
}

var errNoToken = fault.Denied.Errorf("pass a current token as 'Authorization: Bearer TOKEN': 'stepmesh token create' makes one")

func (d *door) tokenOf(r *http.Request) (Token, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if parts := strings.Split(secret, "_"); strings.EqualFold(scheme, "Bearer") && len(parts) == 3 && len(secret) < 100 {
		stored, _, err := tokenTable.Read(d.store, store.Key{parts[1]})
		for _, t := range []storedToken{stored, d.signIn} {
			if t.admits(secret) || err != nil {
				return t.Token, err
			}
		}
	}
	return Token{}, errNoToken
}

func (d *door) authorised(least role, serve func(http.ResponseWriter, *http.Request, *call) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		token, err := d.tokenOf(r)
		if err == nil && slices.Index(roles, role(token.Role)) < slices.Index(roles, least) {
			err = fault.Denied.Errorf("this needs the role %s, and %s is a %s", least, token.User, token.Role)
		}
		if err == nil {
			c := d.newCall(token.User, attachments{notices: func(n Notice) {
				if n.Warning != "" && len(w.Header().Values(warningHeader)) < 10 {
					w.Header().Add(warningHeader, url.PathEscape(n.Warning[:min(len(n.Warning), 500)]))
				}
			}})
			c.role = role(token.Role)
			err = serve(w, r.WithContext(propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))), c)
		}
		if err != nil {
			writeProblem(w, err)
		}
	})
}

// warningHeader carries what a command would print on standard error, percent-encoded.
const warningHeader = "Stepmesh-Warning"

// problem is an error as RFC 9457 lays it out.
type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	Kind   string `json:"kind" enum:"failed,usage,invalid,not-found,denied,conflict,limit,unreachable"`
}

var statusOfKind = map[fault.Kind]int{
	fault.Usage: http.StatusBadRequest, fault.Invalid: http.StatusUnprocessableEntity, fault.NotFound: http.StatusNotFound,
	fault.Denied: http.StatusForbidden, fault.Conflict: http.StatusConflict, fault.Limit: http.StatusTooManyRequests,
	fault.Unreachable: http.StatusBadGateway,
}

func writeProblem(w http.ResponseWriter, err error) {
	kind, status := fault.KindOf(err), statusOfKind[fault.KindOf(err)]
	if errors.Is(err, errNoToken) {
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", "Bearer")
	} else if status == 0 {
		kind, status = fault.Failed, http.StatusInternalServerError
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(problem{http.StatusText(status), status, err.Error(), string(kind)}) // the caller may be gone
}

func writeJSON(w http.ResponseWriter, text []byte) error {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(text) // the caller may be gone
	return nil
}
