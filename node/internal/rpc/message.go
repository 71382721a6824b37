package rpc

import (
	"encoding/hex"
	"errors"
	"math"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// The first byte of every request.
const (
	protocolSigned  = 1 // the opening of the exchange follows, and then the sealed request
	protocolSession = 2
)

// The operations of protocol 1 that this package answers itself.
const (
	opToken  = "token"
	opChunk  = "chunk"
	opUpload = "upload"
)

// signedRequest is a request of protocol 1.
type signedRequest struct {
	operation string // travels in the subject
	attempt   uint32
	sent      time.Time
	once      bool // the receiver must answer a retry from memory
	user      string
	token     []byte
	upload    string // the transfer that holds the body, if it is large
	body      []byte
}

// path names a direction between two addresses, and binds a message to it.
func path(mesh, from, to, operation string) string {
	return mesh + "." + to + "." + from + "." + operation
}

func replySubject(opening security.Opening) string {
	id := opening.ID()
	return hex.EncodeToString(id[:])
}

func (r signedRequest) seal(route string, opening security.Opening, key security.ExchangeKey, signer *security.Keys) []byte {
	content := wire.Writer{}.Number(uint64(r.attempt)).Number(uint64(r.sent.UnixMilli())).Bool(r.once).
		Text(r.user).Bytes(r.token).Text(r.upload).Bytes(r.body)
	content = content.Fixed(signer.Sign("request", []byte(route), opening[:], content))
	return key.Seal(append([]byte{protocolSigned}, opening[:]...), route, content)
}

// openedRequest is a request that has been opened, and not yet verified.
type openedRequest struct {
	signedRequest
	from               string
	route              string
	opening            security.Opening
	sealedTo           *security.Keys
	content, signature []byte
}

func (r openedRequest) isSignedBy(keys security.PublicKeys) bool {
	return keys.Verify(r.signature, "request", []byte(r.route), r.opening[:], r.content)
}

func decodeRequest(operation string, plain []byte) (openedRequest, error) {
	end := len(plain) - security.SignatureSize
	if end < 0 {
		return openedRequest{}, wire.ErrMalformed
	}
	r := wire.NewReader(plain[:end])
	decoded := signedRequest{
		operation: operation, attempt: uint32(r.Int(math.MaxInt32)), sent: time.UnixMilli(int64(r.Number())),
		once: r.Bool(), user: r.Text(), token: r.Bytes(), upload: r.Text(), body: r.Bytes(),
	}
	return openedRequest{signedRequest: decoded, content: plain[:end], signature: plain[end:]}, r.Close()
}

type status int

const (
	statusDone    status = iota
	statusLarge          // body is the start of size bytes, and transfer names the rest
	statusWorking        // the answer to a probe or a retry of a request that is still running
	statusFailed
	statusNoToken // protocol 1: a new token may help
	statusUnknown // protocol 2: the answer to a probe of a request that is not running, so it or its answer was lost
)

// reply is an answer in either protocol.
type reply struct {
	status   status
	kind     fault.Kind
	transfer string
	size     int
	body     []byte
}

// ErrBrokenOff means that the other side no longer holds a transfer, as after its restart.
var ErrBrokenOff = fault.Unreachable.Errorf("the transfer was broken off: try again")

// ErrStranger refuses a request from keys that the receiver does not know. Its words are part of protocol 1.
var ErrStranger = fault.Denied.Errorf("the request is not signed by a member of this mesh")

// ErrInviteSpent refuses a request to join.
var ErrInviteSpent = fault.Denied.Errorf("the invite has been used, has expired or was replaced: ask for another")

// refusal is an error that the peer itself sent, which shows that it is online.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// IsRefusal reports whether an error is a peer's authentic answer.
func IsRefusal(err error) bool {
	_, ok := errors.AsType[refusal](err)
	return ok
}

func replyOf(body []byte, err error) reply {
	if err == nil {
		return reply{body: body}
	}
	if errors.Is(err, rescue.ErrPanic) { // its cause may hold anything
		err = rescue.ErrPanic
	}
	failure := reply{status: statusFailed, kind: fault.KindOf(err), body: []byte(err.Error())}
	if errors.Is(err, errToken) {
		failure.status = statusNoToken
	}
	return failure
}

func (r reply) err() error {
	switch {
	case r.status == statusFailed && string(r.body) == ErrBrokenOff.Error():
		return refusal{ErrBrokenOff}
	case r.status == statusFailed && string(r.body) == ErrStranger.Error():
		return refusal{ErrStranger}
	case r.status == statusFailed, r.status == statusNoToken:
		return refusal{r.kind.Wrap(errors.New(string(r.body)))}
	}
	return nil
}

func (r reply) appendTo(w wire.Writer) wire.Writer {
	return w.Int(int(r.status)).Text(string(r.kind)).Text(r.transfer).Int(r.size).Fixed(r.body)
}

func readReply(r *wire.Reader) reply {
	return reply{status(r.Int(int(statusUnknown))), fault.Kind(r.Text()), r.Text(), r.Int(MaxMessage), r.Rest()}
}
