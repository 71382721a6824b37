package slowlink

import (
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"
)

// Proxy is a company's HTTP proxy. It knows one outside name, and opens tunnels to nothing else.
type Proxy struct {
	URL     string // without the login
	Tunnels atomic.Int64

	name, target, login string
}

// NewProxy starts a proxy that leads a name such as "broker.test:443" to a target on loopback. If login is not empty,
// it demands that "user:password".
func NewProxy(t testing.TB, name, target, login string) *Proxy {
	t.Helper()
	listener := listen(t)
	p := &Proxy{URL: "http://" + listener.Addr().String(), name: name, target: target, login: login}
	server := &http.Server{Handler: http.HandlerFunc(p.tunnel), ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends with the listener
	return p
}

func (p *Proxy) tunnel(w http.ResponseWriter, r *http.Request) {
	if p.login != "" && r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(p.login)) {
		w.WriteHeader(http.StatusProxyAuthRequired)
		return
	}
	if r.Method != http.MethodConnect || r.Host != p.name {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	far, err := net.Dial("tcp", p.target)
	if err != nil {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer far.Close()
	near, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer near.Close()
	p.Tunnels.Add(1)
	if _, err := io.WriteString(near, "HTTP/1.1 200 Connection established\r\n\r\n"); err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(far, near) // either end may hang up
		_ = far.Close()
	}()
	_, _ = io.Copy(near, far)
}
