package rpc

import (
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/security"
)

// answerSigned answers a message of protocol 1, unless it was not sealed to this node.
func (s *server) answerSigned(message broker.Message) {
	var opening security.Opening
	if len(message.Data) < 1+len(opening) {
		return
	}
	copy(opening[:], message.Data[1:])
	self := s.endpoint.directory.Self()
	route := path(self.Mesh, message.From, self.ID, message.Operation)
	for _, keys := range self.Held {
		key, err := s.opener.Accept(keys, opening)
		if err != nil {
			continue
		}
		plain, err := key.Open(route, slices.Clone(message.Data[1+len(opening):]))
		if err != nil {
			continue
		}
		r, err := decodeRequest(message.Operation, plain)
		answer := replyOf(nil, err)
		if err == nil {
			r.from, r.route, r.opening, r.sealedTo = message.From, route, opening, keys
			answer = s.answerOpened(message, r)
		}
		if r.operation == opToken && answer.status == statusFailed {
			answer.transfer = knowsSessions
		}
		if s.ctx.Err() == nil {
			sealed := key.Seal(nil, path(self.Mesh, self.ID, message.From, "reply"), answer.appendTo(nil))
			_ = s.endpoint.conn.Reply(message.From, replySubject(opening), sealed) // the sender retries
		}
		return
	}
}

func (s *server) answerOpened(message broker.Message, r openedRequest) reply {
	peer, err := s.identify(r)
	if err == nil {
		_, err = s.replays.Admit(peer.ID, r.opening.ID(), r.attempt, r.sent, time.Now())
	}
	if errors.Is(err, security.ErrReplayed) {
		// The sender still waits for the first copy's answer, and must not take a refusal for it.
		return reply{status: statusWorking}
	}
	if err == nil {
		err = peer.Removed
	}
	switch {
	case err != nil:
		return s.refuse(peer, r.operation, err)
	case r.operation == opToken && isKeyOffer(r.body):
		return replyOf(s.startSession(peer, r))
	case r.operation == opToken && isEcho(r.body) && peer.ID == s.endpoint.directory.Self().ID:
		return replyOf(s.endpoint.answerEcho(r.body))
	}
	return s.answerLegacy(message, peer, r)
}

// identify returns the peer that signed a request.
func (s *server) identify(r openedRequest) (Peer, error) {
	directory := s.endpoint.directory
	if peer, known := directory.Peer(r.from); known && r.isSignedBy(peer.Keys) {
		return peer, nil
	}
	// A roster proves itself, and may hold the very keys that signed.
	var introduction []byte
	if r.operation == OpRoster {
		introduction = r.body
	}
	directory.Learn(s.ctx, introduction)
	if peer, known := directory.Peer(r.from); known && r.isSignedBy(peer.Keys) {
		return peer, nil
	}
	if r.operation == OpJoin {
		return Peer{}, ErrInviteSpent
	}
	return Peer{}, ErrStranger
}

func (s *server) startSession(peer Peer, hello openedRequest) ([]byte, error) {
	answer, started, err := welcome(hello.route, hello.body, hello.sealedTo, s.endpoint.conn.State().MaxPayload)
	if err != nil {
		return nil, err
	}
	started.peer, started.peerKeys = peer.ID, peer.Keys
	s.account(peer.ID).addSession(started)
	return answer, nil
}
