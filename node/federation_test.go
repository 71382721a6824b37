package node

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
)

func (co *company) link(model, part, ref string, size ...string) {
	co.t.Helper()
	must(co, NewLink, LinkRequest{PartID: PartID{Model: model, Part: part}, Reference: Reference{Ref: ref}, Size: size})
}

func gapsOf(result BOMResult) (reasons []string) {
	for _, line := range result.Lines {
		if line.Gap != "" {
			reasons = append(reasons, line.Part+" "+line.Gap)
		}
	}
	return reasons
}

func TestThreeTiersOfRealFilesMakeOneProduct(t *testing.T) {
	slow(t)
	inches, part := corpus.Path(t, "corpus/files/caxif/as1_pe_203.stp"), corpus.Path(t, "corpus/files/caxif/io1-ug-214.stp")
	all := newMesh(t, "top", "middle", "low")
	top, middle, low := all[0], all[1], all[2]
	top.importPath("m", as1(t))
	middle.importPath("m", inches)
	low.importPath("m", part)
	middle.grant(top, "m", Terms{})
	low.grant(top, "m", Terms{})
	low.grant(middle, "m", Terms{})
	top.link("m", "l-bracket", "middle/m")
	middle.link("m", "BOLT", "low/m@1")

	deep := BOMRequest{Target: at("m"), Deep: true, Flat: true}
	lowest := must(low, BOM, BOMRequest{Target: at("m")}).Lines[0].Part
	if totals := top.totals(deep); totals["nut"] != 8 || totals["NUT"] != 16 || totals[lowest] != 12 {
		t.Errorf("got %v", totals)
	}
	if uses := must(top, WhereUsed, SearchRequest{Text: lowest}); !slices.ContainsFunc(uses.Results, func(h Hit) bool { return h.Part == "as1" }) {
		t.Errorf("got %+v", uses)
	}
	volume := func(co *company, part string) float64 {
		return co.shapeOf(ExportRequest{Target: at("m"), Part: part}).Volume
	}
	want := volume(top, "") - 2*volume(top, "l-bracket") + 2*(volume(middle, "")-6*volume(middle, "BOLT")+6*volume(low, ""))
	if got := top.shapeOf(ExportRequest{Target: at("m"), Assemble: true}); got.Solids != 16+2*18 || !near(got.Volume, want, 1e-6) {
		t.Errorf("got %+v, want the volume %g", got, want)
	}

	must(low, Revoke, GrantID{Partner: "top", Model: "m"})
	if gaps := gapsOf(must(top, BOM, deep)); !slices.Equal(gaps, []string{"BOLT denied"}) {
		t.Errorf("got %v", gaps)
	}
	low.stopServing()
	if gaps := gapsOf(must(top, BOM, deep)); !slices.Equal(gaps, []string{"BOLT unreachable"}) {
		t.Errorf("got %v", gaps)
	}
	mustFail(top, ErrUnreachable, Export, ExportRequest{Target: at("m"), Assemble: true})
}

func TestLinksPassChangesOnAndCirclesEnd(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	beta.importGraph("bearing", sample.Bearing(sample.Options{}))
	beta.grant(acme, "bearing", Terms{})
	acme.link("axle", sample.BearingPart, "beta/bearing")
	acme.link("axle", sample.NutPart, "beta/bearing@1")
	beta.link("bearing", sample.CagePart, "acme/axle")
	if gaps := must(acme, BOM, BOMRequest{Target: at("axle"), Deep: true}).Gaps; len(gaps) == 0 || gaps[0].Reason != GapCycle {
		t.Errorf("got %+v", gaps)
	}
	cursor := must(acme, Events, EventsRequest{}).Cursor
	beta.importGraph("bearing", sample.Bearing(sample.Options{Balls: 12}))
	for event, err := range Watch(t.Context(), acme.client, EventFilter{Owner: "acme", Kinds: []string{KindUpstream}}, cursor) {
		if check(t, err); !slices.Equal(event.Data.Parts, []string{sample.BearingPart}) {
			t.Errorf("got %+v", event)
		}
		break
	}
	if links := must(acme, List, Scope{}).Models[0].Links; len(links) != 2 || !links[0].Behind || links[1].Behind {
		t.Errorf("got %+v", links)
	}
}

func TestFindOverlooksCaseAndAccents(t *testing.T) {
	all := newMesh(t, "acme", "beta", "gamma")
	all[0].importGraph("m", corpus.Parse(t, "#1=PRODUCT('Ł-1','Gehäuse Straße','Вал',());"))
	all[0].grant(all[1], "m", Terms{})
	all[2].stopServing()
	for _, text := range []string{"l-1", "STRASSE gehause", "ВАЛ"} {
		if got := must(all[1], Find, SearchRequest{Text: text}); len(got.Results) != 1 || len(got.Gaps) != 1 || got.Gaps[0].Owner != "gamma" {
			t.Errorf("%s: got %+v", text, got)
		}
	}
}

func TestWebhooksAreSignedCloudEventsThatOutlastFailures(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	var mu sync.Mutex
	var secret string
	var kinds []string
	tries := 0
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if tries++; tries == 1 || r.URL.Path != "/" {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
			return
		}
		body, _ := io.ReadAll(r.Body)
		var event cloudevents.Event
		verifier, err := standardwebhooks.NewWebhook(secret)
		if err = cmp.Or(err, verifier.Verify(body, r.Header), json.Unmarshal(body, &event), event.Validate()); err != nil {
			t.Error(err)
		}
		kinds = append(kinds, event.Type())
	}))
	defer receiver.Close()
	mu.Lock()
	secret = must(beta, AddWebhook, WebhookRequest{URL: receiver.URL, Since: "start"}).Secret
	mu.Unlock()
	eventually(t, "the failure shows", func() bool {
		return strings.Contains(must(beta, Webhooks, struct{}{})[0].LastError, "307") || must(beta, Webhooks, struct{}{})[0].Delivered > 0
	})
	must(acme, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "a"})
	eventually(t, "both arrive", func() bool { return must(beta, Webhooks, struct{}{})[0].Delivered == 2 })
	mu.Lock()
	defer mu.Unlock()
	if !slices.Equal(kinds, []string{"stepmesh.grant", "stepmesh.release"}) || tries != 3 {
		t.Errorf("got %v in %d tries", kinds, tries)
	}
}

func TestACursorThatIsTooOldIsAnError(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	cursor := must(beta, Events, EventsRequest{}).Cursor
	must(acme, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "a"})
	must(acme, Configure, Settings{KeepEventDays: new(0)})
	must(acme, GC, struct{}{})
	if message := mustFail(beta, ErrConflict, Events, EventsRequest{Since: cursor}); !strings.Contains(message, "too old") {
		t.Error(message)
	}
}
