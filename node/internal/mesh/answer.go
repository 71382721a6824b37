package mesh

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

const (
	tokenLife = 10 * time.Minute
	// Messages from one address that may be in hand at once. More are dropped, and so retried.
	maxUnverified = 512
)

var errToken = fault.Denied.Errorf("the access token is refused")

// answerer answers requests while the node serves.
type answerer struct {
	mesh    *Mesh
	handle  Handler
	session string // in each token, so that no request from before a restart can be replayed

	ctx     context.Context
	cancel  func()
	working sync.WaitGroup

	opener  security.Opener
	replays security.ReplayGuard

	mu        sync.Mutex
	inHand    map[string]int
	exchanges map[security.ExchangeID]*exchange
	accounts  map[string]*account
	transfers map[string]*transfer
}

// exchange is a request that is running, or one that must not run again.
type exchange struct {
	reply  reply // statusWorking until it is done
	heard  time.Time
	cancel func()
}

func newAnswerer(ctx context.Context, m *Mesh, handle Handler) *answerer {
	a := &answerer{
		mesh: m, handle: handle, session: security.NewID()[:8], inHand: map[string]int{},
		exchanges: map[security.ExchangeID]*exchange{}, accounts: map[string]*account{}, transfers: map[string]*transfer{},
	}
	a.ctx, a.cancel = context.WithCancel(ctx)
	a.working.Go(func() {
		for {
			select {
			case <-a.ctx.Done():
				return
			case now := <-time.After(maxSilence):
				a.sweep(now)
			}
		}
	})
	return a
}

func (a *answerer) stop() {
	a.mu.Lock()
	a.cancel()
	a.mu.Unlock()
	a.working.Wait()
}

// sweep stops the work that nobody waits for, and forgets what can no longer be asked for.
func (a *answerer) sweep(now time.Time) {
	a.replays.Sweep(now)
	a.mu.Lock()
	defer a.mu.Unlock()
	for id, e := range a.exchanges {
		if silence := now.Sub(e.heard); silence > 2*security.MaxSkew {
			delete(a.exchanges, id)
		} else if silence > 3*maxSilence {
			e.cancel()
		}
	}
	for name, t := range a.transfers {
		if now.Sub(t.used) > transferLife {
			delete(a.transfers, name)
		}
	}
}

func (a *answerer) receive(conn *broker.Conn, message broker.Message) {
	queue := message.From
	if _, known := a.mesh.ByID(queue); !known {
		queue = ""
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ctx.Err() != nil || a.inHand[queue] >= maxUnverified {
		return
	}
	a.inHand[queue]++
	a.working.Go(func() {
		a.open(conn, message)
		a.mu.Lock()
		defer a.mu.Unlock()
		a.inHand[queue]--
	})
}

// open answers a message, unless it was not sealed to this node.
func (a *answerer) open(conn *broker.Conn, message broker.Message) {
	var opening security.Opening
	if len(message.Data) < 1+len(opening) || message.Data[0] != protocol || !security.IsID(message.From) {
		return
	}
	copy(opening[:], message.Data[1:])
	s, held := a.mesh.current.Load(), a.mesh.keyring.Held()
	route := path(s.roster.Mesh, message.From, s.Self, message.Operation)
	for _, keys := range held {
		sealed := message.Data[1+len(opening):]
		if len(held) > 1 {
			sealed = slices.Clone(sealed)
		}
		key, err := a.opener.Accept(keys, opening)
		if err == nil {
			sealed, err = key.Open(route, sealed)
		}
		if err != nil {
			continue
		}
		answer, id := a.answer(message, route, opening, sealed), opening.ID()
		if a.ctx.Err() == nil {
			back := path(s.roster.Mesh, s.Self, message.From, "reply")
			_ = conn.Reply(message.From, hex.EncodeToString(id[:]), key.Seal(nil, back, answer.encode())) // the sender retries
		}
		return
	}
}

func (a *answerer) answer(message broker.Message, route string, opening security.Opening, plain []byte) reply {
	r, err := decodeRequest(message.Operation, plain)
	if err != nil {
		return replyOf(nil, err)
	}
	signedBy := func(keys security.PublicKeys) bool {
		return keys.Verify(r.signature, "request", []byte(route), opening[:], r.content)
	}
	if r.operation == opJoin {
		invite, ok := a.mesh.current.Load().invite(func(i openInvite) bool { return i.ID == message.From })
		if !ok || !signedBy(invite.Keys) {
			return replyOf(nil, errInviteSpent)
		}
		return replyOf(a.mesh.admit(a.ctx, invite, r.body))
	}
	sender, err := a.identify(message.From, r.request, signedBy)
	if err == nil {
		_, err = a.replays.Admit(sender.ID, opening.ID(), r.attempt, r.sent, time.Now())
	}
	from := Caller{Member{sender.ID, sender.Name}, r.user}
	if err == nil {
		err = a.authorise(sender, r.request)
	}
	if err != nil {
		// A repeated message and a stale token are everyday events, and a stranger must not fill the record.
		if sender.ID != "" && !errors.Is(err, security.ErrReplayed) && !errors.Is(err, errStaleToken) {
			a.mesh.audit.Note(audit.Entry{
				Action: audit.Refused, Partner: sender.Name, PartnerID: sender.ID, Operation: r.operation, Detail: err.Error(),
			})
		}
		if errors.Is(err, security.ErrReplayed) {
			// The sender still waits for the first copy's answer, and must not take a refusal for it.
			return reply{status: statusWorking}
		}
		return replyOf(nil, err)
	}
	ctx := propagation.TraceContext{}.Extract(a.ctx, propagation.HeaderCarrier(message.Header))
	return a.runOnce(ctx, opening.ID(), from, r.request)
}

// identify returns the member that signed a request.
func (a *answerer) identify(id string, r request, signedBy func(security.PublicKeys) bool) (security.Member, error) {
	for fresh := false; ; fresh = true {
		s := a.mesh.current.Load()
		member, known := s.byID[id]
		if known && signedBy(member.Keys.Newest()) {
			if _, present := s.present(id); !present {
				return member, fault.Denied.Errorf("%s is no longer a partner of %s", member.Name, s.byID[s.Self].Name)
			}
			return member, nil
		}
		if fresh {
			return security.Member{}, fault.Denied.Errorf("the request is not signed by a member of this mesh")
		}
		// A roster proves itself, and may hold the very keys that signed. Asking in turn could go round in a circle.
		if r.operation == opRoster {
			_, _ = a.mesh.answerRoster(r.body)
		} else {
			a.mesh.fetchRoster(a.ctx)
		}
	}
}

var errStaleToken = fmt.Errorf("%w: it has expired", errToken)

func (a *answerer) authorise(sender security.Member, r request) error {
	s := a.mesh.current.Load()
	if r.operation == opRoster || r.operation == opRekey {
		return nil
	}
	if time.Now().After(s.roster.Expires) {
		return fault.Denied.Errorf("the roster has expired: the node of the founder, %s, must run to renew it",
			s.roster.Founder().Name)
	}
	if r.operation == opToken {
		return nil
	}
	token, err := a.account(sender.ID).verify(r.token, s)
	switch {
	case errors.Is(err, security.ErrTokenExpired):
		return errStaleToken
	case err != nil:
		return fmt.Errorf("%w: %w", errToken, err)
	case token.Holder != sender.ID || token.HolderKey != sender.Keys.Newest().Fingerprint():
		return fmt.Errorf("%w: it was issued to other keys", errToken)
	case token.Session != a.session:
		return errStaleToken
	}
	return nil
}

// runOnce runs a request, unless an earlier attempt is running or must not be repeated.
func (a *answerer) runOnce(ctx context.Context, id security.ExchangeID, from Caller, r request) reply {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	a.mu.Lock()
	if e := a.exchanges[id]; e != nil {
		defer a.mu.Unlock()
		e.heard = time.Now()
		return e.reply
	}
	e := &exchange{reply{status: statusWorking}, time.Now(), cancel}
	a.exchanges[id] = e
	a.mu.Unlock()

	answer := a.run(ctx, from, r)
	a.mu.Lock()
	defer a.mu.Unlock()
	if e.reply = answer; !r.once {
		delete(a.exchanges, id)
	}
	return answer
}

func (a *answerer) run(ctx context.Context, from Caller, r request) reply {
	limits := a.mesh.Limits(from.ID)
	leave, err := a.account(from.ID).enter(ctx, limits)
	if err != nil {
		return replyOf(nil, err)
	}
	defer leave()
	switch r.operation {
	case opRoster:
		return replyOf(a.mesh.answerRoster(r.body))
	case opRekey:
		return replyOf(a.mesh.rekey(ctx, from.Member, r.body))
	case opToken:
		s := a.mesh.current.Load()
		return replyOf(security.Token{
			Mesh: s.roster.Mesh, Owner: s.Self, Holder: from.ID, HolderKey: s.byID[from.ID].Keys.Newest().Fingerprint(),
			Session: a.session, Expires: time.Now().Add(tokenLife),
		}.Sign(a.mesh.keys()))
	case opChunk:
		return replyOf(a.nextChunk(from.ID, r.body))
	case opUpload:
		return replyOf(nil, a.acceptChunk(from.ID, r.body))
	}
	if r.upload != "" {
		if r.body, err = a.takeUpload(from.ID, r.upload); err != nil {
			return replyOf(nil, err)
		}
	}
	t := &transfer{}
	t.data, err = a.handle(context.WithValue(ctx, transferKey{}, t), from, r.operation, r.body)
	if err == nil && len(t.data) > limits.ResultBytes {
		err = fault.Limit.Errorf("the answer has %d bytes, and %s allows you %d: ask for less",
			len(t.data), a.mesh.Self().Name, limits.ResultBytes)
	}
	if err != nil || len(t.data) <= broker.ChunkSize {
		return replyOf(t.data, err)
	}
	return a.offer(from.ID, t)
}
