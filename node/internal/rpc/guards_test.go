package rpc

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/security"
)

func TestOnlyAGenuineTokenOfItsHolderIsAccepted(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner, rival := m.add("owner"), m.add("partner"), m.add("rival")
	genuine := partner.tokenFrom(owner)
	claims, err := security.VerifyToken(genuine, m.id, owner.member, time.Now())
	check(t, err)
	reissued := func(signer *testNode, change func(*security.Token)) []byte {
		changed := claims
		change(&changed)
		token, err := changed.Sign(signer.keys)
		check(t, err)
		return token
	}
	parts := strings.Split(string(genuine), ".")
	for name, token := range map[string][]byte{
		"absent":            nil,
		"borrowed":          rival.tokenFrom(owner),
		"self-made":         reissued(partner, func(*security.Token) {}),
		"expired":           reissued(owner, func(t *security.Token) { t.Expires = time.Now().Add(-time.Second) }),
		"of an earlier run": reissued(owner, func(t *security.Token) { t.Session = "earlier" }),
		"of other keys":     reissued(owner, func(t *security.Token) { t.HolderKey = rival.keys.Public().Fingerprint() }),
		"of another holder": reissued(owner, func(t *security.Token) { t.Holder = rival.member.ID }),
		"of another mesh":   reissued(owner, func(t *security.Token) { t.Mesh = security.NewID() }),
		"of another issuer": reissued(owner, func(t *security.Token) { t.Owner = rival.member.ID }),
		"altered":           []byte(parts[0] + "." + parts[1] + "." + strings.Split(string(rival.tokenFrom(owner)), ".")[2]),
		"unsigned":          []byte(base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."),
	} {
		if _, err := partner.signed(owner, signedRequest{operation: "echo", token: token}); !errors.Is(err, fault.Denied) {
			t.Errorf("a token that is %s: got %v", name, err)
		}
	}
	wantRuns(t, owner, 0)
	_, err = partner.signed(owner, signedRequest{operation: "echo", token: genuine})
	check(t, err)
}

func TestATokenThatOncePassedStillExpires(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	brief, err := security.VerifyToken(partner.tokenFrom(owner), m.id, owner.member, time.Now())
	check(t, err)
	brief.Expires = time.Now().Add(-time.Second)
	token, err := brief.Sign(owner.keys)
	check(t, err)
	account := owner.server.Load().account(partner.member.ID)
	account.jwt, account.token = token, brief
	_, err = partner.signed(owner, signedRequest{operation: "echo", token: token})
	wantError(t, err, fault.Denied, "expired")
}

// post sends one sealed request of protocol 1 several times, and returns each reply.
func post(t *testing.T, from, to *testNode, signer *security.Keys, r signedRequest, times int) (replies []reply) {
	peer, _ := from.Peer(to.member.ID)
	x, err := from.startExchange(peer, signer, r)
	check(t, err)
	defer x.stop()
	sealed := r.seal(path(from.mesh.id, from.member.ID, peer.ID, r.operation), x.opening, x.key, signer)
	for range times {
		check(t, from.conn.Send(peer.ID, replySubject(x.opening), broker.Message{Operation: r.operation, Data: sealed}))
		answer, _ := x.open(<-x.replies)
		replies = append(replies, answer)
	}
	return replies
}

func TestReplayedSkewedAndForgedRequestsAreRefused(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner, rival := m.add("owner"), m.add("partner"), m.add("rival")
	r := signedRequest{operation: "echo", attempt: 1, sent: time.Now(), token: partner.tokenFrom(owner), body: []byte("x")}
	if replay := post(t, partner, owner, partner.keys, r, 2)[1]; replay.status != statusWorking {
		t.Errorf("a replay gets %+v", replay)
	}
	wantError(t, post(t, partner, owner, rival.keys, r, 1)[0].err(), fault.Denied, "not signed by a member")
	for _, skew := range []time.Duration{time.Hour, -time.Hour} {
		r.sent = time.Now().Add(skew)
		wantError(t, post(t, partner, owner, partner.keys, r, 1)[0].err(), fault.Denied, "clock skew")
	}
	wantRuns(t, owner, 1)
}

// rawSession lets a test send frames as it likes.
type rawSession struct {
	*session
	t       *testing.T
	from    *testNode
	id      callID
	replies <-chan []byte
}

func openRaw(t *testing.T, from, to *testNode) rawSession {
	_, err := from.Ping(t.Context(), to.member.ID)
	check(t, err)
	raw := rawSession{session: from.contact(to.member.ID).heldSession(), t: t, from: from, id: newCallID()}
	raw.replies, _ = from.conn.Listen(to.member.ID, raw.id.String())
	return raw
}

func (r rawSession) send(data []byte) {
	check(r.t, r.from.conn.Send(r.peer, r.id.String(), broker.Message{Operation: opFrame, Data: data}))
}

func (r rawSession) next() frameReply {
	plain, err := r.openReply(r.id, <-r.replies)
	check(r.t, err)
	answer, err := decodeFrameReply(plain)
	check(r.t, err)
	return answer
}

func TestReplayedSkewedAndAlteredFramesDoNotRun(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	raw := openRaw(t, partner, owner)
	ask := frame{kind: frameAsk, attempt: 1, sent: time.Now(), operation: "echo", size: 100}
	sealed := raw.sealRequest(raw.id, ask)
	raw.send(sealed)
	raw.next()
	raw.send(sealed)
	for _, at := range []int{resetSize, len(sealed) - 1} { // another call's id; other content
		altered := slices.Clone(sealed)
		altered[at]++
		raw.send(altered)
	}
	ask.attempt, ask.sent = 2, time.Now().Add(-time.Hour)
	raw.send(raw.sealRequest(raw.id, ask))
	wantError(t, raw.next().err(), fault.Denied, "clock skew")
	owner.Close()
	wantRuns(t, owner, 1)
}

func TestASessionServesOnlyItsHolderAndEndsWithItsKeys(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner, rival := m.add("owner"), m.add("partner"), m.add("rival")
	raw := openRaw(t, partner, owner)
	wantReset := func(r rawSession) {
		t.Helper()
		r.send(r.sealRequest(r.id, frame{kind: frameAsk, attempt: 1, sent: time.Now(), operation: "echo"}))
		if got := <-r.replies; len(got) != resetSize {
			t.Error("the frame was answered")
		}
	}
	stolen := openRaw(t, rival, owner)
	stolen.session = raw.session
	wantReset(stolen)
	m.edit(partner.member.ID, func(p *Peer) { p.Keys = security.NewSeed().Keys().Public() })
	wantReset(raw)

	aged := openRaw(t, rival, owner)
	owner.server.Load().sweep(time.Now().Add(sessionLife + time.Second))
	wantReset(aged)
	wantRuns(t, owner, 0)
}

func TestRightsAreCheckedOnEachRequest(t *testing.T) {
	for name, c := range map[string]struct {
		change func(m *testMesh, partner string)
		want   string
	}{
		"removed": {func(m *testMesh, id string) { m.edit(id, func(p *Peer) { p.Removed = fault.Denied.Errorf("gone") }) }, "gone"},
		"a guest": {func(m *testMesh, id string) { m.edit(id, func(p *Peer) { p.Guest = true }) }, "not signed by a member"},
		"expired": {func(m *testMesh, _ string) { m.expired.Store(true) }, "roster has expired"},
	} {
		t.Run(name, func(t *testing.T) {
			eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
				partner.mustAsk(owner, Request{Operation: "echo"})
				c.change(owner.mesh, partner.member.ID)
				_, err := partner.ask(owner, Request{Operation: "echo"})
				wantError(t, err, fault.Denied, c.want)
				wantRuns(t, owner, 1)
			})
		})
	}
}

func TestARemovedMemberGetsNoSessionAndIsRecorded(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	m.edit(partner.member.ID, func(p *Peer) { p.Removed = fault.Denied.Errorf("gone") })
	_, err := partner.Ping(t.Context(), owner.member.ID)
	if !IsRefusal(err) || partner.contact(owner.member.ID).heldSession() != nil || owner.refusals.Load() != 1 {
		t.Errorf("got %v, and %d refusals on record", err, owner.refusals.Load())
	}
}

func TestAnExpiredRosterCanStillBeReplaced(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	m.expired.Store(true)
	partner.mustAsk(owner, Request{Operation: OpRoster})
	wantRuns(t, owner, 1)
}

func TestRevokingStopsATransferThatHasBegun(t *testing.T) {
	eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
		r, pieces := askForNoise(4<<20), 0
		r.Stream = func([]byte) error {
			owner.revoked.Store(true)
			pieces++
			return nil
		}
		_, err := partner.ask(owner, r)
		wantError(t, err, fault.NotFound, "revoked")
		if pieces != 1 {
			t.Errorf("%d pieces came, want only the first", pieces)
		}
	})
}

func TestOnePartnerCannotFetchAnothersTransfer(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner, rival := m.add("owner"), m.add("partner"), m.add("rival")
	ask := frame{kind: frameAsk, operation: "noise", body: askForNoise(1000).Body, size: 10}
	first, err := partner.newCall(t.Context(), owner.member.ID, Request{}).roundTrip(t.Context(), ask)
	check(t, err)
	get := frame{kind: frameGet, transfer: first.transfer, size: 10}
	_, err = rival.newCall(t.Context(), owner.member.ID, Request{}).roundTrip(t.Context(), get)
	wantError(t, err, fault.Unreachable, "broken off")
	_, err = partner.newCall(t.Context(), owner.member.ID, Request{}).roundTrip(t.Context(), get)
	check(t, err)
}

func TestLimitsBindOnePartner(t *testing.T) {
	eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
		rival := owner.mesh.add("rival")
		owner.mesh.edit(partner.member.ID, func(p *Peer) { p.Limits.Rate, p.Limits.ResultBytes = 1, 2<<20 })
		partner.mustAsk(owner, askForNoise(2<<20)) // its pieces are no requests
		_, err := partner.ask(owner, askForNoise(2<<20+1))
		wantError(t, err, fault.Limit, "allows you 2097152")
		for range 100 {
			_, err = partner.ask(owner, Request{Operation: "echo"})
			rival.mustAsk(owner, Request{Operation: "echo"})
			if err != nil {
				break
			}
		}
		wantError(t, err, fault.Limit, "a second")
	})
}

func TestRequestsPastAPartnersConcurrencyQueue(t *testing.T) {
	var a account
	limits := Limits{Rate: 100, Concurrency: 1}
	leave, err := a.enter(t.Context(), limits)
	check(t, err)
	brief, stop := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer stop()
	_, err = a.enter(brief, limits)
	wantError(t, err, fault.Limit, "at once")
	leave()
	_, err = a.enter(t.Context(), limits)
	check(t, err)
}

func TestWhatIsHeldForOnePartnerIsBounded(t *testing.T) {
	a, third := &account{transfers: map[string]*transfer{}}, make([]byte, MaxMessage/3)
	first := a.hold(&transfer{data: third}, time.Minute)
	second := a.hold(&transfer{data: third}, time.Minute)
	a.transfers[first].used = time.Now().Add(time.Second)
	a.hold(&transfer{data: third}, time.Minute)
	if a.use(first) == nil || a.use(second) != nil {
		t.Error("the least recently used transfer was not the one to go")
	}
}

func TestAShortMessageCannotTakeMuchMemory(t *testing.T) {
	zeros := make([]byte, 64<<20)
	if _, err := expand(compressor().EncodeAll(zeros, nil), true); err == nil {
		t.Error("it was expanded")
	}
	sent, compressed := compress(zeros)
	if got, err := expand(sent, compressed); err != nil || !bytes.Equal(got, zeros) {
		t.Errorf("an honest sender's body does not arrive: %v", err)
	}
}

func TestAMemberCannotAnswerUnderAnothersName(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner, rival := m.add("owner"), m.add("partner"), m.add("rival")
	owner.stop()
	impostor, err := broker.Connect(broker.Options{
		Access: broker.Access{URLs: []string{m.address}}, Mesh: m.id, Self: owner.member.ID, OnWake: func(string, string) {},
	})
	check(t, err)
	defer impostor.Close()
	var tried atomic.Bool
	check(t, impostor.Serve(func(message broker.Message) {
		opening := security.Opening(message.Data[1:])
		if key, err := new(security.Opener).Accept(rival.keys, opening); err == nil {
			token := key.Seal(nil, path(m.id, owner.member.ID, message.From, "reply"), reply{body: []byte("token")}.appendTo(nil))
			tried.Store(impostor.Reply(message.From, replySubject(opening), token) == nil)
		}
	}))
	_, err = partner.Ping(t.Context(), owner.member.ID)
	wantError(t, err, fault.Unreachable, "has not answered")
	testkit.Eventually(t, "the impostor has answered", tried.Load)
}

func FuzzDecoders(f *testing.F) {
	offer, private, err := newKeyOffer(1000)
	check(f, err)
	f.Add(offer.encode())
	f.Add(frame{kind: framePut, transfer: strings.Repeat("t", 32), size: 9, body: []byte("abc")}.encode())
	f.Add(frameReply{reply: reply{body: []byte("abc")}}.encode())
	f.Add(compressor().EncodeAll(noise(100), nil))
	keys := security.NewSeed().Keys()
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = decodeRequest("ls", data)
		_, _ = decodeFrameReply(data)
		_, _ = expand(data, true)
		_, _, _ = welcome("route", data, keys, 1000)
		a := &account{transfers: map[string]*transfer{}}
		if f, err := decodeFrame(data); err == nil && f.size < 1<<20 {
			_ = a.write(f.transfer, f.size, f.offset, f.body)
			_, _ = a.read(f.transfer, f.offset, f.size)
		}
		_ = a.appendChunk(data)
		_, _ = a.readChunk(data)
		if _, err := acceptWelcome("route", offer.encode(), data, private, keys.Public()); err == nil {
			t.Error("a welcome that was never signed is accepted")
		}
	})
}

func TestAPanicInAHandlerIsAnErrorThatTellsNothing(t *testing.T) {
	eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
		owner.during = func(context.Context) { panic("s3cret") }
		_, err := partner.ask(owner, Request{Operation: "echo"})
		if !IsRefusal(err) || err.Error() != "a bug in stepmesh" {
			t.Errorf("got %v", err)
		}
	})
}

func TestOneAnswerCannotBeFetchedWithoutEnd(t *testing.T) {
	a := &account{transfers: map[string]*transfer{}}
	name := a.hold(&transfer{data: noise(1000)}, time.Minute)
	for range 4 {
		_, err := a.read(name, 0, 1000)
		check(t, err)
	}
	_, err := a.read(name, 0, 1000)
	wantError(t, err, fault.Unreachable, "broken off")
}

func TestAnUploadThatIsInUseCannotBeChanged(t *testing.T) {
	a, body := &account{transfers: map[string]*transfer{}}, noise(100)
	hash := sha256.Sum256(body)
	check(t, a.write(string(hash[:]), len(body), 0, body))
	taken, err := a.takeUpload(string(hash[:]))
	check(t, err)
	check(t, a.write(string(hash[:]), len(body), 0, []byte("other")))
	if !bytes.Equal(taken, body) {
		t.Error("it changed under its handler")
	}
}

func TestAGuestCannotUploadMuch(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, guest := m.add("owner"), m.add("guest")
	m.edit(guest.member.ID, func(p *Peer) { p.Guest = true })
	guest.mustAsk(owner, Request{Operation: OpJoin, Body: noise(maxGuestUpload)})
	_, err := guest.ask(owner, Request{Operation: OpJoin, Body: noise(maxGuestUpload + 1)})
	wantError(t, err, fault.Usage, "does not answer")
}
