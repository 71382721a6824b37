package security

import (
	"crypto/ed25519"
	"errors"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwt"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// This is the only file that uses jwx. Claim names are constants, and EdDSA is the only algorithm.
const (
	holderKeyClaim = "key"
	sessionClaim   = "sid"
	maxTokenSize   = 1 << 10
)

// ErrTokenExpired refuses a token that is genuine but too old.
var ErrTokenExpired = fault.Denied.Errorf("the access token has expired")

// Token is what an access token states. It names no data: the owner looks up the holder's grants on each request.
type Token struct {
	Mesh      string // aud
	Owner     string // iss: a member's id
	Holder    string // sub: a member's id
	HolderKey string // the fingerprint of the keys that must sign each request
	Session   string // the run of the owner's node that issued it
	Expires   time.Time
}

// Sign returns the token as a JWT.
func (t Token) Sign(owner *Keys) ([]byte, error) {
	claims, err := jwt.NewBuilder().
		Audience([]string{t.Mesh}).Issuer(t.Owner).Subject(t.Holder).Expiration(t.Expires).
		Claim(holderKeyClaim, t.HolderKey).Claim(sessionClaim, t.Session).
		Build()
	if err != nil {
		return nil, err
	}
	claims.Options().Enable(jwt.FlattenAudience)
	return jwt.Sign(claims, jwt.WithKey(jwa.EdDSA, owner.sign))
}

// VerifyToken checks that owner signed a JWT for this mesh and that it has not expired. The caller checks the holder.
func VerifyToken(signed []byte, mesh string, owner Member, now time.Time) (Token, error) {
	if len(signed) == 0 || len(signed) > maxTokenSize {
		return Token{}, fault.Denied.Errorf("the request carries no access token")
	}
	key := owner.Keys.Newest().Sign
	claims, err := jwt.Parse(signed,
		jwt.WithKey(jwa.EdDSA, ed25519.PublicKey(key[:])),
		jwt.WithClock(jwt.ClockFunc(func() time.Time { return now })),
		jwt.WithRequiredClaim(jwt.ExpirationKey), jwt.WithIssuer(owner.ID), jwt.WithAudience(mesh))
	if errors.Is(err, jwt.ErrTokenExpired()) {
		return Token{}, ErrTokenExpired
	} else if err != nil {
		return Token{}, fault.Denied.Errorf("the access token was not issued by %s", owner.Name)
	}
	holderKey, _ := claims.PrivateClaims()[holderKeyClaim].(string)
	session, _ := claims.PrivateClaims()[sessionClaim].(string)
	return Token{
		Mesh: mesh, Owner: owner.ID, Holder: claims.Subject(), HolderKey: holderKey, Session: session,
		Expires: claims.Expiration(),
	}, nil
}
