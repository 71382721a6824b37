package mesh

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// member answers each request with its own name, followed by the request's body.
type member struct {
	*Mesh
	answered atomic.Int64
	revoked  atomic.Bool
}

func open(t testing.TB) *member {
	st := must(store.Open(t.TempDir()))
	m := &member{Mesh: must(Open(st))}
	t.Cleanup(func() { check(t, errors.Join(m.Close(), st.Close())) })
	return m
}

func (m *member) serve(t testing.TB, access broker.Access) {
	check(t, m.Serve(context.Background(), ServeOptions{Listen: anyLoopbackPort, Access: access}, func(ctx context.Context, _ Caller, _ string, body []byte) ([]byte, error) {
		m.answered.Add(1)
		WhileAllowed(ctx, func() error { return map[bool]error{true: fault.NotFound}[m.revoked.Load()] })
		return append([]byte(m.Self().Name), body...), nil
	}))
}

// three returns an owner, who is the founder, and two partners. An outside broker checks nothing for them.
func three(t testing.TB, outsideBroker bool) (owner, partner, rival *member) {
	var access broker.Access
	if outsideBroker {
		s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoLog: true, NoSigs: true}))
		s.Start()
		t.Cleanup(s.Shutdown)
		s.ReadyForConnections(time.Minute)
		access.URLs = []string{s.ClientURL()}
	}
	owner, partner, rival = open(t), open(t), open(t)
	check(t, owner.Init("owner"))
	owner.serve(t, access)
	for name, m := range map[string]*member{"partner": partner, "rival": rival} {
		check(t, m.Join(t.Context(), must(owner.Invite(name, time.Hour, "")), access))
		m.serve(t, access)
	}
	return owner, partner, rival
}

func wantRefusal(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal that says %q", err, words)
	}
}

func TestOnlyAGenuineTokenOfItsHolderIsAccepted(t *testing.T) {
	owner, partner, rival := three(t, true)
	tokenOf := func(m *member) []byte { return must(m.send(t.Context(), owner.Self(), request{operation: opToken})) }
	genuine := tokenOf(partner)
	claims := must(security.VerifyToken(genuine, owner.ID(), owner.current.Load().roster.Founder(), time.Now()))
	old := claims
	old.Expires = time.Now().Add(-time.Second)
	parts := strings.Split(string(genuine), ".")
	for name, token := range map[string][]byte{
		"expired": must(old.Sign(owner.keys())), "borrowed": tokenOf(rival), "absent": nil, "self-made": must(claims.Sign(partner.keys())),
		"altered":  []byte(parts[0] + "." + parts[1] + "." + strings.Split(string(tokenOf(rival)), ".")[2]),
		"unsigned": []byte(base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."),
	} {
		if _, err := partner.send(t.Context(), owner.Self(), request{operation: "ls", token: token}); !errors.Is(err, fault.Denied) {
			t.Errorf("a token that is %s: got %v", name, err)
		}
	}
	if must(partner.send(t.Context(), owner.Self(), request{operation: "ls", token: genuine})); owner.answered.Load() != 1 {
		t.Errorf("%d requests were answered", owner.answered.Load())
	}
}

// post sends one sealed request several times, and returns each reply.
func post(t *testing.T, from route, r request, times int) (replies []reply) {
	opening, key, err := new(security.Sealer).Start(from.toKeys)
	check(t, err)
	id := opening.ID()
	answers, stop := from.conn.Listen(from.to.ID, hex.EncodeToString(id[:]))
	defer stop()
	sealed := r.seal(path(from.mesh, from.from, from.to.ID, r.operation), opening, key, from.keys)
	for range times {
		check(t, from.conn.Send(from.to.ID, hex.EncodeToString(id[:]), broker.Message{Operation: r.operation, Data: sealed}))
		replies = append(replies, must(decodeReply(must(key.Open(path(from.mesh, from.to.ID, from.from, "reply"), <-answers)))))
	}
	return replies
}

func TestReplayedSkewedAndForgedRequestsAreRefused(t *testing.T) {
	owner, partner, rival := three(t, true)
	to := must(partner.routeTo(owner.Self()))
	r := request{operation: "ls", attempt: 1, sent: time.Now(), token: must(partner.send(t.Context(), owner.Self(), request{operation: opToken}))}
	if replies := post(t, to, r, 2); string(replies[0].body) != "owner" || len(replies[1].body) > 0 {
		t.Errorf("got %+v", replies)
	}
	forged := to
	forged.keys = rival.keys()
	wantRefusal(t, post(t, forged, r, 1)[0].err(), fault.Denied, "not signed by a member")
	r.sent = r.sent.Add(time.Hour)
	wantRefusal(t, post(t, to, r, 1)[0].err(), fault.Denied, "clock skew")
	if owner.answered.Load() != 1 {
		t.Errorf("%d requests were answered", owner.answered.Load())
	}
}

func TestAMemberCannotAnswerUnderAnothersName(t *testing.T) {
	owner, partner, rival := three(t, true)
	owner.link.close()
	impostor := must(broker.Connect(connectAs(owner.ID(), owner.Self().ID, rival.keys(), rival.current.Load().Access, nil, func(string, string) {})))
	defer impostor.Close()
	var tried atomic.Bool
	check(t, impostor.Serve(func(m broker.Message) {
		opening := security.Opening(m.Data[1:])
		id := opening.ID()
		if key, err := new(security.Opener).Accept(rival.keys(), opening); err == nil {
			tried.Store(impostor.Reply(m.From, hex.EncodeToString(id[:]), key.Seal(nil, path(owner.ID(), owner.Self().ID, m.From, "reply"), reply{}.encode())) == nil)
		}
	}))
	ctx, stop := context.WithTimeout(t.Context(), time.Second)
	defer stop()
	if _, err := partner.send(ctx, owner.Self(), request{operation: opToken}); !errors.Is(err, fault.Unreachable) || !tried.Load() {
		t.Errorf("got %v", err)
	}
}

func TestUsedInvitesAndRemovedMembersAreRefused(t *testing.T) {
	for _, outsideBroker := range []bool{false, true} {
		owner, partner, rival := three(t, outsideBroker)
		code := must(owner.Invite("newcomer", time.Hour, ""))
		check(t, open(t).Join(t.Context(), code, broker.Access{}))
		wantRefusal(t, open(t).Join(t.Context(), code, broker.Access{}), fault.Denied, "has been used")

		must(rival.Ask(t.Context(), partner.Self(), "ls", "", nil, false))
		must(owner.Remove(t.Context(), rival.Self(), ""))
		if _, err := rival.Ask(t.Context(), partner.Self(), "ls", "", nil, false); err == nil || partner.answered.Load() != 1 {
			t.Error("a removed member was answered")
		}
		if info := must(os.Stat(filepath.Join(owner.store.Dir(), KeyFile))); info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("the keys have the mode %v", info.Mode())
		}
	}
}

func TestLimitsBindOnePartnerAndRevokingStopsATransfer(t *testing.T) {
	owner, partner, rival := three(t, false)
	check(t, owner.SetLimits(rival.Self(), Limits{Rate: 1}, ""))
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		_, err = rival.Ask(t.Context(), owner.Self(), "ls", "", nil, false)
	}
	wantRefusal(t, err, fault.Limit, "a second")
	large := bytes.Repeat([]byte("0123456"), broker.ChunkSize/2)
	if !bytes.HasSuffix(must(partner.Ask(t.Context(), owner.Self(), "ls", "", large, false)), large) {
		t.Error("a large body came back changed")
	}
	owner.revoked.Store(true)
	if _, err := partner.Ask(t.Context(), owner.Self(), "ls", "", large, false); !errors.Is(err, fault.NotFound) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecoders(f *testing.F) {
	m := open(f)
	check(f, m.Init("owner"))
	known := m.current.Load()
	token := must(security.Token{Mesh: m.ID(), Owner: "someone", Expires: time.Now()}.Sign(m.keys()))
	for _, seed := range [][]byte{known.Roster, must(m.keyring.Chain().MarshalBinary()), []byte(must(m.Invite("a", time.Hour, ""))), token, reply{body: token}.encode()} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = decodeRequest("ls", data)
		_, _ = decodeReply(data)
		_, _ = decodeRosterTrade(data)
		_, _ = security.ParseInvite(string(data))
		_, _ = security.VerifyRoster(data, known.Self, known.roster)
		_ = new(security.KeyChain).UnmarshalBinary(data)
		if _, err := security.VerifyToken(data, m.ID(), known.roster.Founder(), time.Now()); err == nil {
			t.Error("a token that the owner never issued is accepted")
		}
	})
}
