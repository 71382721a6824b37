package security

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hpke"
	"crypto/rand"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

const (
	encapsulationSize = 32
	// Key agreement costs more than all else in a small request, so one serves every exchange with a partner for
	// this long. Each exchange still has a key of its own.
	agreementLife = time.Minute
	maxAgreements = 4096
)

var sealInfo = []byte("stepmesh exchange")

// ErrUnreadable means that a message was sealed to other keys, or changed on its way.
var ErrUnreadable = fault.Denied.Errorf("the message cannot be opened")

// Opening starts an exchange. It travels in the clear, and yields the exchange's key only to the receiver.
type Opening [encapsulationSize + 16]byte

// ExchangeID names an exchange.
type ExchangeID [16]byte

// ID returns the name of the exchange. Nobody without its key can start another of the same name.
func (o Opening) ID() ExchangeID { return ExchangeID(digest("exchange", o[:])) }

// ExchangeKey seals the messages of one request and its reply.
type ExchangeKey struct{ aead cipher.AEAD }

type exporter interface {
	Export(context string, length int) ([]byte, error)
}

func newExchangeKey(agreement exporter, opening Opening) ExchangeKey {
	key := must(agreement.Export(string(opening[encapsulationSize:]), 32))
	return ExchangeKey{must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(key))))}
}

// Seal appends the sealed message to prefix. It opens only on the same route, which must differ for each direction.
func (k ExchangeKey) Seal(prefix []byte, route string, message []byte) []byte {
	return k.aead.Seal(prefix, nil, message, []byte(route))
}

// Open returns the message that Seal sealed, and overwrites sealed.
func (k ExchangeKey) Open(route string, sealed []byte) ([]byte, error) {
	message, err := k.aead.Open(sealed[:0], nil, sealed, []byte(route))
	if err != nil {
		return nil, ErrUnreadable
	}
	return message, nil
}

// Sealer starts exchanges, with HPKE (RFC 9180). The zero value is ready, and it is safe for concurrent use.
type Sealer struct {
	mu         sync.Mutex
	agreements map[[32]byte]sentAgreement
}

type sentAgreement struct {
	encapsulation []byte
	sender        *hpke.Sender
	made          time.Time
}

// Start returns the opening and the key of a new exchange with the holder of receiver.
func (s *Sealer) Start(receiver PublicKeys) (opening Opening, key ExchangeKey, err error) {
	agreement, err := s.agreeWith(receiver.Seal)
	if err != nil {
		return opening, key, err
	}
	copy(opening[:], agreement.encapsulation)
	rand.Read(opening[encapsulationSize:])
	return opening, newExchangeKey(agreement.sender, opening), nil
}

func (s *Sealer) agreeWith(receiver [32]byte) (sentAgreement, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	agreement, found := s.agreements[receiver]
	if found && time.Since(agreement.made) < agreementLife {
		return agreement, nil
	}
	public, err := kem.NewPublicKey(receiver[:])
	if err != nil {
		return agreement, err
	}
	encapsulation, sender, err := hpke.NewSender(public, hpke.HKDFSHA256(), hpke.ExportOnly(), sealInfo)
	if err != nil {
		return agreement, err
	}
	if s.agreements == nil || len(s.agreements) >= maxAgreements {
		s.agreements = map[[32]byte]sentAgreement{}
	}
	s.agreements[receiver] = sentAgreement{encapsulation, sender, time.Now()}
	return s.agreements[receiver], nil
}

// Opener accepts exchanges. The zero value is ready, and it is safe for concurrent use.
type Opener struct {
	mu         sync.Mutex
	agreements map[receivedAgreement]*hpke.Recipient
}

type receivedAgreement struct{ receiver, encapsulation [32]byte }

// Accept returns the key of an exchange. If the opening was meant for other keys, the key opens nothing.
func (o *Opener) Accept(keys *Keys, opening Opening) (ExchangeKey, error) {
	name := receivedAgreement{keys.public.Seal, [encapsulationSize]byte(opening[:])}
	o.mu.Lock()
	recipient := o.agreements[name]
	o.mu.Unlock()
	if recipient != nil {
		return newExchangeKey(recipient, opening), nil
	}
	recipient, err := hpke.NewRecipient(name.encapsulation[:], keys.seal, hpke.HKDFSHA256(), hpke.ExportOnly(), sealInfo)
	if err != nil {
		return ExchangeKey{}, ErrUnreadable
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.agreements == nil || len(o.agreements) >= maxAgreements {
		o.agreements = map[receivedAgreement]*hpke.Recipient{}
	}
	o.agreements[name] = recipient
	return newExchangeKey(recipient, opening), nil
}
