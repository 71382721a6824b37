package node

import (
	"bufio"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/op"
)

// leastRoles is written out, and not read from the operations, so that a change to one is a change here too.
var leastRoles = map[op.Role][]string{
	op.Reader: {
		"GET /bom", "GET /catalog", "GET /catalog/drawing", "GET /catalog/part", "GET /catalog/search", "GET /design", "GET /design/why",
		"GET /diff", "GET /events", "GET /explain", "GET /export", "GET /find", "GET /form", "GET /grants", "GET /instance",
		"GET /instances", "GET /log", "GET /me", "GET /models", "GET /packs", "GET /partners", "GET /scene", "GET /schema",
		"GET /schema/sources", "GET /schemas", "GET /sim", "GET /sim/energy", "GET /sim/flux", "GET /sim/probe", "GET /sim/surface",
		"GET /status", "GET /where-used", "POST /validate",
	},
	op.Editor: {
		"DELETE /follows", "DELETE /links", "DELETE /locks", "PATCH /design", "PATCH /instance", "POST /branches", "POST /catalog",
		"POST /checkin", "POST /checkout", "POST /design", "POST /merge", "POST /models", "POST /packs", "POST /pull", "POST /releases",
		"POST /revert", "POST /schemas", "POST /sim", "POST /sim/solve", "PUT /follows", "PUT /links", "PUT /sim/physics",
	},
	op.Admin: {
		"DELETE /grants", "DELETE /models", "DELETE /partners", "DELETE /tokens", "DELETE /webhooks", "GET /audit", "GET /backup",
		"GET /tokens", "GET /webhooks", "PATCH /settings", "POST /check", "POST /gc", "POST /grants/apply", "POST /grants/approve",
		"POST /invites", "POST /keys",
		"POST /mesh", "POST /mesh/join", "POST /tokens", "POST /webhooks", "PUT /grants", "PUT /partners/limits", "PUT /policy",
	},
}

func TestEveryRouteNeedsATokenOfItsRole(t *testing.T) {
	co := newMesh(t, "acme")[0]
	ascending := []op.Role{op.Reader, op.Editor, op.Admin}
	for rank, held := range ascending {
		u := co.webUser(string(held), held)
		for needed, least := range ascending {
			for _, route := range leastRoles[least] {
				_, text := u.send(route, "")
				if refused := strings.Contains(text, "needs the role"); refused != (rank < needed) {
					t.Errorf("%s as %s: refused is %v", route, held, refused)
				}
			}
		}
	}
	u, listed := co.webUser("u", op.Reader), slices.Concat(leastRoles[op.Reader], leastRoles[op.Editor], leastRoles[op.Admin])
	for _, s := range co.endpoints() {
		if !slices.Contains(listed, s.Route) {
			t.Errorf("the table lacks %s", s.Route)
		}
	}
	u.schemas = nil
	for _, route := range append(listed, "GET "+streamPath, "GET /openapi.json") {
		u.expect(http.StatusUnauthorized, route, "", "Authorization", "")
	}
}

func TestAnHTTPTokenExpires(t *testing.T) {
	u := newMesh(t, "acme")[0].webUser("u", op.Reader)
	u.token = must(u.company, CreateToken, TokenRequest{User: "u", Expires: "1ms"})
	time.Sleep(time.Until(u.token.Expires))
	u.expect(http.StatusUnauthorized, "GET /models", "")
}

func TestARevokedTokenEndsItsStream(t *testing.T) {
	co := newMesh(t, "acme")[0]
	u := co.webUser("u", op.Reader)
	response := u.open("GET "+streamPath, "")
	defer response.Body.Close()
	must(co, RevokeToken, ByID{ID: u.token.ID})
	co.importGraph("secret", noise(1, 1))
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "data:") {
			t.Fatalf("it still gets %s", lines.Text())
		}
	}
}
