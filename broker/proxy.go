package broker

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/net/http/httpproxy"
)

// proxyError is a failure between this machine and its proxy, or the proxy's refusal.
type proxyError struct {
	host string
	err  error
}

func (e *proxyError) Error() string { return fmt.Sprintf("the proxy at %s: %v", e.host, e.err) }

// dialTCP connects to a host. WebSocket goes through the proxy that the environment names, as any other HTTPS does.
func dialTCP(ctx context.Context, server address, host string, maxSilence time.Duration) (net.Conn, error) {
	direct := &net.Dialer{Timeout: maxSilence}
	if !server.isWebSocket() {
		return direct.DialContext(ctx, "tcp", host)
	}
	asHTTP := &url.URL{Scheme: "https", Host: host}
	if server.Scheme == "ws" {
		asHTTP.Scheme = "http"
	}
	proxy, err := httpproxy.FromEnvironment().ProxyFunc()(asHTTP)
	if err != nil {
		return nil, &proxyError{"HTTPS_PROXY", errors.New("it is not a URL")}
	} else if proxy == nil {
		return direct.DialContext(ctx, "tcp", host)
	}
	conn, err := dialProxy(ctx, direct, proxy)
	if err != nil {
		return nil, &proxyError{proxy.Host, err}
	}
	// The proxy answers only when it has reached the server, which is a round trip more.
	if err := openTunnel(ctx, conn, proxy, host, maxSilence); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func dialProxy(ctx context.Context, direct *net.Dialer, proxy *url.URL) (net.Conn, error) {
	switch proxy.Scheme {
	case "http":
		return direct.DialContext(ctx, "tcp", net.JoinHostPort(proxy.Hostname(), cmp.Or(proxy.Port(), "80")))
	case "https":
		secure := &tls.Dialer{NetDialer: direct}
		return secure.DialContext(ctx, "tcp", net.JoinHostPort(proxy.Hostname(), cmp.Or(proxy.Port(), "443")))
	}
	return nil, errors.New("only http:// and https:// proxies are supported")
}

func openTunnel(ctx context.Context, conn net.Conn, proxy *url.URL, host string, maxSilence time.Duration) error {
	ctx, stop := context.WithTimeout(ctx, maxSilence)
	defer stop()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: host}, Host: host, Header: http.Header{}}
	if proxy.User != nil {
		password, _ := proxy.User.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(proxy.User.Username()+":"+password)))
	}
	if err := request.Write(conn); err != nil {
		return &proxyError{proxy.Host, err}
	}
	// A WebSocket server says nothing first, so the reader cannot take bytes that belong to the tunnel.
	response, err := http.ReadResponse(bufio.NewReader(conn), request) //nolint:bodyclose // the body is the tunnel
	if ctx.Err() != nil {
		return &proxyError{proxy.Host, errSilence(maxSilence)}
	} else if err != nil {
		return &proxyError{proxy.Host, err}
	}
	answer := fmt.Errorf("it answers %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	switch response.StatusCode / 100 {
	case 2:
		return nil
	case 5: // the proxy is willing, and the server is away
		return fmt.Errorf("through the proxy at %s, %w", proxy.Host, answer)
	}
	return &proxyError{proxy.Host, answer}
}
