package rpc

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

const (
	// The asker starts another session after sessionUse, and the answerer forgets one after sessionLife.
	sessionUse  = 15 * time.Minute
	sessionLife = sessionUse + 3*time.Minute
)

type sessionID [8]byte

// session is one node's licence to ask another. Its keys come from two short-lived keys that were never stored, so no
// later theft opens what it carried.
type session struct {
	id                sessionID
	requests, replies *direction
	made              time.Time

	peer        string
	peerKeys    security.PublicKeys // it ends when the roster lists others
	peerPayload int                 // the max_payload of the peer's broker

	ownKeys *security.Keys // on the asker's side
	legacy  bool           // the peer knows only protocol 1, so there are no keys
	token   []byte         // what such a peer issued
}

// direction seals the messages that go one way in a session. Only one side ever seals with it, so a count is a safe nonce.
type direction struct {
	aead   cipher.AEAD
	sealed atomic.Uint64
}

func (d *direction) nonce(count uint64) []byte {
	return binary.LittleEndian.AppendUint64(make([]byte, d.aead.NonceSize()-8, d.aead.NonceSize()), count)
}

func (d *direction) seal(prefix, message, context []byte) []byte {
	count := d.sealed.Add(1)
	return d.aead.Seal(binary.AppendUvarint(slices.Clone(prefix), count), d.nonce(count), message, context)
}

// open overwrites sealed.
func (d *direction) open(sealed, context []byte) ([]byte, error) {
	r := wire.NewReader(sealed)
	count, sealed := r.Number(), r.Rest()
	message, err := d.aead.Open(sealed[:0], d.nonce(count), sealed, context)
	if err != nil {
		return nil, security.ErrUnreadable
	}
	return message, nil
}

func (s *session) sealRequest(id callID, f frame) []byte {
	header := append(s.id.reset(), id[:]...)
	return s.requests.seal(header, f.encode(), header)
}

func (s *session) openRequest(data []byte) (frame, error) {
	plain, err := s.requests.open(data[requestHeaderSize:], data[:requestHeaderSize])
	if err != nil {
		return frame{}, err
	}
	return decodeFrame(plain)
}

func (id sessionID) reset() []byte { return append([]byte{protocolSession}, id[:]...) }

func (s *session) sealReply(id callID, f frameReply) []byte {
	return s.replies.seal(nil, f.encode(), id[:])
}

func (s *session) openReply(id callID, data []byte) ([]byte, error) {
	return s.replies.open(data, id[:])
}

// What the body of a request for a token may start with. A node that knows only protocol 1 ignores that body.
const (
	purposeHello = 2
	purposeEcho  = 3
)

// keyOffer is one side's half of a session: the hello, and with an id and a signature the welcome. A later release may
// add to its end.
type keyOffer struct {
	key     []byte // X25519
	payload int
	session sessionID
}

func newKeyOffer(payload int) (keyOffer, *ecdh.PrivateKey, error) {
	private, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return keyOffer{}, nil, err
	}
	return keyOffer{key: private.PublicKey().Bytes(), payload: payload}, private, nil
}

func (o keyOffer) encode() []byte {
	return wire.Writer{purposeHello}.Bytes(o.key).Int(o.payload).Fixed(o.session[:])
}

func isKeyOffer(body []byte) bool { return len(body) > 0 && body[0] == purposeHello }

func decodeKeyOffer(body []byte) (keyOffer, error) {
	if !isKeyOffer(body) {
		return keyOffer{}, wire.ErrMalformed
	}
	r := wire.NewReader(body[1:])
	o := keyOffer{key: r.Bytes(), payload: r.Int(math.MaxInt32)}
	r.Fixed(o.session[:])
	r.Rest()
	return o, r.Close()
}

// welcome answers a hello, and returns the answerer's side of the session.
func welcome(route string, hello []byte, signer *security.Keys, payload int) ([]byte, *session, error) {
	theirs, err := decodeKeyOffer(hello)
	if err != nil {
		return nil, nil, err
	}
	ours, private, err := newKeyOffer(payload)
	if err != nil {
		return nil, nil, err
	}
	rand.Read(ours.session[:])
	answer := ours.encode()
	s, err := agree(private, theirs, ours.session, wire.Writer{}.Text(route).Bytes(hello).Bytes(answer))
	return append(answer, signer.Sign("session", []byte(route), hello, answer)...), s, err
}

// acceptWelcome returns the asker's side of the session.
func acceptWelcome(route string, hello, signed []byte, private *ecdh.PrivateKey, peer security.PublicKeys) (*session, error) {
	end := max(len(signed)-security.SignatureSize, 0)
	answer, signature := signed[:end], signed[end:]
	if !peer.Verify(signature, "session", []byte(route), hello, answer) {
		return nil, fault.Denied.Errorf("the partner's short-lived key is not signed by its identity")
	}
	theirs, err := decodeKeyOffer(answer)
	if err != nil {
		return nil, err
	}
	return agree(private, theirs, theirs.session, wire.Writer{}.Text(route).Bytes(hello).Bytes(answer))
}

func agree(private *ecdh.PrivateKey, theirs keyOffer, id sessionID, transcript []byte) (*session, error) {
	public, err := ecdh.X25519().NewPublicKey(theirs.key)
	if err != nil {
		return nil, fault.Invalid.Wrap(err)
	}
	secret, err := private.ECDH(public)
	if err != nil {
		return nil, fault.Invalid.Wrap(err)
	}
	s := &session{id: id, made: time.Now(), peerPayload: theirs.payload}
	if s.requests, err = deriveDirection(secret, transcript, "stepmesh session requests"); err != nil {
		return nil, err
	}
	s.replies, err = deriveDirection(secret, transcript, "stepmesh session replies")
	return s, err
}

func deriveDirection(secret, transcript []byte, purpose string) (*direction, error) {
	key, err := hkdf.Key(sha256.New, secret, transcript, purpose, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCM(block)
	return &direction{aead: aead}, err
}
