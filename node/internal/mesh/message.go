package mesh

import (
	"errors"
	"math"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// protocol is the first byte of every request. The opening of the exchange follows, and then the sealed request.
const protocol = 1

// The operations that the mesh answers itself. Those before opChunk need no token.
const (
	opJoin   = "join"
	opRoster = "roster"
	opRekey  = "rekey"
	opToken  = "token"
	opChunk  = "chunk"
	opUpload = "upload"
)

// request is what a sender signs and seals.
type request struct {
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

func (r request) seal(route string, opening security.Opening, key security.ExchangeKey, signer *security.Keys) []byte {
	content := wire.Writer{}.Number(uint64(r.attempt)).Number(uint64(r.sent.UnixMilli())).Bool(r.once).
		Text(r.user).Bytes(r.token).Text(r.upload).Bytes(r.body)
	content = content.Fixed(signer.Sign("request", []byte(route), opening[:], content))
	return key.Seal(append([]byte{protocol}, opening[:]...), route, content)
}

// signedRequest is a request that has been opened, and not yet verified.
type signedRequest struct {
	request
	content, signature []byte
}

func decodeRequest(operation string, plain []byte) (signedRequest, error) {
	end := len(plain) - security.SignatureSize
	if end < 0 {
		return signedRequest{}, wire.ErrMalformed
	}
	r := wire.NewReader(plain[:end])
	decoded := request{
		operation: operation, attempt: uint32(r.Int(math.MaxInt32)), sent: time.UnixMilli(int64(r.Number())),
		once: r.Bool(), user: r.Text(), token: r.Bytes(), upload: r.Text(), body: r.Bytes(),
	}
	return signedRequest{decoded, plain[:end], plain[end:]}, r.Close()
}

type status int

const (
	statusDone    status = iota
	statusLarge          // body is the first chunk of size bytes, and transfer names the rest
	statusWorking        // the answer to a retry of a request that is still running
	statusFailed
	statusNoToken // a new token may help
)

type reply struct {
	status   status
	kind     fault.Kind
	transfer string
	size     int
	body     []byte
}

func replyOf(body []byte, err error) reply {
	if errors.Is(err, errToken) {
		return reply{status: statusNoToken, kind: fault.Denied, body: []byte(err.Error())}
	} else if err != nil {
		return reply{status: statusFailed, kind: fault.KindOf(err), body: []byte(err.Error())}
	}
	return reply{body: body}
}

func (r reply) err() error {
	if r.status < statusFailed {
		return nil
	}
	return r.kind.Wrap(errors.New(string(r.body)))
}

func (r reply) encode() []byte {
	w := make(wire.Writer, 0, len(r.body)+64)
	return w.Int(int(r.status)).Text(string(r.kind)).Text(r.transfer).Int(r.size).Fixed(r.body)
}

func decodeReply(plain []byte) (reply, error) {
	r := wire.NewReader(plain)
	decoded := reply{status(r.Int(int(statusNoToken))), fault.Kind(r.Text()), r.Text(), r.Int(maxMessage), r.Rest()}
	return decoded, r.Close()
}

type rosterTrade struct {
	serial uint64
	offer  []byte
}

func (t rosterTrade) encode() []byte { return wire.Writer{}.Number(t.serial).Fixed(t.offer) }

func decodeRosterTrade(body []byte) (rosterTrade, error) {
	r := wire.NewReader(body)
	trade := rosterTrade{r.Number(), r.Rest()}
	return trade, r.Close()
}
