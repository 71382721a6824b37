package broker

import (
	"crypto/ed25519"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/redact"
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
		public[i] = redact.URL(text)
	}
	return public
}

// Check says whether the URLs are well formed. Its error never repeats one, since a malformed URL hides its password
// from redaction.
func (a Access) Check() error {
	_, err := a.addresses()
	return err
}

// Options says who connects to what.
type Options struct {
	Access
	Mesh, Self string

	// Pin, Login and Sign are for an embedded server.
	Pin   []byte
	Login ed25519.PublicKey
	Sign  func(challenge []byte) []byte
	// Logins replaces Login and Sign for a member whose keys change. It is called for each connection, and each key
	// that it returns is tried in turn.
	Logins func() []Login
	// PinOptional lets the URLs also lead to a server with a trusted certificate.
	PinOptional bool

	KeepTrying bool // return at once, and connect in the background, if the server is down
	// OnWake receives hints. After a reconnection it is called with empty arguments, since any may have been lost.
	OnWake func(from, topic string)
	Log    *slog.Logger // told once of each loss, refusal and return of the server; may be nil
}

// Login is a key with which a member logs in to an embedded server.
type Login struct {
	Key  ed25519.PublicKey
	Sign func(challenge []byte) []byte
}

func (o Options) logins() []Login {
	if o.Logins != nil {
		return o.Logins()
	}
	return []Login{{o.Login, o.Sign}}
}

// address is one server.
type address struct {
	*url.URL
	certifiedAs string // the host that its certificate must name
}

func (a address) isWebSocket() bool { return a.Scheme == "ws" || a.Scheme == "wss" }

func (a address) public() string { return redact.URL(a.String()) }

func (a Access) addresses() ([]address, error) {
	texts := strings.FieldsFunc(strings.Join(a.URLs, ","), func(c rune) bool { return c == ',' })
	var all []address
	for i, text := range texts {
		text = strings.TrimSpace(text)
		hasScheme := strings.Contains(text, "://")
		if !hasScheme {
			text = "nats://" + text
		}
		parsed, err := url.Parse(text)
		// A comma in a password leaves its second half here, as a login with no scheme after an address with no login.
		halfPassword := err == nil && i > 0 && !hasScheme && parsed.User != nil && all[i-1].User == nil
		if err != nil || halfPassword || !isServerURL(parsed) {
			return nil, fault.Usage.Errorf("broker address %d is not a URL such as tls://user:password@host:4222 or wss://host; "+
				"in a password, write any of , / ? # %% and space percent-encoded", i+1)
		}
		all = append(all, address{parsed, parsed.Hostname()})
	}
	return all, nil
}

func isServerURL(u *url.URL) bool {
	passwordRunsOn := strings.Contains(u.Path+u.RawQuery+u.Fragment, "@")
	return slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) && u.Hostname() != "" && !passwordRunsOn
}

// sibling returns another server of the cluster, which this one has announced.
func (a address) sibling(announced string) (address, bool) {
	parsed, err := url.Parse(announced)
	if err != nil {
		return address{}, false
	}
	other := *a.URL
	other.Host = parsed.Host
	if net.ParseIP(other.Hostname()) != nil {
		return address{&other, a.certifiedAs}, true
	}
	return address{&other, other.Hostname()}, true
}
