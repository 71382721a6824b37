package security

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/hpke"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"

	"github.com/stepmesh/stepmesh/internal/wire"
)

// SignatureSize is the length of every signature.
const SignatureSize = ed25519.SignatureSize

var kem = hpke.DHKEM(ecdh.X25519())

// Seed is the secret from which a set of keys grows.
type Seed [32]byte

// NewSeed returns a random seed.
func NewSeed() (seed Seed) {
	rand.Read(seed[:])
	return seed
}

// Derive returns a seed for one purpose, which tells nothing of s or of the seeds for other purposes.
func (s Seed) Derive(purpose string) Seed {
	return Seed(must(hkdf.Key(sha256.New, s[:], nil, "stepmesh "+purpose, len(s))))
}

// Keys returns the keys that grow from s.
func (s Seed) Keys() *Keys {
	sign, seal, login := s.Derive("sign"), s.Derive("seal"), s.Derive("login")
	k := &Keys{
		sign:  ed25519.NewKeyFromSeed(sign[:]),
		seal:  must(kem.DeriveKeyPair(seal[:])),
		login: ed25519.NewKeyFromSeed(login[:]),
	}
	k.public = PublicKeys{
		Sign:  [32]byte(k.sign.Public().(ed25519.PublicKey)),
		Seal:  [32]byte(k.seal.PublicKey().Bytes()),
		Login: [32]byte(k.login.Public().(ed25519.PublicKey)),
	}
	return k
}

// Keys is one set of private keys.
type Keys struct {
	sign   ed25519.PrivateKey
	seal   hpke.PrivateKey
	login  ed25519.PrivateKey
	public PublicKeys
}

// Public returns the public halves.
func (k *Keys) Public() PublicKeys { return k.public }

// Sign signs the parts of a message. A signature made for one purpose is good for no other.
func (k *Keys) Sign(purpose string, parts ...[]byte) []byte {
	return ed25519.Sign(k.sign, digest(purpose, parts...))
}

// SignLogin answers a broker's challenge. The broker picks the bytes, so they get a key that signs nothing else.
func (k *Keys) SignLogin(challenge []byte) []byte { return ed25519.Sign(k.login, challenge) }

// PublicKeys is one set of public keys.
type PublicKeys struct {
	Sign  [32]byte // Ed25519
	Seal  [32]byte // X25519
	Login [32]byte // Ed25519
}

// Verify reports whether [Keys.Sign] made signature.
func (p PublicKeys) Verify(signature []byte, purpose string, parts ...[]byte) bool {
	return ed25519.Verify(p.Sign[:], digest(purpose, parts...), signature)
}

// Fingerprint returns a short name for the keys, for people to compare.
func (p PublicKeys) Fingerprint() string { return hashID("fingerprint", p.appendTo(nil)) }

func (p PublicKeys) appendTo(w wire.Writer) wire.Writer {
	return w.Fixed(p.Sign[:]).Fixed(p.Seal[:]).Fixed(p.Login[:])
}

func readPublicKeys(r *wire.Reader) (p PublicKeys) {
	r.Fixed(p.Sign[:])
	r.Fixed(p.Seal[:])
	r.Fixed(p.Login[:])
	return p
}

func digest(purpose string, parts ...[]byte) []byte {
	hash := sha256.New()
	hash.Write(wire.Writer("stepmesh").Text(purpose))
	for _, part := range parts {
		hash.Write(wire.Writer{}.Int(len(part)))
		hash.Write(part)
	}
	return hash.Sum(nil)
}

// idLength is the length of the id of a mesh, member or invite: 100 bits, in letters that are safe in a subject.
const idLength = 20

var letters = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

func hashID(purpose string, parts ...[]byte) string {
	return letters.EncodeToString(digest(purpose, parts...))[:idLength]
}

// NewID returns a random id.
func NewID() string { return hashID("id", []byte(rand.Text())) }

// IsID reports whether text has the form of an id.
func IsID(text string) bool {
	for _, c := range []byte(text) {
		if (c < 'a' || c > 'z') && (c < '2' || c > '7') {
			return false
		}
	}
	return len(text) == idLength
}

// must is for calls that fail only on a key of the wrong size, which the types rule out.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
