package broker

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

const (
	// nextServerAfter is the head start of each server over the next, so that a silent one holds nobody up.
	nextServerAfter = 250 * time.Millisecond
	// A handshake may take this long in all. What ends it sooner is silence.
	longestHandshake = time.Minute
	pingInterval     = 20 * time.Second
)

var errWrongPin = errors.New("its key is not the one in the invite")

// dialAny returns a connection to whichever server lets this member in first.
func (o Options) dialAny(ctx context.Context, servers []address, maxSilence time.Duration) (*connection, *outage) {
	type outcome struct {
		connection *connection
		outage     *outage
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	waiting := slices.Clone(servers)
	rand.Shuffle(len(waiting), func(i, j int) { waiting[i], waiting[j] = waiting[j], waiting[i] })
	outcomes := make(chan outcome)
	var worst *outage
	for running := 0; running+len(waiting) > 0; {
		var headStart <-chan time.Time
		if len(waiting) > 0 {
			server := waiting[0]
			waiting, headStart = waiting[1:], time.After(nextServerAfter)
			running++
			rescue.Go(func() {
				var c *connection
				failure := unreachable(server, rescue.ErrPanic)
				rescue.Run(func() { c, failure = o.dialServer(ctx, server, maxSilence) })
				select {
				case outcomes <- outcome{c, failure}:
				case <-ctx.Done():
					if c != nil {
						c.close()
					}
				}
			})
		}
		select {
		case <-ctx.Done():
			return nil, unreachable(servers[0], ctx.Err())
		case <-headStart:
		case result := <-outcomes:
			if result.connection != nil {
				return result.connection, nil
			}
			running--
			if worst == nil || result.outage.cause > worst.cause {
				worst = result.outage
			}
		}
	}
	return nil, worst
}

// dialServer logs in as a member of an embedded server if it may be one, and else as to any NATS server.
func (o Options) dialServer(ctx context.Context, server address, maxSilence time.Duration) (*connection, *outage) {
	hasOwnLogin := server.User != nil || o.Credentials != ""
	if len(o.Pin) > 0 && (!o.PinOptional || !hasOwnLogin) {
		var last *attempt
		var err error
		for _, login := range o.logins() {
			last = &attempt{options: o, server: server, maxSilence: maxSilence, login: &login}
			var c *connection
			if c, err = last.connect(ctx); err == nil {
				return c, nil
			} else if !errors.Is(err, nats.ErrAuthorization) {
				break
			}
		}
		isOtherServer := errors.Is(err, nats.ErrNkeysNotSupported) || errors.Is(err, nats.ErrSecureConnWanted) ||
			errors.Is(err, nats.ErrAuthorization) && !last.pinMatched.Load()
		if !o.PinOptional || !isOtherServer {
			return nil, last.explain(err)
		}
	}
	stock := &attempt{options: o, server: server, maxSilence: maxSilence}
	c, err := stock.connect(ctx)
	if err != nil {
		return nil, stock.explain(err)
	}
	return c, nil
}

// attempt is one try at one server.
type attempt struct {
	options    Options
	server     address
	maxSilence time.Duration
	login      *Login // nil unless the server is taken for an embedded one
	pinMatched atomic.Bool
}

func (a *attempt) connect(ctx context.Context) (*connection, error) {
	c := newConnection(a.server)
	dialer := &dialer{ctx: ctx, server: a.server, maxSilence: a.maxSilence}
	options, err := a.loginOptions()
	if err != nil {
		return nil, err
	}
	// The library does not reconnect, because it gives up for good after some errors and hides the cause of others.
	options = append(options, nats.Name(a.options.Self), nats.NoReconnect(), nats.SetCustomDialer(dialer), nats.SkipHostLookup(),
		nats.Timeout(longestHandshake), nats.PingInterval(pingInterval), nats.ClosedHandler(c.onClosed), nats.ErrorHandler(c.onError))
	c.nats, err = nats.Connect(a.server.String(), options...)
	if err := cmp.Or(dialer.finish(), err); err != nil {
		if dialer.socket != nil {
			_ = dialer.socket.Close()
		}
		return nil, err
	}
	c.start(dialer.socket)
	return c, nil
}

func (a *attempt) loginOptions() ([]nats.Option, error) {
	o := a.options
	var options []nats.Option
	if a.login != nil {
		nkey, err := nkeys.Encode(nkeys.PrefixByteUser, a.login.Key)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Nkey(string(nkey), func(challenge []byte) ([]byte, error) { return a.login.Sign(challenge), nil }))
	}
	if a.login != nil && (a.server.Scheme != "ws" || !o.PinOptional) {
		options = append(options, nats.Secure(a.pinned()))
	} else if a.server.Scheme == "tls" || a.server.Scheme == "wss" || o.CA+o.Certificate != "" {
		options = append(options, nats.Secure(&tls.Config{MinVersion: tls.VersionTLS12, ServerName: a.server.certifiedAs}))
	}
	if o.Credentials != "" {
		options = append(options, nats.UserCredentials(o.Credentials))
	}
	if o.CA != "" {
		options = append(options, nats.RootCAs(o.CA))
	}
	if o.Certificate != "" {
		options = append(options, nats.ClientCert(o.Certificate, o.Key))
	}
	return options, nil
}

func (a *attempt) pinned() *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS12, // the embedded server insists on 1.3, and a proxy before it may not have that
		ServerName:         a.server.certifiedAs,
		InsecureSkipVerify: true, // VerifyConnection does it
		VerifyConnection: func(state tls.ConnectionState) error {
			key, _ := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
			if bytes.Equal(Pin(key), a.options.Pin) {
				a.pinMatched.Store(true)
				return nil
			}
			if !a.options.PinOptional {
				return errWrongPin
			}
			return a.verifyTrusted(state.PeerCertificates)
		},
	}
}

func (a *attempt) verifyTrusted(chain []*x509.Certificate) error {
	options := x509.VerifyOptions{DNSName: a.server.certifiedAs, Intermediates: x509.NewCertPool()}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	if a.options.CA != "" {
		var loaded nats.Options
		err := nats.RootCAs(a.options.CA)(&loaded)
		if err != nil {
			return err
		}
		if options.Roots, err = loaded.RootCAsCB(); err != nil {
			return err
		}
	}
	if _, err := chain[0].Verify(options); err != nil {
		return &tls.CertificateVerificationError{UnverifiedCertificates: chain, Err: err}
	}
	return nil
}
