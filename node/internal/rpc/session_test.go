package rpc

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/security"
)

// recording is all that the broker's operator has seen.
type recording struct {
	mu       sync.Mutex
	messages []*nats.Msg
	conn     *nats.Conn
}

func (m *testMesh) record() *recording {
	conn, err := nats.Connect(m.address)
	check(m.t, err)
	m.t.Cleanup(conn.Close)
	r := &recording{conn: conn}
	_, err = conn.Subscribe(">", func(message *nats.Msg) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.messages = append(r.messages, message)
	})
	check(m.t, err)
	check(m.t, conn.Flush())
	return r
}

// all returns what has been recorded since the last call.
func (r *recording) all(t *testing.T) (messages []*nats.Msg) {
	check(t, r.conn.Publish("end", nil))
	testkit.Eventually(t, "the recording is complete", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		end := slices.IndexFunc(r.messages, func(m *nats.Msg) bool { return m.Subject == "end" })
		if end >= 0 {
			messages, r.messages = r.messages[:end], r.messages[end+1:]
		}
		return end >= 0
	})
	return messages
}

// openWith returns all that a thief of some lasting keys can read in a recording.
func openWith(messages []*nats.Msg, stolen ...*security.Keys) (read []byte) {
	for _, request := range messages {
		tokens := strings.Split(request.Subject, ".")
		if len(tokens) != 4 || len(request.Data) <= len(security.Opening{}) {
			continue
		}
		opening := security.Opening(request.Data[1:])
		for _, keys := range stolen {
			key, err := new(security.Opener).Accept(keys, opening)
			if err != nil {
				continue
			}
			plain, _ := key.Open(request.Subject, slices.Clone(request.Data[1+len(opening):]))
			read = append(read, plain...)
			for _, answer := range messages {
				plain, _ = key.Open(path(tokens[0], tokens[1], tokens[2], "reply"), slices.Clone(answer.Data))
				read = append(read, plain...)
			}
		}
	}
	return read
}

func TestStolenKeysOpenNoRecordedSession(t *testing.T) {
	const secret = "the price of the axle"
	m := newTestMesh(t, 0)
	owner, partner, laggard := m.add("owner"), m.add("partner"), m.add("laggard")
	tape := m.record()
	partner.mustAsk(owner, Request{Operation: "echo", Body: []byte(secret)})
	if read := openWith(tape.all(t), owner.keys, partner.keys); len(read) == 0 || bytes.Contains(read, []byte(secret)) {
		t.Errorf("the thief should read the hello and no more, and reads %q", read)
	}

	laggard.speakLegacyTo(owner)
	laggard.mustAsk(owner, Request{Operation: "echo", Body: []byte(secret)})
	if !bytes.Contains(openWith(tape.all(t), owner.keys), []byte(secret)) {
		t.Error("the test's thief cannot even read protocol 1")
	}
}

func TestAShortLivedKeyMustBeSignedByTheIdentity(t *testing.T) {
	owner, other := security.NewSeed().Keys(), security.NewSeed().Keys()
	offer, private, err := newKeyOffer(1000)
	check(t, err)
	otherOffer, _, err := newKeyOffer(1000)
	check(t, err)
	accept := func(route string, hello keyOffer, signer *security.Keys) error {
		answer, _, err := welcome(route, hello.encode(), signer, 1000)
		check(t, err)
		_, err = acceptWelcome("route", offer.encode(), answer, private, owner.Public())
		return err
	}
	check(t, accept("route", offer, owner))
	wantError(t, accept("route", offer, other), fault.Denied, "not signed by its identity")
	wantError(t, accept("route", otherOffer, owner), fault.Denied, "not signed by its identity")
	wantError(t, accept("elsewhere", offer, owner), fault.Denied, "not signed by its identity")
}

func TestNoMeddlingForcesTheOldProtocol(t *testing.T) {
	for name, meddle := range map[string]func(delivery) []delivery{
		"drop every frame": func(d delivery) []delivery {
			if strings.HasSuffix(d.subject, "."+opFrame) {
				return nil
			}
			return []delivery{d}
		},
		"change the hello": func(d delivery) []delivery {
			d.text[len(d.text)-80] ^= 1
			return []delivery{d}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newTestMesh(t, 0)
			owner, partner := m.addVia("owner", meddler(t, m.address, meddle)), m.add("partner")
			tape := m.record()
			_, err := partner.ask(owner, Request{Operation: "echo", Body: []byte("secret")})
			wantError(t, err, fault.Unreachable, "has not answered")
			if bytes.Contains(openWith(tape.all(t), owner.keys), []byte("secret")) {
				t.Error("the request was sealed to the lasting key")
			}
		})
	}
}

func TestARefusedHelloIsNotTakenForAnOldNode(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	m.edit(partner.member.ID, func(p *Peer) { p.Removed = fault.Denied.Errorf("gone") })
	tape := m.record()
	_, err := partner.ask(owner, Request{Operation: OpRoster, Body: []byte("secret")})
	wantError(t, err, fault.Denied, "gone")
	if bytes.Contains(openWith(tape.all(t), owner.keys), []byte("secret")) {
		t.Error("the request was sealed to the lasting key")
	}
}

func TestASessionIsReplacedAfterARestart(t *testing.T) {
	eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
		partner.mustAsk(owner, Request{Operation: "echo"})
		owner.stop()
		owner.start()
		partner.mustAsk(owner, Request{Operation: "echo"})
		if partner.IsLegacy(owner.member.ID) {
			t.Error("the upgrade of the owner was not noticed")
		}
	})
}

func TestASecondCopyIsFoundByBothAndForgottenWhenItStops(t *testing.T) {
	t.Parallel()
	m := newTestMesh(t, 0)
	first := m.add("owner")
	check(t, first.Echo(t.Context(), 100*time.Millisecond))
	if first.HasTwin() {
		t.Fatal("it takes its own answer for another's")
	}
	second := &testNode{mesh: m, member: first.member, keys: first.keys, address: m.address}
	second.start()
	check(t, second.Echo(t.Context(), MaxSilence))
	if !first.HasTwin() || !second.HasTwin() {
		t.Errorf("the first knows: %v; the second knows: %v", first.HasTwin(), second.HasTwin())
	}
	second.stop()
	check(t, first.Echo(t.Context(), MaxSilence))
	if first.HasTwin() {
		t.Error("the copy is still reported")
	}
}

func TestNoNonceIsUsedTwiceAndNoFrameOpensTheOtherWay(t *testing.T) {
	offer, _, err := newKeyOffer(1000)
	check(t, err)
	_, s, err := welcome("route", offer.encode(), security.NewSeed().Keys(), 1000)
	check(t, err)
	first, second := s.requests.seal(nil, []byte("same"), nil), s.requests.seal(nil, []byte("same"), nil)
	if bytes.Equal(first[1:], second[1:]) {
		t.Error("two messages have one ciphertext")
	}
	if _, err := s.replies.open(first, nil); err == nil {
		t.Error("a request opens as a reply")
	}
	if _, err := s.openReply(newCallID(), s.sealReply(newCallID(), frameReply{})); err == nil {
		t.Error("the reply to one call opens for another")
	}
}
