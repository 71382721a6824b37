package mesh

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

var check = testkit.Check

// member answers each request with its own name.
type member struct {
	*Mesh
	t        testing.TB
	dir      string
	answered atomic.Int64
	logged   testkit.Log
}

func open(t testing.TB) *member {
	m := &member{t: t, dir: t.TempDir()}
	m.open()
	t.Cleanup(m.close)
	return m
}

func (m *member) open() {
	st, err := store.Open(m.dir)
	check(m.t, err)
	m.Mesh, err = Open(st)
	check(m.t, err)
}

func (m *member) close() { check(m.t, errors.Join(m.Close(), m.store.Close())) }

// restart leaves the node with nothing in memory, and not serving.
func (m *member) restart() {
	m.close()
	m.open()
}

func (m *member) serve(options ServeOptions) {
	m.t.Helper()
	options.Log = m.logged.Logger()
	check(m.t, m.Serve(context.Background(), options, func(context.Context, Caller, string, []byte) ([]byte, error) {
		m.answered.Add(1)
		return []byte(m.Self().Name), nil
	}))
}

func (m *member) ask(to *member) error {
	_, err := m.Ask(m.t.Context(), to.Self(), rpc.Request{Operation: "ls"})
	return err
}

func (m *member) invite(name string) string {
	code, err := m.Invite(name, time.Hour, "")
	check(m.t, err)
	return code
}

// admit returns a new serving member.
func (m *member) admit(name string, access broker.Access) *member {
	newcomer := open(m.t)
	check(m.t, newcomer.Join(m.t.Context(), m.invite(name), access))
	newcomer.serve(ServeOptions{})
	return newcomer
}

func accessTo(s *natsserver.Server) broker.Access {
	return broker.Access{URLs: []string{s.ClientURL()}}
}

// found returns a serving founder, which hosts the broker unless access names one.
func found(t testing.TB, access broker.Access) *member {
	founder := open(t)
	check(t, founder.Init("founder"))
	founder.serve(ServeOptions{Listen: anyLoopbackPort, Access: access})
	return founder
}

// eachBroker runs a test on the founder's broker, and on an outside one that checks nothing.
func eachBroker(t *testing.T, test func(t *testing.T, founder *member)) {
	t.Run("hosted", func(t *testing.T) { test(t, found(t, broker.Access{})) })
	t.Run("outside", func(t *testing.T) { test(t, found(t, accessTo(testkit.NATS(t, &natsserver.Options{})))) })
}

func wantError(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error of kind %s that says %q", err, kind, words)
	}
}

// edit changes the stored record as no operation would.
func (m *member) edit(change func(*membership)) {
	s, err := m.current.Load().decode()
	check(m.t, err)
	change(s)
	check(m.t, m.save(s.record, audit.Entry{}))
}
