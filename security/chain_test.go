package security

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// chainOfLength repeats one link, since keys may sign themselves as their successor.
func chainOfLength(keys *Keys, length int) KeyChain {
	first := NewKeyChain(keys).links[0]
	var chain KeyChain
	for range length {
		chain.links = append(chain.links, first)
	}
	return chain
}

func TestEachLinkOfAChainIsSignedByTheOneBefore(t *testing.T) {
	first, second, third := keysOf("first"), keysOf("second"), keysOf("third")
	two := NewKeyChain(first).Extend(first, second.Public())
	swapped := two.Extend(second, third.Public())
	swapped.links[2].keys.Seal = keysOf("stranger").Public().Seal
	for _, test := range []struct {
		name  string
		chain KeyChain
		want  error
	}{
		{"each by the one before", two.Extend(second, third.Public()), nil},
		{"the first by a stranger", KeyChain{}.Extend(keysOf("stranger"), first.Public()), fault.Denied},
		{"the last by itself", two.Extend(third, third.Public()), fault.Denied},
		{"the last by replaced keys", two.Extend(first, third.Public()), fault.Denied},
		{"the middle by itself", NewKeyChain(first).Extend(second, second.Public()).Extend(second, third.Public()), fault.Denied},
		{"a key changed after signing", swapped, fault.Denied},
	} {
		t.Run(test.name, func(t *testing.T) {
			wantError(t, new(KeyChain).UnmarshalBinary(test.chain.appendTo(nil)), test.want)
		})
	}
}

func TestAChainHoldsOneTo256SetsOfKeys(t *testing.T) {
	for length, want := range map[int]error{0: fault.Invalid, 1: nil, 256: nil, 257: fault.Invalid} {
		wantError(t, new(KeyChain).UnmarshalBinary(chainOfLength(keysOf("acme"), length).appendTo(nil)), want)
	}
}

func TestAChainWithBytesLeftOverIsMalformed(t *testing.T) {
	data := append(NewKeyChain(keysOf("acme")).appendTo(nil), 0)
	wantError(t, new(KeyChain).UnmarshalBinary(data), wire.ErrMalformed)
}

func TestAChainVerifiesWhatAnyOfItsKeysSigned(t *testing.T) {
	chain := rotated(memberNamed("acme"), "next").Keys
	for signer, want := range map[string]bool{"acme": true, "next": true, "stranger": false} {
		wantEqual(t, signer, chain.Verify(keysOf(signer).Sign("version"), "version"), want)
	}
}
