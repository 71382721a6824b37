package httpapi

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// isOwnOrigin keeps out other sites' pages, also when they point their own names at this machine.
func (srv *Server) isOwnOrigin(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	origin, err := url.Parse(cmp.Or(r.Header.Get("Origin"), "//"+r.Host))
	return err == nil && strings.EqualFold(origin.Host, r.Host) && host != "" &&
		(net.ParseIP(host) != nil || slices.ContainsFunc(srv.hosts, func(name string) bool { return strings.EqualFold(name, host) }))
}

func (srv *Server) principalOf(r *http.Request) (op.Principal, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return op.Principal{}, access.ErrNoToken
	}
	return srv.node.Authenticate(secret)
}

func (srv *Server) authorised(least op.Role, serve func(http.ResponseWriter, *http.Request, *op.Call) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		who, err := srv.principalOf(r)
		if err == nil {
			err = access.Allow(who, least)
		}
		if err == nil {
			ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
			err = serve(w, r.WithContext(ctx), op.NewCall(who, op.Attachments{Notices: warningsInto(w.Header())}))
		}
		if err != nil {
			writeProblem(w, err)
		}
	})
}

// warningHeader carries what a command would print on standard error, percent-encoded.
const warningHeader = "Stepmesh-Warning"

func warningsInto(header http.Header) func(api.Notice) {
	const most, longest = 10, 500
	return func(n api.Notice) {
		if n.Warning != "" && len(header.Values(warningHeader)) < most {
			header.Add(warningHeader, url.PathEscape(n.Warning[:min(len(n.Warning), longest)]))
		}
	}
}
