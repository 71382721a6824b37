package security

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// MaxKeySets is how many sets of keys a node can have in its life.
const MaxKeySets = 256

const linkSize = 3*32 + SignatureSize

// KeyChain lists the keys that one node has had, oldest first. Each set is signed by the one before, and the first
// by itself.
type KeyChain struct{ links []link }

type link struct {
	keys  PublicKeys
	proof [SignatureSize]byte
}

// NewKeyChain starts a chain.
func NewKeyChain(first *Keys) KeyChain { return KeyChain{}.Extend(first, first.public) }

// Extend returns the chain with next as its newest keys. The signer holds the keys that are newest now.
func (c KeyChain) Extend(signer *Keys, next PublicKeys) KeyChain {
	proof := signer.Sign("next keys", next.appendTo(nil))
	return KeyChain{append(slices.Clip(c.links), link{next, [SignatureSize]byte(proof)})}
}

// Len returns the number of key sets.
func (c KeyChain) Len() int { return len(c.links) }

// Newest returns the keys in use.
func (c KeyChain) Newest() PublicKeys { return c.links[len(c.links)-1].keys }

// Continues reports whether c is earlier, or earlier with more keys.
func (c KeyChain) Continues(earlier KeyChain) bool {
	return c.Len() >= earlier.Len() && slices.Equal(c.links[:earlier.Len()], earlier.links)
}

// Verify reports whether any keys of the chain made signature. It suits records, which outlive keys. A request must
// be checked against [KeyChain.Newest].
func (c KeyChain) Verify(signature []byte, purpose string, parts ...[]byte) bool {
	for _, link := range slices.Backward(c.links) {
		if link.keys.Verify(signature, purpose, parts...) {
			return true
		}
	}
	return false
}

// MarshalBinary encodes the chain.
func (c KeyChain) MarshalBinary() ([]byte, error) { return c.appendTo(nil), nil }

// UnmarshalBinary decodes a chain and checks its signatures.
func (c *KeyChain) UnmarshalBinary(data []byte) error {
	r := wire.NewReader(data)
	chain := readKeyChain(r)
	if err := r.Close(); err != nil {
		return err
	}
	if err := chain.check(0); err != nil {
		return err
	}
	*c = chain
	return nil
}

// check verifies the links after the first trusted ones.
func (c KeyChain) check(trusted int) error {
	if c.Len() == 0 || c.Len() > MaxKeySets {
		return fault.Invalid.Errorf("a key chain holds 1 to %d sets of keys, not %d", MaxKeySets, c.Len())
	}
	for i := trusted; i < c.Len(); i++ {
		signer := c.links[max(i-1, 0)].keys
		if !signer.Verify(c.links[i].proof[:], "next keys", c.links[i].keys.appendTo(nil)) {
			return fault.Denied.Errorf("key set %d is not signed by the one before it", i+1)
		}
	}
	return nil
}

func (c KeyChain) appendTo(w wire.Writer) wire.Writer {
	w = w.Int(c.Len())
	for _, link := range c.links {
		w = link.keys.appendTo(w).Fixed(link.proof[:])
	}
	return w
}

func readKeyChain(r *wire.Reader) KeyChain {
	links := make([]link, r.Count(linkSize))
	for i := range links {
		links[i].keys = readPublicKeys(r)
		r.Fixed(links[i].proof[:])
	}
	return KeyChain{links}
}
