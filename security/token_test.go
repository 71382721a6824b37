package security

import (
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwt"

	"github.com/stepmesh/stepmesh/internal/fault"
)

func tokenOf(owner Member) Token {
	return Token{Mesh: testMesh, Owner: owner.ID, Holder: "holder", HolderKey: "fingerprint", Session: "run", Expires: noon}
}

func signToken(t *testing.T, token Token, signer string) []byte {
	t.Helper()
	signed, err := token.Sign(keysOf(signer))
	check(t, err)
	return signed
}

func TestATokenStatesWhatWasSignedUntilItExpires(t *testing.T) {
	acme := memberNamed("acme")
	signed := signToken(t, tokenOf(acme), "acme")
	got, err := VerifyToken(signed, testMesh, acme, noon.Add(-time.Second))
	check(t, err)
	wantEqual(t, "the token", got, tokenOf(acme))

	_, err = VerifyToken(signed, testMesh, acme, noon)
	wantError(t, err, ErrTokenExpired)
}

func TestOnlyTheOwnersTokenForThisMeshIsAccepted(t *testing.T) {
	acme := rotated(memberNamed("acme"), "newest")
	edited := func(edit func(*Token)) []byte {
		token := tokenOf(acme)
		edit(&token)
		return signToken(t, token, "newest")
	}
	claims, err := jwt.NewBuilder().Audience([]string{testMesh}).Issuer(acme.ID).Build()
	check(t, err)
	endless, err := jwt.Sign(claims, jwt.WithKey(jwa.EdDSA, keysOf("newest").sign))
	check(t, err)
	check(t, claims.Set(jwt.ExpirationKey, noon))
	unsigned, err := jwt.Sign(claims, jwt.WithInsecureNoSignature())
	check(t, err)
	for _, test := range []struct {
		name   string
		signed []byte
		want   error
	}{
		{"genuine", signToken(t, tokenOf(acme), "newest"), nil},
		{"signed by a stranger", signToken(t, tokenOf(acme), "stranger"), fault.Denied},
		{"signed by replaced keys", signToken(t, tokenOf(acme), "acme"), fault.Denied},
		{"not signed", unsigned, fault.Denied},
		{"for another mesh", edited(func(token *Token) { token.Mesh = "other" }), fault.Denied},
		{"of another owner", edited(func(token *Token) { token.Owner = "other" }), fault.Denied},
		{"too long", edited(func(token *Token) { token.Session = strings.Repeat("s", 1024) }), fault.Denied},
		{"with no expiry", endless, fault.Denied},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := VerifyToken(test.signed, testMesh, acme, noon.Add(-time.Minute))
			wantError(t, err, test.want)
		})
	}
}

func TestAMissingTokenIsCalledMissing(t *testing.T) {
	_, err := VerifyToken(nil, testMesh, memberNamed("acme"), noon)
	wantError(t, err, fault.Denied)
	wantEqual(t, "the refusal", err.Error(), "the request carries no access token")
}
