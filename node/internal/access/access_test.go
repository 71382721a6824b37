package access_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

var admin = op.NewCall(op.Principal{User: "root", Role: op.Admin}, op.Attachments{})

func newService(t *testing.T) (*access.Service, *store.Store) {
	t.Helper()
	st, err := store.Open(t.TempDir())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, st.Close()) })
	record := audit.New(st)
	t.Cleanup(func() { testkit.Check(t, record.Close()) })
	return access.New(st, record, func() string { return "acme" }), st
}

func newToken(t *testing.T, svc *access.Service, request api.TokenRequest) api.Token {
	t.Helper()
	token, err := svc.CreateToken(t.Context(), admin, request)
	testkit.Check(t, err)
	return token
}

func wantUser(t *testing.T, svc *access.Service, secret string, want op.Principal) {
	t.Helper()
	got, err := svc.Authenticate(secret)
	testkit.Check(t, err)
	if got != want {
		t.Errorf("the token is that of %+v, want %+v", got, want)
	}
}

func wantRefused(t *testing.T, svc *access.Service, what, secret string) {
	t.Helper()
	if _, err := svc.Authenticate(secret); !errors.Is(err, access.ErrNoToken) {
		t.Errorf("%s: got %v, want ErrNoToken", what, err)
	}
}

func TestARoleMayDoWhatNeedsItOrALesserOne(t *testing.T) {
	for _, c := range []struct {
		has, needs op.Role
		want       error
	}{
		{"reader", "reader", nil},
		{"reader", "editor", fault.Denied},
		{"reader", "admin", fault.Denied},
		{"editor", "reader", nil},
		{"editor", "editor", nil},
		{"editor", "admin", fault.Denied},
		{"admin", "reader", nil},
		{"admin", "editor", nil},
		{"admin", "admin", nil},
		{"", "reader", fault.Denied},
		{"Admin", "reader", fault.Denied},
	} {
		if err := access.Allow(op.Principal{User: "ann", Role: c.has}, c.needs); !errors.Is(err, c.want) {
			t.Errorf("%q asks for what needs %q: got %v, want %v", c.has, c.needs, err, c.want)
		}
	}
}

func TestATokenIsAReadersFor30DaysByDefault(t *testing.T) {
	svc, _ := newService(t)
	earliest := time.Now().Add(30 * 24 * time.Hour).Truncate(time.Second)
	token := newToken(t, svc, api.TokenRequest{User: "ann"})
	latest := time.Now().Add(30 * 24 * time.Hour)
	wantUser(t, svc, token.Token, op.Principal{User: "ann", Role: "reader"})
	if token.Expires.Before(earliest) || token.Expires.After(latest) {
		t.Errorf("it expires at %v, want about %v", token.Expires, latest)
	}
}

func TestABadRequestMakesNoToken(t *testing.T) {
	svc, _ := newService(t)
	for _, request := range []api.TokenRequest{
		{User: " "},
		{User: strings.Repeat("a", 201)},
		{User: "ann", Role: "owner"},
		{User: "ann", Expires: "never"},
		{User: "ann", Expires: "1999-12-31"},
	} {
		if _, err := svc.CreateToken(t.Context(), admin, request); !errors.Is(err, fault.Usage) {
			t.Errorf("%+v: got %v, want a usage error", request, err)
		}
	}
	tokens, err := svc.Tokens(t.Context(), admin, struct{}{})
	testkit.Check(t, err)
	if len(tokens) != 0 {
		t.Errorf("the tokens are %+v, want none", tokens)
	}
}

func TestOnlyTheWholeSecretIsAToken(t *testing.T) {
	svc, _ := newService(t)
	ann := newToken(t, svc, api.TokenRequest{User: "ann", Role: "admin"})
	bob := newToken(t, svc, api.TokenRequest{User: "bob"})
	for what, secret := range map[string]string{
		"nothing":                "",
		"the id alone":           ann.ID,
		"no secret after the id": "smt_" + ann.ID + "_",
		"no id":                  "smt__",
		"a secret that is cut":   ann.Token[:len(ann.Token)-1],
		"a fourth part":          ann.Token + "_",
		"another token's secret": strings.Replace(bob.Token, bob.ID, ann.ID, 1),
	} {
		wantRefused(t, svc, what, secret)
	}
}

func TestATokenEndsAtItsExpiry(t *testing.T) {
	svc, _ := newService(t)
	token := newToken(t, svc, api.TokenRequest{User: "ann", Expires: "1ms"})
	time.Sleep(time.Until(token.Expires))
	wantRefused(t, svc, "an expired token", token.Token)
}

func TestRevokingEndsOneTokenAndIsRecorded(t *testing.T) {
	svc, _ := newService(t)
	revoked := newToken(t, svc, api.TokenRequest{User: "ann", Role: "editor"})
	kept := newToken(t, svc, api.TokenRequest{User: "ann", Role: "editor"})
	_, err := svc.RevokeToken(t.Context(), admin, api.ByID{ID: revoked.ID})
	testkit.Check(t, err)
	wantRefused(t, svc, "a revoked token", revoked.Token)
	wantUser(t, svc, kept.Token, op.Principal{User: "ann", Role: "editor"})

	entries, err := svc.Audit(t.Context(), admin, api.AuditRequest{Action: "token-revoke"})
	testkit.Check(t, err)
	if len(entries) != 1 {
		t.Fatalf("the record has %+v, want one revocation", entries)
	}
	if entries[0].Detail != revoked.ID {
		t.Errorf("the record names %q, want %q", entries[0].Detail, revoked.ID)
	}
}

func TestASecretIsNotStored(t *testing.T) {
	svc, st := newService(t)
	token := newToken(t, svc, api.TokenRequest{User: "ann"})
	stored, found, err := store.Table[json.RawMessage]("tokens").Read(st, store.Key{token.ID})
	testkit.Check(t, err)
	if !found {
		t.Fatal("the token has no record")
	}
	if secret := strings.Split(token.Token, "_")[2]; strings.Contains(string(stored), secret) {
		t.Errorf("the record holds the secret: %s", stored)
	}
}

func TestASignInEndsWithTheNextOneAndWithTheProcess(t *testing.T) {
	svc, st := newService(t)
	first, err := svc.NewSignIn("ann")
	testkit.Check(t, err)
	second, err := svc.NewSignIn("bob")
	testkit.Check(t, err)
	wantUser(t, svc, second, op.Principal{User: "bob", Role: "admin"})
	wantRefused(t, svc, "the earlier sign-in", first)
	wantRefused(t, access.New(st, nil, nil), "after a restart", second)
}

func TestTheRecordIsNotListedBetweenMomentsThatCannotBeRead(t *testing.T) {
	svc, _ := newService(t)
	for _, request := range []api.AuditRequest{{Since: "lately"}, {Until: "lately"}, {Since: "lately", Until: "1d"}} {
		if _, err := svc.Audit(t.Context(), admin, request); !errors.Is(err, fault.Usage) {
			t.Errorf("%+v: got %v, want a usage error", request, err)
		}
	}
}

func TestWhatNeedsAnUnknownRoleIsOpenToNoOne(t *testing.T) {
	for _, needed := range []op.Role{"", "Admin"} {
		if access.Allow(op.Principal{User: "u", Role: op.Admin}, needed) == nil {
			t.Errorf("the role %q admits an admin", needed)
		}
	}
}
