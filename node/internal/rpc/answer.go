package rpc

import (
	"context"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// incoming is a frame that has been opened.
type incoming struct {
	frame
	id      callID
	session *session
	peer    Peer
}

func (in incoming) jobID() jobID { return jobID{in.peer.ID, in.id.exchange()} }

// receiveFrame notes a request as running before it looks at the next message, which may be its probe.
func (s *server) receiveFrame(message broker.Message) {
	in, ok := s.openFrame(message)
	if !ok {
		return
	}
	_, err := s.replays.Admit(in.peer.ID, in.id.exchange(), in.attempt, in.sent, time.Now())
	if errors.Is(err, security.ErrReplayed) {
		return
	}
	if err == nil {
		err = s.authorise(in.peer, in.operation)
	}
	switch {
	case err != nil:
		s.reply(in, frameReply{reply: s.refuse(in.peer, in.operation, err)})
	case in.kind == frameRelease:
		s.stopJob(in.jobID())
		s.account(in.peer.ID).drop(in.transfer)
	case in.kind == framePing:
		s.reply(in, frameReply{reply: reply{body: wire.Writer{}.Number(uint64(time.Now().UnixMilli()))}})
	default:
		s.startJob(message, in)
	}
}

func (s *server) openFrame(message broker.Message) (in incoming, ok bool) {
	peer, known := s.endpoint.directory.Peer(message.From)
	if len(message.Data) < requestHeaderSize {
		return in, false
	}
	session := sessionID(message.Data[1:])
	in.id, in.peer = callID(message.Data[resetSize:]), peer
	if known {
		in.session = s.account(peer.ID).session(session)
	}
	if in.session == nil || in.session.peerKeys != peer.Keys {
		_ = s.endpoint.conn.Reply(message.From, in.id.String(), session.reset()) // the asker probes
		return in, false
	}
	var err error
	in.frame, err = in.session.openRequest(message.Data)
	return in, err == nil
}

func (s *server) reply(to incoming, answer frameReply) {
	answer.attempt, answer.rosterSerial = to.attempt, s.endpoint.directory.Self().RosterSerial
	if answer.status == statusFailed {
		answer.body = answer.body[:min(len(answer.body), s.endpoint.room(to.session.peerPayload))]
	}
	_ = s.endpoint.conn.Reply(to.peer.ID, to.id.String(), to.session.sealReply(to.id, answer)) // the asker probes
}

// startJob runs a request, unless it is a probe, or is running, or must not run again.
func (s *server) startJob(message broker.Message, in incoming) {
	s.mu.Lock()
	j := s.jobs[in.jobID()]
	if j != nil || in.kind == frameProbe {
		defer s.mu.Unlock()
		s.reply(in, j.report(in.kind))
		return
	}
	ctx, cancel := s.contextOf(message)
	j = &job{once: in.once && in.kind == frameAsk, heard: time.Now(), cancel: cancel}
	s.jobs[in.jobID()] = j
	s.mu.Unlock()

	started := s.start(in.peer.ID, func() {
		answer := s.runFrame(ctx, in)
		if ctx.Err() == nil {
			s.reply(in, answer)
		}
		s.endJob(in.jobID(), j, &answer)
	})
	if !started {
		s.endJob(in.jobID(), j, nil)
	}
}

// report answers a probe, or a request that has come again. The job may be nil.
func (j *job) report(to frameKind) frameReply {
	if j != nil {
		j.heard = time.Now()
	}
	switch {
	case j != nil && j.answer == nil:
		return frameReply{reply: reply{status: statusWorking}}
	case to == frameProbe:
		return frameReply{reply: reply{status: statusUnknown}}
	}
	return *j.answer
}

// endJob keeps the answer of a job that must not run again, and forgets any other job.
func (s *server) endJob(id jobID, j *job, answer *frameReply) {
	j.cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	if j.once && answer != nil {
		j.answer = answer
	} else if s.jobs[id] == j {
		delete(s.jobs, id)
	}
}

func (s *server) stopJob(id jobID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if j := s.jobs[id]; j != nil {
		j.cancel()
	}
}

func (s *server) runFrame(ctx context.Context, in incoming) frameReply {
	account, room := s.account(in.peer.ID), min(in.size, s.endpoint.room(in.session.peerPayload))
	switch {
	case in.kind == frameAsk && in.operation != "":
		return s.runAsk(ctx, in, room)
	case in.kind == frameGet:
		return frameReply{reply: replyOf(account.read(in.transfer, in.offset, room))}
	case in.kind == framePut && (!in.peer.Guest || in.size <= maxGuestUpload):
		return frameReply{reply: replyOf(nil, account.write(in.transfer, in.size, in.offset, in.body))}
	}
	return frameReply{reply: replyOf(nil, fault.Usage.Errorf("the request is of a kind that this stepmesh does not answer"))}
}

func (s *server) runAsk(ctx context.Context, in incoming, room int) frameReply {
	account := s.account(in.peer.ID)
	t, err := s.run(ctx, in.peer, in.user, in.operation, func() (body []byte, err error) {
		body = in.body
		if in.transfer != "" {
			if body, err = account.takeUpload(in.transfer); err != nil {
				return nil, err
			}
		}
		return expand(body, in.compressed)
	})
	if err != nil {
		return frameReply{reply: replyOf(nil, err)}
	}
	var answer frameReply
	if !in.stream {
		t.data, answer.compressed = compress(t.data)
	}
	answer.body = t.data[:min(len(t.data), room)]
	if len(t.data) > room {
		answer.status, answer.size, answer.transfer = statusLarge, len(t.data), account.hold(t, transferLife)
	}
	return answer
}
