package broker

import (
	"crypto/ed25519"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

func newLogin() Login {
	public, private, _ := ed25519.GenerateKey(nil)
	return Login{public, func(challenge []byte) []byte { return ed25519.Sign(private, challenge) }}
}

// embedded is a founder's broker for the mesh "m".
type embedded struct {
	*Server
	pin     []byte
	members sync.Map // a login key → its address
}

func startEmbedded(t *testing.T) *embedded {
	public, private, _ := ed25519.GenerateKey(nil)
	e := &embedded{pin: Pin(public)}
	var err error
	e.Server, err = Start(ServerOptions{
		Listen: "127.0.0.1:0", WebSocket: "127.0.0.1:0", Mesh: "m", Key: private,
		Admit: func(login ed25519.PublicKey) (address, onlyTo string, ok bool) {
			found, ok := e.members.Load(string(login))
			address, _ = found.(string)
			if address == "guest" {
				onlyTo = "founder"
			}
			return address, onlyTo, ok
		},
	})
	testkit.Check(t, err)
	t.Cleanup(e.Close)
	return e
}

// admit returns the options of a new member.
func (e *embedded) admit(name string) Options {
	login := newLogin()
	e.members.Store(string(login.Key), name)
	o := optionsFor(name, "tls://127.0.0.1:"+e.Port())
	o.Pin, o.Login, o.Sign = e.pin, login.Key, login.Sign
	return o
}

func optionsFor(name string, urls ...string) Options {
	return Options{Access: Access{URLs: urls}, Mesh: "m", Self: name, OnWake: func(string, string) {}}
}

// serving connects a member that answers each request with its data.
func serving(t *testing.T, o Options) *Conn {
	t.Helper()
	conn, err := Connect(o)
	testkit.Check(t, err)
	t.Cleanup(conn.Close)
	testkit.Check(t, conn.Serve(func(m Message) { _ = conn.Reply(m.From, "1", m.Data) }))
	return conn
}

// reaches reports whether a request to an address is answered within a moment.
func reaches(conn *Conn, to string) bool {
	replies, stop := conn.Listen(to, "1")
	defer stop()
	if conn.Send(to, "1", Message{Operation: "echo", Data: []byte("hello")}) != nil {
		return false
	}
	select {
	case reply := <-replies:
		return string(reply) == "hello"
	case <-time.After(500 * time.Millisecond):
		return false
	}
}

func wantReach(t *testing.T, conn *Conn, to string) {
	t.Helper()
	testkit.Eventually(t, "a request reaches "+to, func() bool { return reaches(conn, to) })
}

func wantRefused(t *testing.T, o Options, words string) {
	t.Helper()
	conn, err := Connect(o)
	if err == nil {
		conn.Close()
		t.Fatalf("it connected, and should have been told %q", words)
	}
	if !strings.Contains(err.Error(), words) {
		t.Errorf("got %q, want %q", err, words)
	}
	if strings.Contains(err.Error(), "s3cr") {
		t.Errorf("the error shows a password: %v", err)
	}
}
