package node

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestGrantsCutARealAssemblyIntoFilesThatCADOpens(t *testing.T) {
	slow(t)
	file, all := as1(t), newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importPath("as1", file)
	whole := corpus.OCCT(t, file)
	for _, c := range []struct {
		rules         Rules
		solids, parts int
	}{
		{Rules{HideParts: []string{"nut"}}, 10, 8},
		{Rules{Parts: []string{"l-bracket-assembly"}}, 7, 5},
		{Rules{BlackBoxes: []string{"rod-assembly"}}, 15, 8},
		{Rules{Level: "shape"}, 18, 9},
	} {
		acme.grant(beta, "as1", Terms{Rules: c.rules})
		shape, g := beta.shapeOf(ExportRequest{Target: at("acme/as1")}), beta.exportGraph("acme/as1")
		if shape.Solids != c.solids || !shape.Valid || corpus.Dangling(g) > 0 || len(beta.totals(BOMRequest{Target: at("acme/as1")})) != c.parts ||
			c.rules.Parts == nil && c.rules.BlackBoxes == nil && !near(shape.BBox[3], whole.BBox[3], 1e-6) {
			t.Errorf("%v: got %+v", c.rules.Flags(), shape)
		}
	}
	acme.grant(beta, "as1", Terms{Rules: Rules{Level: "structure"}})
	if points := must(beta, Query, QueryRequest{Target: at("acme/as1"), Type: "representation_item", Count: true}); points.Count > 0 ||
		beta.totals(BOMRequest{Target: at("acme/as1")})["nut"] != 8 {
		t.Errorf("the structure has %d items of geometry, or is not whole", points.Count)
	}
}

func axleFor(t testing.TB, terms Terms) (acme, beta *company) {
	all := newMesh(t, "acme", "beta")
	all[0].importGraph("axle", sample.Axle(sample.Options{}))
	all[0].grant(all[1], "axle", terms)
	return all[0], all[1]
}

func hiding(parts ...string) Terms { return Terms{Rules: Rules{HideParts: parts}} }

func TestARuleThatNamesNothingIsRefused(t *testing.T) {
	acme, _ := axleFor(t, Terms{})
	for _, rules := range []Rules{
		{HideParts: []string{"AX-9"}}, {Parts: []string{""}}, {BlackBoxes: []string{"#1"}}, {HideTypes: []string{"cirkle"}},
		{HideAttributes: []string{"product.nam"}}, {HideWhere: []string{"product: id = 'x'"}}, {HideWhere: []string{"product: idd = 'x'"}},
		{HideProperties: []string{"price"}}, {Hide: []part21.ID{1 << 40}},
	} {
		mustFail(acme, ErrInvalid, Grant, GrantRequest{Terms: Terms{GrantID: GrantID{Partner: "beta", Model: "axle"}, Rules: rules}})
	}
}

func TestAHiddenChangeIsNoVersionAndARenamedPartStaysHidden(t *testing.T) {
	acme, beta := axleFor(t, hiding(sample.SeatPart))
	cursor := must(beta, Events, EventsRequest{}).Cursor
	renamed := func(o sample.Options, pairs ...string) *graph.Graph {
		return corpus.Parse(t, strings.NewReplacer(pairs...).Replace(string(stepBytes(t, sample.Axle(o)))))
	}
	acme.importGraph("axle", renamed(sample.Options{SeatHole: 20}, sample.SeatPart, "AX-SECRET"))
	if events := must(beta, Events, EventsRequest{Since: cursor}).Events; len(events) > 0 || must(beta, Pull, PullRequest{Ref: "acme/axle"}).Version != 1 {
		t.Errorf("the partner hears of a hidden change: %+v", events)
	}
	acme.importGraph("axle", renamed(sample.Options{}, sample.SeatPart, "AX-OTHER", sample.NutPart, "AX-NEW"))
	if totals := beta.totals(BOMRequest{Target: at("acme/axle")}); totals["AX-NEW"] == 0 || totals["AX-OTHER"] > 0 {
		t.Errorf("two parts changed their numbers, and the partner has %v", totals)
	}
	warnings := must(acme, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Kinds: []string{KindGrantWarning}}}).Events
	if len(warnings) != 1 || !strings.Contains(warnings[0].Data.Message, "AX-SECRET stays hidden") {
		t.Errorf("the owner is not told once: %+v", warnings)
	}
}

func TestNarrowingAGrantNarrowsTheCopy(t *testing.T) {
	acme, beta := axleFor(t, Terms{})
	must(beta, Pull, PullRequest{Ref: "acme/axle"})
	acme.grant(beta, "axle", hiding(sample.BrakePart))
	must(beta, Pull, PullRequest{Ref: "acme/axle"})
	copied := beta.exportBytes(ExportRequest{Target: Target{Ref: "acme/axle", Copy: true}})
	events := must(beta, Events, EventsRequest{Since: "start", EventFilter: EventFilter{Part: sample.DiscPart}}).Events
	if bytes.Contains(copied, []byte(sample.DiscPart)) || len(events) > 0 {
		t.Error("the hidden brake is still there")
	}
	disc := product.Of(acme.exportGraph("axle")).Find(sample.DiscPart)[0]
	got := must(acme, Explain, ExplainRequest{Partner: "beta", Ref: "axle", ID: disc.ID})
	if got.Visible || got.Rule != "--hide-part "+sample.BrakePart {
		t.Errorf("got %+v", got)
	}
}

func TestACheckInFromAPartialViewKeepsWhatWasHidden(t *testing.T) {
	terms := hiding(sample.BrakePart)
	terms.Write, terms.HideAttributes = true, []string{"product.description"}
	acme, beta := axleFor(t, terms)
	must(beta, Checkout, CheckoutRequest{Reference: Reference{Ref: "acme/axle"}})
	seen := string(beta.exportBytes(ExportRequest{Target: at("acme/axle")}))
	disc := product.Of(acme.exportGraph("axle")).Find(sample.DiscPart)[0].ID
	probe := fmt.Sprintf("#900000=PRODUCT_RELATED_PRODUCT_CATEGORY('probe',$,(#%d));\nENDSEC;\nEND-", disc)
	probing := CheckinRequest{Reference: Reference{Ref: "acme/axle"}, StepFile: StepFile{File: "m.stp"}}
	mustFail(beta, ErrInvalid, Checkin, probing, WithFiles(oneFile("m.stp", []byte(strings.Replace(seen, "ENDSEC;\nEND-", probe, 1)))))
	edited := strings.ReplaceAll(seen, "Axle beam", "Long beam")
	branch := beta.checkin("acme/axle", corpus.Parse(t, edited)).Branch
	must(acme, Merge, MergeRequest{Model: "axle", Branch: branch})
	for _, ref := range []string{"acme/axle@" + branch, "acme/axle"} {
		if text := string(beta.exportBytes(ExportRequest{Target: at(ref)})); strings.Contains(text, sample.DiscPart) || !strings.Contains(text, "Long beam") {
			t.Errorf("%s shows the brake, or lacks the change", ref)
		}
	}
	if diff := must(acme, Diff, DiffRequest{From: "axle@1", To: "axle"}); diff.Removed != 0 || diff.Added != 0 || len(diff.Parts) != 1 {
		t.Errorf("the owner's model changed by %+v", diff)
	}
}

func TestWhichVersionsAGrantCovers(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	commit := func(balls int) { acme.importGraph("m", sample.Bearing(sample.Options{Balls: balls})) }
	sees := func(want ...int) {
		t.Helper()
		var got []int
		for _, v := range must(beta, Log, LogRequest{Target: at("acme/m"), All: true}).Versions {
			got = append(got, v.Version)
		}
		if !slices.Equal(got, want) {
			t.Errorf("the partner sees the versions %v, want %v", got, want)
		}
	}
	commit(9)
	must(acme, Release, NameRequest{Reference: Reference{Ref: "m"}, Name: "a"})
	commit(10)
	acme.importOn("m", "secret", sample.Bearing(sample.Options{Balls: 11}))
	acme.grant(beta, "m", Terms{})
	sees(2)
	acme.grant(beta, "m", Terms{History: true})
	sees(2, 1)
	acme.grant(beta, "m", Terms{ReleasedOnly: true})
	commit(12)
	sees(1)
	must(acme, Release, NameRequest{Reference: Reference{Ref: "m"}, Name: "b"})
	sees(4, 1)
	acme.grant(beta, "m", Terms{Expires: "1ms"})
	eventually(t, "the grant expires", func() bool { return len(must(beta, List, Scope{}).Models) == 0 })
}

func TestRightsEndAtOnceAndOutliveKeys(t *testing.T) {
	all := newMesh(t, "founder", "acme", "beta")
	founder, acme, beta := all[0], all[1], all[2]
	acme.importGraph("m", sample.Bearing(sample.Options{}))
	acme.grant(beta, "m", Terms{})
	for _, co := range all {
		must(co, RotateKeys, struct{}{})
		must(beta, Pull, PullRequest{Ref: "acme/m"})
	}
	if problems := must(beta, Check, CheckRequest{}).Problems; len(problems) > 0 {
		t.Error(problems)
	}
	must(acme, SetLimits, LimitsRequest{Company: Company{Name: "beta"}, Limits: Limits{Steps: 10, ResultBytes: 5000}})
	mustFail(beta, ErrLimit, Query, QueryRequest{Target: at("acme/m"), Type: "circle", Where: "radius * 2 > 1", Count: true})
	mustFail(beta, ErrLimit, Query, QueryRequest{Target: at("acme/m")})
	must(acme, Revoke, GrantID{Partner: "beta", Model: "m"})
	mustFail(beta, ErrNotFound, BOM, BOMRequest{Target: at("acme/m")})
	if refusals := must(acme, Audit, AuditRequest{Partner: "beta", Model: "m", Action: "refused", Since: "1h"}); len(refusals) != 2 {
		t.Errorf("got %+v", refusals)
	}
	acme.grant(beta, "m", Terms{})
	must(founder, RemovePartner, Company{Name: "beta"})
	if _, err := BOM.Call(t.Context(), beta.client, BOMRequest{Target: at("acme/m")}); err == nil && len(acme.mesh.Partners()) != 1 {
		t.Error("a removed member still reads")
	}
}

func TestGrantsAreAppliedFromAFileAllOrNone(t *testing.T) {
	acme, _ := axleFor(t, Terms{})
	apply := func(part string) (err error) {
		text := "\ufeffgrants:\r\n  - partner: beta\r\n    model: axle\r\n    hide-part: [" + part + "]\r\n    write: yes\r\n"
		_, err = ApplyGrants.Call(t.Context(), acme.client, ApplyGrantsRequest{File: "g.yaml"}, WithFiles(oneFile("g.yaml", []byte(text))))
		return err
	}
	if err := apply("AX-9"); err == nil || !strings.HasPrefix(err.Error(), "g.yaml:2:5: ") {
		t.Errorf("got %v", err)
	}
	if err := apply(""); err == nil || !strings.HasPrefix(err.Error(), "g.yaml:4:5: ") {
		t.Errorf("an empty rule gives %v", err)
	}
	check(t, apply(sample.NutPart))
	if got := must(acme, Grants, struct{}{})[0].Flags(); !slices.Equal(got, []string{"--hide-part " + sample.NutPart, "--write"}) {
		t.Errorf("got %v", got)
	}
}
