package broker

import (
	"bytes"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Access is how to reach and log in to a NATS server that stepmesh does not host. All but URLs are paths of files.
type Access struct {
	URLs        []string `json:"urls,omitempty"`
	Credentials string   `json:"credentials,omitempty" doc:"a NATS .creds file"`
	CA          string   `json:"ca,omitempty" doc:"the certificates that the server's must chain to"`
	Certificate string   `json:"certificate,omitempty" doc:"this node's TLS certificate"`
	Key         string   `json:"key,omitempty" doc:"the key of that certificate"`
}

// PublicURLs returns the URLs without the names and passwords in them.
func (a Access) PublicURLs() []string {
	public := make([]string, len(a.URLs))
	for i, text := range a.URLs {
		public[i] = text[strings.LastIndex(text, "@")+1:]
		if parsed, err := url.Parse(text); err == nil && parsed.Host != "" {
			parsed.User = nil
			public[i] = parsed.String()
		}
	}
	return public
}

// Options says who connects to what.
type Options struct {
	Access
	Mesh, Self string

	// Pin, Login and Sign are for an embedded server.
	Pin   []byte
	Login ed25519.PublicKey
	Sign  func(challenge []byte) []byte

	KeepTrying bool // return at once, and connect in the background, if the server is down
	// OnWake receives hints. After a reconnection it is called with empty arguments, since any may have been lost.
	OnWake func(from, topic string)
}

func (o Options) dial() (*nats.Conn, error) {
	woken := func(*nats.Conn) { o.OnWake("", "") }
	options := []nats.Option{
		nats.Name(o.Self), nats.MaxReconnects(-1), nats.RetryOnFailedConnect(o.KeepTrying), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(200 * time.Millisecond), nats.ReconnectJitter(100*time.Millisecond, 100*time.Millisecond),
		nats.ReconnectBufSize(-1), nats.Timeout(2 * time.Second), nats.PingInterval(10 * time.Second),
		nats.ReconnectHandler(woken), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}
	if o.KeepTrying {
		options = append(options, nats.ConnectHandler(woken))
	}
	if len(o.Pin) > 0 {
		nkey, err := nkeys.Encode(nkeys.PrefixByteUser, o.Login)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Secure(pinned(o.Pin)),
			nats.Nkey(string(nkey), func(challenge []byte) ([]byte, error) { return o.Sign(challenge), nil }))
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
	conn, err := nats.Connect(strings.Join(o.URLs, ","), options...)
	where := strings.Join(o.PublicURLs(), ", ")
	if errors.Is(err, nats.ErrAuthorization) {
		return nil, fault.Denied.Errorf("the broker at %s does not let this node in", where)
	} else if err != nil {
		return nil, fault.Unreachable.Errorf("cannot reach the broker at %s (%w): check that it is running", where, err)
	}
	return conn, nil
}

func pinned(pin []byte) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS13,
		InsecureSkipVerify: true, // the pin stands in for a certificate authority
		VerifyConnection: func(state tls.ConnectionState) error {
			if key, _ := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey); !bytes.Equal(Pin(key), pin) {
				return errors.New("its key is not the one in the invite")
			}
			return nil
		},
	}
}
