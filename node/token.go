package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// The operations on the tokens with which users call the HTTP API.
var (
	CreateToken = define(spec{name: "token-create", route: "POST /tokens", summary: "Make a user's token", role: admin}, (*call).createToken)
	Tokens      = define(spec{name: "token-list", route: "GET /tokens", summary: "List the tokens", role: admin}, (*call).tokens)
	RevokeToken = define(spec{name: "token-revoke", route: "DELETE /tokens", summary: "Revoke a token", role: admin},
		func(c *call, _ context.Context, request ByID) (ByID, error) {
			return request, deleteAudited(c, tokenTable, request.ID, "token-revoke", "token")
		})
	_ = define(spec{name: "whoami", route: "GET /me", summary: "Say who the caller is", role: reader},
		func(c *call, _ context.Context, _ struct{}) (identity, error) {
			return identity{c.name(), c.user, string(cmp.Or(c.role, admin))}, nil
		})
)

type identity struct {
	Company string `json:"company"`
	User    string `json:"user"`
	Role    string `json:"role"`
}

// TokenRequest is the request of CreateToken.
type TokenRequest struct {
	User    string `json:"user"`
	Role    string `json:"role,omitempty" enum:"reader,editor,admin" doc:"reader by default"`
	Expires string `json:"expires,omitempty" doc:"a duration such as 8h or 30d; 30d by default"`
}

// Token describes a user's token.
type Token struct {
	ID      string    `json:"id"`
	Token   string    `json:"token,omitempty" doc:"shown only when it is made"`
	User    string    `json:"user"`
	Role    string    `json:"role"`
	Expires time.Time `json:"expires"`
}

// storedToken holds only a hash, so a stolen directory or backup gives no token.
type storedToken struct {
	Token Token      `json:"token"`
	Hash  graph.Hash `json:"hash"`
}

var tokenTable = store.Table[storedToken]("tokens")

var roles = []role{reader, editor, admin}

func newToken(request TokenRequest) (secret string, stored storedToken, err error) {
	t := Token{ID: security.NewID()[:10], User: request.User, Role: cmp.Or(request.Role, string(reader))}
	if t.Expires, err = parseExpiry(cmp.Or(request.Expires, "30d")); !slices.Contains(roles, role(t.Role)) {
		err = fault.Usage.Errorf("the role %q is none of reader, editor and admin", t.Role)
	} else if strings.TrimSpace(t.User) == "" || len(t.User) > maxNameBytes {
		err = fault.Usage.Errorf("a user's name has from 1 to %d bytes", maxNameBytes)
	}
	secret = "smt_" + t.ID + "_" + rand.Text()
	return secret, storedToken{t, graph.HashOf([]byte(secret))}, err
}

func (c *call) createToken(_ context.Context, request TokenRequest) (Token, error) {
	secret, stored, err := newToken(request)
	if err != nil {
		return Token{}, err
	}
	shown := stored.Token
	shown.Token = secret
	return shown, c.store.Update(func(tx *store.Tx) error {
		entry := audit.Entry{Action: "token-create", User: c.user, Detail: shown.ID + " " + shown.Role + " " + shown.User}
		return firstError(tokenTable.Put(tx, store.Key{shown.ID}, stored), c.mesh.Audit().Stage(tx, entry))
	})
}

func (c *call) tokens(context.Context, struct{}) ([]Token, error) {
	all, err := tokenTable.ReadAll(c.store, nil)
	tokens := []Token{}
	for _, stored := range all {
		tokens = append(tokens, stored.Token)
	}
	slices.SortFunc(tokens, func(a, b Token) int { return cmp.Or(strings.Compare(a.User, b.User), a.Expires.Compare(b.Expires)) })
	return tokens, err
}

func (t storedToken) admits(secret string) bool {
	hash := graph.HashOf([]byte(secret))
	return subtle.ConstantTimeCompare(hash[:], t.Hash[:]) == 1 && time.Now().Before(t.Token.Expires)
}
