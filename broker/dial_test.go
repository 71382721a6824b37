package broker

import (
	"crypto/tls"
	"errors"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

func TestEachRefusalHasItsOwnWords(t *testing.T) {
	config, ca := testkit.Certificate(t)
	guarded := testkit.NATS(t, &server.Options{Username: "u", Password: "s3cret", TLSConfig: config}).Addr().String()
	mutual := config.Clone()
	mutual.ClientAuth = tls.RequireAnyClientCert
	demanding := testkit.NATS(t, &server.Options{TLSConfig: mutual, TLSVerify: true}).Addr().String()
	silent := slowlink.New(t, guarded, slowlink.Shape{})
	silent.Stall()
	gone := slowlink.New(t, guarded, slowlink.Shape{})
	gone.Down()

	for name, c := range map[string]struct{ url, ca, want string }{
		"password":           {"tls://u:s3crit@" + guarded, ca, "password"},
		"authority":          {"tls://u:s3cret@" + guarded, "", "--broker-ca"},
		"client certificate": {"tls://" + demanding, ca, "--broker-cert"},
		"lost file":          {"tls://u:s3cret@" + guarded, filepath.Join(t.TempDir(), "ca.pem"), "put the file back"},
		"silence":            {"tls://u:s3cret@" + silent.Address(), ca, "silent for 2.4s"},
		"nobody there":       {"tls://u:s3cret@" + gone.Address(), ca, "check that it is running"},
	} {
		t.Run(name, func(t *testing.T) {
			o := optionsFor("a", c.url)
			o.CA = c.ca
			wantRefused(t, o, c.want)
		})
	}
}

func TestAMalformedURLIsNotRepeated(t *testing.T) {
	for _, url := range []string{
		"tls://u:s3cr%et@127.0.0.1:1", "tls://u:s3cr/et@127.0.0.1:1", "tls://u:12/s3cr@127.0.0.1:1", "tls://u:s3cr et@127.0.0.1:1",
		"tls://u:12#s3cr@127.0.0.1:1", "tls://u:s3cr,et@127.0.0.1:1", "tls://u:12,s3cr@127.0.0.1:1", "http://u:s3cret@127.0.0.1:1",
	} {
		wantRefused(t, optionsFor("a", url), "is not a URL")
		if err := (Access{URLs: []string{url}}).Check(); !errors.Is(err, fault.Usage) {
			t.Errorf("%s: got %v", url, err)
		}
	}
}

func TestWebSocketGoesThroughTheProxy(t *testing.T) {
	e := startEmbedded(t)
	serving(t, e.admit("founder"))
	proxy := slowlink.NewProxy(t, "broker.test:443", "127.0.0.1:"+e.WebSocketPort(), "me:s3cret")
	o := e.admit("member")
	o.URLs = []string{"wss://broker.test"}
	t.Setenv("NO_PROXY", "")
	t.Setenv("no_proxy", "")

	t.Setenv("HTTPS_PROXY", "http://me:s3crit@"+proxy.URL[len("http://"):])
	wantRefused(t, o, "407 Proxy Authentication Required: check HTTPS_PROXY")

	t.Setenv("HTTPS_PROXY", "http://me:s3cret@"+proxy.URL[len("http://"):])
	wantReach(t, serving(t, o), "founder")
	if got := proxy.Tunnels.Load(); got != 1 {
		t.Errorf("got %d tunnels, want 1", got)
	}
}

func TestAMemberThatNamesItsBrokerMayLeaveThePin(t *testing.T) {
	e := startEmbedded(t)
	config, ca := testkit.Certificate(t)
	for name, c := range map[string]struct {
		server *server.Options
		prefix string
		ca     string
	}{
		"open":              {&server.Options{TLSConfig: config}, "tls://", ca},
		"with a challenge":  {&server.Options{TLSConfig: config, AlwaysEnableNonce: true}, "tls://", ca},
		"with a password":   {&server.Options{TLSConfig: config, Username: "u", Password: "p"}, "tls://u:p@", ca},
		"plain, as a leaf ": {&server.Options{}, "nats://", ""},
	} {
		t.Run(name, func(t *testing.T) {
			o := e.admit("member")
			o.URLs, o.CA = []string{c.prefix + testkit.NATS(t, c.server).Addr().String()}, c.ca
			wantRefused(t, o, "is not the founder's broker")
			o.PinOptional = true
			wantReach(t, serving(t, o), "member")
			if o.CA != "" {
				o.CA = ""
				wantRefused(t, o, "--broker-ca")
			}
		})
	}
	t.Run("the founder's own", func(t *testing.T) {
		o := e.admit("member")
		o.PinOptional = true
		wantReach(t, serving(t, o), "member")
	})
}

func TestEachLoginKeyIsTried(t *testing.T) {
	o := startEmbedded(t).admit("member")
	admitted := Login{o.Login, o.Sign}
	o.Logins = func() []Login { return []Login{newLogin(), admitted} }
	wantReach(t, serving(t, o), "member")
}

func TestASilentServerHoldsUpNoOther(t *testing.T) {
	live := testkit.NATS(t, &server.Options{})
	silent := slowlink.New(t, live.Addr().String(), slowlink.Shape{})
	silent.Stall()
	for range 3 {
		wantReach(t, serving(t, optionsFor("a", silent.Address(), live.ClientURL())), "a")
	}
}
