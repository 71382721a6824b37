package broker

import (
	"crypto/tls"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

func eachWayIn(t *testing.T, test func(t *testing.T, e *embedded, url string)) {
	e := startEmbedded(t)
	t.Run("TLS", func(t *testing.T) { test(t, e, "tls://127.0.0.1:"+e.Port()) })
	t.Run("WebSocket", func(t *testing.T) { test(t, e, "wss://127.0.0.1:"+e.WebSocketPort()) })
}

func TestOnlyTheHolderOfAnAdmittedKeyLogsIn(t *testing.T) {
	eachWayIn(t, func(t *testing.T, e *embedded, url string) {
		genuine, stranger := e.admit("member"), newLogin()
		genuine.URLs = []string{url}
		wantReach(t, serving(t, genuine), "member")
		for name, change := range map[string]func(*Options){
			"an unknown key":      func(o *Options) { o.Login, o.Sign = stranger.Key, stranger.Sign },
			"a key and no name":   func(o *Options) { o.Login, o.Sign, o.Self = stranger.Key, stranger.Sign, "" },
			"another's signature": func(o *Options) { o.Sign = stranger.Sign },
			"another's name":      func(o *Options) { o.Self = "founder" },
		} {
			t.Run(name, func(t *testing.T) {
				o := genuine
				change(&o)
				wantRefused(t, o, "does not let this node in")
			})
		}
		if conn, err := nats.Connect(url, nats.Secure(&tls.Config{InsecureSkipVerify: true})); err == nil {
			conn.Close()
			t.Error("a client with no login was let in")
		}
	})
}

func TestAServerWithAnotherKeyThanThePinIsRefused(t *testing.T) {
	eachWayIn(t, func(t *testing.T, e *embedded, url string) {
		o := e.admit("member")
		o.URLs, o.Pin = []string{url}, Pin(newLogin().Key)
		wantRefused(t, o, "not the one in the invite")
		o.PinOptional = true
		wantRefused(t, o, "is not trusted")
	})
}

func TestAMemberSpeaksAndListensInItsOwnNameOnly(t *testing.T) {
	e := startEmbedded(t)
	for name, c := range map[string]struct {
		member string
		try    func(*nats.Conn) error
	}{
		"speak as another":        {"member", func(c *nats.Conn) error { return c.Publish("m.founder.rival.ls", nil) }},
		"speak in another mesh":   {"member", func(c *nats.Conn) error { return c.Publish("n.founder.member.ls", nil) }},
		"a guest speaks to other": {"guest", func(c *nats.Conn) error { return c.Publish("m.member.guest.ls", nil) }},
		"listen to another": {"member", func(c *nats.Conn) error {
			_, err := c.SubscribeSync("m.rival.>")
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			raw := serving(t, e.admit(c.member)).current.nats
			testkit.Check(t, c.try(raw))
			_ = raw.Flush() // a denied subscription ends the connection
			if raw.LastError() == nil {
				t.Error("the broker allowed it")
			}
		})
	}
}

func TestAnEvictedMemberIsDisconnected(t *testing.T) {
	e := startEmbedded(t)
	o := e.admit("member")
	conn := serving(t, o)
	testkit.Check(t, e.Evict("member"))
	wantReach(t, conn, "member")
	if conn.State().Reconnected {
		t.Error("a member that is still admitted was disconnected")
	}
	e.members.Delete(string(o.Login))
	testkit.Check(t, e.Evict("member"))
	testkit.Eventually(t, "it is disconnected", func() bool { return !conn.Connected() })
}
