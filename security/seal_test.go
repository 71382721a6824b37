package security

import (
	"bytes"
	"crypto/hpke"
	"testing"
	"testing/synctest"
	"time"
)

func startExchange(t *testing.T, sealer *Sealer, receiver string) (Opening, ExchangeKey) {
	t.Helper()
	opening, key, err := sealer.Start(keysOf(receiver).Public())
	check(t, err)
	return opening, key
}

func TestAMessageOpensOnlyForItsReceiverExchangeAndRoute(t *testing.T) {
	var sealer Sealer
	var opener Opener
	opening, key := startExchange(t, &sealer, "acme")
	next, _ := startExchange(t, &sealer, "acme")
	sealed := key.Seal(nil, "request", []byte("secret"))
	changed := bytes.Clone(sealed)
	changed[len(changed)/2] ^= 1
	for _, test := range []struct {
		name, receiver, route string
		opening               Opening
		sealed                []byte
		message               string
		want                  error
	}{
		{"as sealed", "acme", "request", opening, sealed, "secret", nil},
		{"other keys", "bolt", "request", opening, sealed, "", ErrUnreadable},
		{"another route", "acme", "reply", opening, sealed, "", ErrUnreadable},
		{"another exchange", "acme", "request", next, sealed, "", ErrUnreadable},
		{"changed on its way", "acme", "request", opening, changed, "", ErrUnreadable},
	} {
		accepted, err := opener.Accept(keysOf(test.receiver), test.opening)
		check(t, err)
		message, err := accepted.Open(test.route, bytes.Clone(test.sealed))
		wantEqual(t, test.name, err, test.want)
		wantEqual(t, test.name, string(message), test.message)
	}
}

// Zero is a point of low order: the secret that is agreed with it is known to everyone.
func TestNoKeyIsAgreedWithZero(t *testing.T) {
	_, err := new(Opener).Accept(keysOf("acme"), Opening{})
	wantError(t, err, ErrUnreadable)
	if _, _, err := new(Sealer).Start(PublicKeys{}); err == nil {
		t.Error("an exchange was started with a key of zero")
	}
}

func TestAnAgreementServesForAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sealer Sealer
		agreement := func() string {
			opening, _ := startExchange(t, &sealer, "acme")
			return string(opening[:encapsulationSize])
		}
		first := agreement()
		time.Sleep(59 * time.Second)
		wantEqual(t, "the same after 59 seconds", agreement() == first, true)
		time.Sleep(time.Second)
		wantEqual(t, "the same after a minute", agreement() == first, false)
	})
}

func TestAgreementsDoNotFillTheMemory(t *testing.T) {
	sealer := Sealer{agreements: map[[32]byte]sentAgreement{}}
	opener := Opener{agreements: map[receivedAgreement]*hpke.Recipient{}}
	for i := range 4096 {
		partner := [32]byte{byte(i), byte(i >> 8)}
		sealer.agreements[partner] = sentAgreement{}
		opener.agreements[receivedAgreement{encapsulation: partner}] = nil
	}
	opening, _ := startExchange(t, &sealer, "acme")
	_, err := opener.Accept(keysOf("acme"), opening)
	check(t, err)
	wantEqual(t, "the sealer's agreements", len(sealer.agreements), 1)
	wantEqual(t, "the opener's agreements", len(opener.agreements), 1)
}
