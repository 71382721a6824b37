package rpc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

const (
	tokenLife = 10 * time.Minute

	// An asker of protocol 1 counts chunks of broker.ChunkSize, and takes each at whatever length it has. So it is sent
	// short ones, and told a size that gives their number. That keeps the queue on a slow link short.
	legacyChunk        = 32 << 10
	maxLegacyChunks    = MaxMessage / broker.ChunkSize
	legacyTransferLife = 30 * time.Second
)

var (
	errToken      = fault.Denied.Errorf("the access token is refused")
	errStaleToken = fmt.Errorf("%w: it has expired", errToken)
)

// answerLegacy answers a peer that knows only protocol 1.
func (s *server) answerLegacy(message broker.Message, peer Peer, r openedRequest) reply {
	err := s.authorise(peer, r.operation)
	if err == nil && r.operation != opToken && !isMembership(r.operation) {
		err = s.checkToken(peer, r.token)
	}
	if err != nil {
		return s.refuse(peer, r.operation, err)
	}
	if r.operation == opToken {
		self := s.endpoint.directory.Self()
		return replyOf(security.Token{
			Mesh: self.Mesh, Owner: self.ID, Holder: peer.ID, HolderKey: peer.Keys.Fingerprint(),
			Session: s.endpoint.run, Expires: time.Now().Add(tokenLife),
		}.Sign(self.Speaking[0]))
	}
	ctx, cancel := s.contextOf(message)
	defer cancel()
	id, j := jobID{peer.ID, r.opening.ID()}, &job{once: r.once, heard: time.Now(), cancel: cancel}
	if answer, known := s.claimLegacy(id, j); known {
		return answer
	}
	answer := s.runLegacy(ctx, peer, r.signedRequest)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case r.once:
		j.answer = &frameReply{reply: answer}
	case len(answer.body) > smallestPiece:
		// The asker repeats itself every 400 ms until the answer is there, behind three others at worst.
		j.holdUntil = time.Now().Add(4 * timeOnSlowestLink(len(answer.body)))
	default:
		delete(s.jobs, id)
	}
	return answer
}

// claimLegacy notes a job as running, unless an earlier attempt has settled the answer.
func (s *server) claimLegacy(id jobID, j *job) (_ reply, known bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	earlier := s.jobs[id]
	if earlier == nil || !earlier.holdUntil.IsZero() && time.Now().After(earlier.holdUntil) {
		s.jobs[id] = j
		return reply{}, false
	}
	return earlier.report(frameAsk).reply, true
}

func (s *server) checkToken(peer Peer, jwt []byte) error {
	token, err := s.account(peer.ID).verify(jwt, s.endpoint.directory.Self())
	switch {
	case errors.Is(err, security.ErrTokenExpired):
		return errStaleToken
	case err != nil:
		return fmt.Errorf("%w: %w", errToken, err)
	case token.Holder != peer.ID || token.HolderKey != peer.Keys.Fingerprint():
		return fmt.Errorf("%w: it was issued to other keys", errToken)
	case token.Session != s.endpoint.run: // so that no request from before a restart can be replayed
		return errStaleToken
	}
	return nil
}

// verify remembers the last token that passed, since checking one costs as much as the rest of a request.
func (a *account) verify(jwt []byte, self Self) (security.Token, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if bytes.Equal(jwt, a.jwt) && time.Now().Before(a.token.Expires) {
		return a.token, nil
	}
	token, err := security.VerifyToken(jwt, self.Mesh, self.Member, time.Now())
	if err == nil {
		a.jwt, a.token = bytes.Clone(jwt), token
	}
	return token, err
}

func (s *server) runLegacy(ctx context.Context, peer Peer, r signedRequest) reply {
	account := s.account(peer.ID)
	switch r.operation {
	case opChunk:
		return replyOf(account.readChunk(r.body))
	case opUpload:
		return replyOf(nil, account.appendChunk(r.body))
	}
	t, err := s.run(ctx, peer, r.user, r.operation, func() ([]byte, error) {
		if r.upload == "" {
			return r.body, nil
		}
		return account.takeChunks(r.upload)
	})
	if err != nil {
		return replyOf(nil, err)
	}
	t.chunk = max(legacyChunk, len(t.data)/maxLegacyChunks+1)
	if isMembership(r.operation) { // the asker takes no chunks of these
		t.chunk = len(t.data)
	}
	t.chunk = min(t.chunk, s.endpoint.room(0))
	if len(t.data) <= t.chunk {
		return replyOf(t.data, nil)
	}
	chunks := (len(t.data) + t.chunk - 1) / t.chunk
	if chunks > maxLegacyChunks || isMembership(r.operation) {
		err := fault.Limit.Errorf("the answer has %d bytes, too many for this broker's max_payload: upgrade stepmesh", len(t.data))
		return replyOf(nil, err)
	}
	name := account.hold(t, legacyTransferLife)
	return reply{status: statusLarge, transfer: name, size: chunks * broker.ChunkSize, body: t.data[:t.chunk]}
}

func (a *account) readChunk(body []byte) ([]byte, error) {
	r := wire.NewReader(body)
	name, number := r.Text(), r.Int(maxLegacyChunks)
	t := a.use(name)
	if t == nil || r.Close() != nil {
		return nil, ErrBrokenOff
	}
	return a.read(name, number*t.chunk, t.chunk)
}

func legacyUploadName(name string) string { return "upload " + name }

func (a *account) appendChunk(body []byte) error {
	r := wire.NewReader(body)
	name, number, chunk := legacyUploadName(r.Text()), r.Int(math.MaxInt32), r.Rest()
	if err := r.Close(); err != nil {
		return err
	}
	if number >= maxLegacyChunks-2 {
		return fault.Limit.Errorf("a request may have at most %d MB", MaxMessage>>20)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.makeRoom(len(chunk))
	if number == 0 && a.transfers[name] == nil {
		a.transfers[name] = &transfer{incoming: true, life: legacyTransferLife}
	}
	t := a.transfers[name]
	if t == nil || number > broker.Chunks(len(t.data)) {
		return ErrBrokenOff
	}
	t.used = time.Now()
	if number == broker.Chunks(len(t.data)) {
		t.data = append(t.data, chunk...)
	}
	return nil
}

func (a *account) takeChunks(name string) ([]byte, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if t := a.transfers[legacyUploadName(name)]; t != nil {
		return t.data, nil
	}
	return nil, ErrBrokenOff
}
