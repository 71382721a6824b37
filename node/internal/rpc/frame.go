package rpc

import (
	"crypto/rand"
	"encoding/base64"
	"math"
	"sync"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// opFrame is the last token of the subject of every frame, so that a broker cannot drop one kind and pass the rest.
const opFrame = "s"

// callID names one round trip, through all its attempts and sessions.
type callID [9]byte

func newCallID() (id callID) {
	rand.Read(id[:])
	return id
}

// String returns the id as a token of a subject.
func (id callID) String() string { return base64.RawURLEncoding.EncodeToString(id[:]) }

func (id callID) exchange() (exchange security.ExchangeID) {
	copy(exchange[:], id[:])
	return exchange
}

// A request starts in the clear with protocolSession, the session's id and the call's. A reply is only sealed, unless it
// is a reset: the start of a request up to the session's id, which says that the session is unknown. Anyone can forge
// that, which only costs a new session.
const (
	resetSize         = 1 + len(sessionID{})
	requestHeaderSize = resetSize + len(callID{})
)

type frameKind int

const (
	frameAsk     frameKind = iota // run an operation
	frameProbe                    // is the call still running?
	frameGet                      // send size bytes of a transfer, from offset
	framePut                      // take body as the bytes from offset of a transfer of size bytes
	frameRelease                  // stop the call and drop the transfer; it has no answer
	framePing                     // send the time
)

// frame is a request of protocol 2. Each kind uses a few of the fields, and the rest cost a byte each.
type frame struct {
	kind    frameKind
	attempt uint32
	sent    time.Time

	operation, user string
	once            bool // run it at most once
	stream          bool // do not compress the answer
	compressed      bool

	transfer     string // in an ask, the upload that holds the body
	offset, size int    // in an ask, size is the most that the first reply may hold
	body         []byte
}

func (f frame) encode() []byte {
	w := make(wire.Writer, 0, len(f.body)+128)
	w = w.Int(int(f.kind)).Number(uint64(f.attempt)).Number(uint64(f.sent.UnixMilli()))
	w = w.Text(f.operation).Text(f.user).Bool(f.once).Bool(f.stream).Bool(f.compressed)
	return w.Text(f.transfer).Int(f.offset).Int(f.size).Fixed(f.body)
}

func decodeFrame(plain []byte) (frame, error) {
	r := wire.NewReader(plain)
	f := frame{
		kind: frameKind(r.Int(math.MaxInt32)), attempt: uint32(r.Int(math.MaxInt32)), sent: time.UnixMilli(int64(r.Number())),
		operation: r.Text(), user: r.Text(), once: r.Bool(), stream: r.Bool(), compressed: r.Bool(),
		transfer: r.Text(), offset: r.Int(MaxMessage), size: r.Int(MaxMessage), body: r.Rest(),
	}
	return f, r.Close()
}

// frameReply is an answer of protocol 2.
type frameReply struct {
	attempt      uint32 // that it answers
	rosterSerial uint64
	compressed   bool
	reply
}

func (f frameReply) encode() []byte {
	w := make(wire.Writer, 0, len(f.body)+64)
	return f.appendTo(w.Number(uint64(f.attempt)).Number(f.rosterSerial).Bool(f.compressed))
}

func decodeFrameReply(plain []byte) (frameReply, error) {
	r := wire.NewReader(plain)
	f := frameReply{uint32(r.Int(math.MaxInt32)), r.Number(), r.Bool(), readReply(r)}
	return f, r.Close()
}

// The options are constants, so neither constructor can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20))
		return e
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxMessage), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
		return d
	})
)

// maxExpansion keeps a short message from taking much memory.
const maxExpansion = 1000

// compress shrinks a body that would be a transfer. A short one is not worth the time.
func compress(body []byte) (_ []byte, compressed bool) {
	if len(body) <= firstPiece {
		return body, false
	}
	if smaller := compressor().EncodeAll(body, nil); len(smaller) < len(body) && len(body) <= maxExpansion*len(smaller) {
		return smaller, true
	}
	return body, false
}

func expand(body []byte, compressed bool) ([]byte, error) {
	if !compressed {
		return body, nil
	}
	var header zstd.Header
	if header.Decode(body) != nil || header.FrameContentSize > uint64(min(maxExpansion*len(body), MaxMessage)) {
		return nil, wire.ErrMalformed
	}
	whole, err := decompressor().DecodeAll(body, make([]byte, 0, header.FrameContentSize))
	if err != nil {
		return nil, wire.ErrMalformed
	}
	return whole, nil
}
