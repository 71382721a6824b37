package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// storedToken holds only a hash, so a stolen directory or backup gives no token.
type storedToken struct {
	Token api.Token  `json:"token"`
	Hash  graph.Hash `json:"hash"`
}

var tokenTable = store.Table[storedToken]("tokens")

func newToken(request api.TokenRequest) (secret string, stored storedToken, err error) {
	t := api.Token{ID: security.NewID()[:10], User: request.User, Role: cmp.Or(request.Role, string(op.Reader))}
	t.Expires, err = api.ParseExpiry(cmp.Or(request.Expires, "30d"))
	if !slices.Contains(roles, op.Role(t.Role)) {
		err = fault.Usage.Errorf("the role %q is none of reader, editor and admin", t.Role)
	} else if strings.TrimSpace(t.User) == "" || len(t.User) > api.MaxNameBytes {
		err = fault.Usage.Errorf("a user's name has from 1 to %d bytes", api.MaxNameBytes)
	}
	secret = "smt_" + t.ID + "_" + rand.Text()
	return secret, storedToken{t, graph.HashOf([]byte(secret))}, err
}

// CreateToken makes a user's token.
func (svc *Service) CreateToken(_ context.Context, call *op.Call, request api.TokenRequest) (api.Token, error) {
	secret, stored, err := newToken(request)
	if err != nil {
		return api.Token{}, err
	}
	shown := stored.Token
	shown.Token = secret
	return shown, svc.store.Update(func(tx *store.Tx) error {
		entry := audit.Entry{Action: "token-create", User: call.User, Detail: shown.ID + " " + shown.Role + " " + shown.User}
		if err := tokenTable.Put(tx, store.Key{shown.ID}, stored); err != nil {
			return err
		}
		return svc.audit.Stage(tx, entry)
	})
}

// Tokens lists the tokens.
func (svc *Service) Tokens(_ context.Context, _ *op.Call, _ struct{}) ([]api.Token, error) {
	all, err := tokenTable.ReadAll(svc.store, nil)
	tokens := []api.Token{}
	for _, stored := range all {
		tokens = append(tokens, stored.Token)
	}
	slices.SortFunc(tokens, func(a, b api.Token) int { return cmp.Or(strings.Compare(a.User, b.User), a.Expires.Compare(b.Expires)) })
	return tokens, err
}

func (t storedToken) admits(secret string) bool {
	hash := graph.HashOf([]byte(secret))
	return subtle.ConstantTimeCompare(hash[:], t.Hash[:]) == 1 && time.Now().Before(t.Token.Expires)
}

// RevokeToken ends a token at once.
func (svc *Service) RevokeToken(_ context.Context, call *op.Call, request api.ByID) (api.ByID, error) {
	return request, svc.store.Update(func(tx *store.Tx) error {
		if err := storage.DeleteByID(tx, tokenTable, request.ID, "token"); err != nil {
			return err
		}
		return svc.audit.Stage(tx, audit.Entry{Action: "token-revoke", User: call.User, Detail: request.ID})
	})
}

// NewSignIn returns the token for the link that opens the console as an admin.
func (svc *Service) NewSignIn(user string) (secret string, err error) {
	secret, stored, err := newToken(api.TokenRequest{User: user, Role: string(op.Admin), Expires: "12h"})
	if err != nil {
		return "", err
	}
	svc.signIn.Store(&stored)
	return secret, nil
}

// ErrNoToken refuses a secret that is no current token.
var ErrNoToken = fault.Denied.Errorf("pass a current token as 'Authorization: Bearer TOKEN': 'stepmesh token create' makes one")

// Authenticate returns whose token a secret is.
func (svc *Service) Authenticate(secret string) (op.Principal, error) {
	parts := strings.Split(secret, "_")
	if len(parts) != 3 || len(secret) >= 100 {
		return op.Principal{}, ErrNoToken
	}
	stored, _, err := tokenTable.Read(svc.store, store.Key{parts[1]})
	if err != nil {
		return op.Principal{}, err
	}
	for _, t := range []*storedToken{&stored, svc.signIn.Load()} {
		if t != nil && t.admits(secret) {
			return op.Principal{User: t.Token.User, Role: op.Role(t.Token.Role)}, nil
		}
	}
	return op.Principal{}, ErrNoToken
}
