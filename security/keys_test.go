package security

import (
	"crypto/ed25519"
	"testing"
)

func TestASignatureHoldsForOneSignerPurposeAndMessage(t *testing.T) {
	signature := keysOf("acme").Sign("order", []byte("ab"), []byte("c"))
	for _, test := range []struct {
		name, signer, purpose, first, second string
		want                                 bool
	}{
		{"as signed", "acme", "order", "ab", "c", true},
		{"another signer", "bolt", "order", "ab", "c", false},
		{"another purpose", "acme", "offer", "ab", "c", false},
		{"another message", "acme", "order", "ab", "d", false},
		{"the same bytes in other parts", "acme", "order", "a", "bc", false},
	} {
		got := keysOf(test.signer).Public().Verify(signature, test.purpose, []byte(test.first), []byte(test.second))
		wantEqual(t, test.name, got, test.want)
	}
}

func TestABrokerCannotHaveAMessageSignedAsItsChallenge(t *testing.T) {
	keys, challenge := keysOf("acme"), digest("roster", []byte("of the broker's choice"))
	public, answer := keys.Public(), keys.SignLogin(challenge)
	wantEqual(t, "good for a login", ed25519.Verify(public.Login[:], challenge, answer), true)
	wantEqual(t, "good for a roster", public.Verify(answer, "roster", []byte("of the broker's choice")), false)
}

func TestAnIDIsTwentyLettersThatAreSafeInASubject(t *testing.T) {
	for text, want := range map[string]bool{
		"abcdefghijklmnopqz27":  true,
		"abcdefghijklmnopqrs":   false,
		"abcdefghijklmnopqrstu": false,
		"abcdefghijklmnopqrs.":  false,
		"abcdefghijklmnopqrs>":  false,
		"abcdefghijklmnopqrs~":  false,
		"abcdefghijklmnopqrsT":  false,
	} {
		wantEqual(t, text, IsID(text), want)
	}
}
