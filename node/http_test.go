package node

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// webUser calls a node's HTTP API, and checks each response against the OpenAPI document that the node serves.
type webUser struct {
	*company
	token   Token
	schemas *jsonschema.Compiler
}

func (co *company) webUser(name string, r op.Role) *webUser {
	u := &webUser{company: co, token: must(co, CreateToken, TokenRequest{User: name, Role: string(r)})}
	_, text := u.send("GET /openapi.json", "")
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	u.schemas = jsonschema.NewCompiler()
	check(co.t, cmp.Or(err, u.schemas.AddResource("mem:openapi", document)))
	return u
}

// open sends a request such as "GET /bom?ref=axle". The headers are names and values in turn.
func (u *webUser) open(request, body string, headers ...string) *http.Response {
	u.t.Helper()
	method, address, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(u.t.Context(), method, u.serving.HTTP+apiPrefix+strings.ReplaceAll(address, " ", "%20"), strings.NewReader(body))
	check(u.t, err)
	r.Header.Set("Authorization", "Bearer "+u.token.Token)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	r.Host = cmp.Or(r.Header.Get("Host"), r.Host)
	response, err := http.DefaultClient.Do(r)
	check(u.t, err)
	return response
}

// send returns the status, and the body followed by the warnings.
func (u *webUser) send(request, body string, headers ...string) (int, string) {
	u.t.Helper()
	response := u.open(request, body, headers...)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(u.t, err)
	if mediaType := response.Header.Get("Content-Type"); u.schemas != nil && strings.HasSuffix(mediaType, "json") {
		escape, r := strings.NewReplacer("/", "~1").Replace, response.Request
		outcome := map[bool]string{true: "200", false: "default"}[response.StatusCode == http.StatusOK]
		schema, err := u.schemas.Compile("mem:openapi#/paths/" + escape(r.URL.Path) + "/" + strings.ToLower(r.Method) + "/responses/" + outcome + "/content/" + escape(mediaType) + "/schema")
		check(u.t, err)
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
		if err = cmp.Or(err, schema.Validate(value)); err != nil {
			u.t.Errorf("%s does not answer as the document says: %v", request, err)
		}
	}
	warnings, _ := url.PathUnescape(strings.Join(response.Header.Values(warningHeader), "\n"))
	return response.StatusCode, string(text) + warnings
}

func (u *webUser) expect(status int, request, body string, headers ...string) string {
	u.t.Helper()
	got, text := u.send(request, body, headers...)
	if got != status {
		u.t.Errorf("%s as %s: got %d, want %d: %.300s", request, u.token.User, got, status, text)
	}
	return text
}

// nextEvent returns the first server-sent event after a cursor.
func (u *webUser) nextEvent(cursor string) (event Event) {
	response := u.open("GET "+streamPath, "", "Last-Event-ID", cursor)
	defer response.Body.Close()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			check(u.t, json.Unmarshal([]byte(data), &event))
			return event
		}
	}
	u.t.Fatal("the stream ended")
	return event
}

func TestOtherOriginsHostsAndTokensAreRefused(t *testing.T) {
	co := newMesh(t, "acme")[0]
	u := co.webUser("r", op.Reader)
	u.expect(http.StatusOK, "GET /models", "", "Origin", co.serving.HTTP)
	u.expect(http.StatusForbidden, "GET /models", "", "Origin", "http://other.example")
	u.expect(http.StatusForbidden, "GET /models", "", "Host", "other.example")
	u.expect(http.StatusBadRequest, "GET /models?ownr=acme", "")
	u.expect(http.StatusUnauthorized, "GET /models", "", "Authorization", "Bearer "+u.token.Token+"x")
	must(co, RevokeToken, ByID{ID: u.token.ID})
	u.expect(http.StatusUnauthorized, "GET /models", "")
}

func TestAUserIsNamedOnBothSidesAndResumesAStream(t *testing.T) {
	acme, beta := axleFor(t, Terms{Write: true})
	u := beta.webUser("line-3", op.Editor)
	u.expect(http.StatusOK, "POST /models?file=bearing.stp", string(stepBytes(t, sample.Bearing(sample.Options{}))))
	u.expect(http.StatusOK, "PATCH /instance", `{"ref": "acme/axle", "base": 1, "id": 8, "texts": {"name": "Long axle"}}`)
	own, proposed := must(beta, Log, LogRequest{Target: at("bearing")}).Versions[0], must(acme, Log, LogRequest{Target: at("axle@2")}).Versions[0]
	if writes := must(acme, Audit, AuditRequest{Action: "write"}); own.Author != "line-3" || proposed.Author != "line-3 at beta" || writes[0].User != "line-3" {
		t.Errorf("got %+v, %+v and %+v", own, proposed, writes)
	}
	kinds := map[string]bool{}
	for cursor := "start"; len(kinds) < 3; {
		event := u.nextEvent(cursor)
		if kinds[event.Data.Kind] {
			t.Fatalf("%+v came twice", event)
		}
		cursor, kinds[event.Data.Kind] = event.Cursor, true
	}
	var page Page
	for pages, total := 0, 0; pages == 0 || page.Next > 0; pages++ {
		text := u.expect(http.StatusOK, "GET /instances?ref=acme/axle&type=product&limit=4&from="+strconv.Itoa(int(page.Next)), "")
		page = Page{}
		check(t, json.Unmarshal([]byte(text), &page))
		if total += len(page.Instances); page.Next == 0 && (total != 15 || pages != 3) {
			t.Errorf("got %d products on %d pages", total, pages+1)
		}
	}
}

const (
	apiPrefix     = "/api/v1"
	streamPath    = "/events/stream"
	warningHeader = "Stepmesh-Warning"
)
