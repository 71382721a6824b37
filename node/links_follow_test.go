package node

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// commitParts commits a version of the model m under exactly the ids given, and returns its warnings. The parts are
// written as "10=A 20=B", and stand under TOP. Each weighs its id in kilograms.
func (co *company) commitParts(parts string) (warnings []string) {
	co.t.Helper()
	top := sample.TextPart{ID: 1, Number: "TOP"}
	text := top.String()
	for field := range strings.FieldsSeq(parts) {
		var part sample.TextPart
		_, err := fmt.Sscanf(field, "%d=%s", &part.ID, &part.Number)
		check(co.t, err)
		text += part.String() + top.Uses(part.ID+5, part) + massText(part, part.ID)
	}
	g := corpus.Parse(co.t, sample.Unnest(text))
	build := func(*models.Snapshot, part21.ID) (*graph.Graph, error) { return g, nil }
	call := op.NewCall(op.Principal{}, op.Attachments{Notices: func(n api.Notice) { warnings = append(warnings, n.Warning) }})
	co.withNode(func(n *node) {
		_, err := n.models.Commit(co.t.Context(), call, models.Change{Model: "m", Build: build})
		check(co.t, err)
	})
	return warnings
}

func massText(part sample.TextPart, kilograms int) string {
	return fmt.Sprintf("#%d=PROPERTY_DEFINITION_REPRESENTATION({PROPERTY_DEFINITION('mass','',%s)},{REPRESENTATION('',("+
		"{MEASURE_REPRESENTATION_ITEM('mass',MASS_MEASURE(%d.),{(MASS_UNIT()NAMED_UNIT(*)SI_UNIT(.KILO.,.GRAM.))})}),$)});",
		part.ID+6, part.Definition(), kilograms)
}

// addLinkTargets imports the models x and y, each one part of 1,000 kg.
func (co *company) addLinkTargets() *company {
	for _, model := range []string{"x", "y"} {
		part := sample.TextPart{ID: 1, Number: "IN-" + model}
		co.importGraph(model, corpus.Parse(co.t, sample.Unnest(part.String()+massText(part, 1000))))
	}
	return co
}

// wantLinked checks which parts have links, and the gaps, written as "10→x gone".
func (co *company) wantLinked(ref, want string) {
	co.t.Helper()
	result := must(co, BOM, BOMRequest{Target: at(ref), Deep: true, Flat: true})
	var got []string
	for _, line := range result.Lines {
		if line.Link != "" {
			got = append(got, fmt.Sprintf("%d→%s", line.ID, line.Link[len(line.Link)-1:]))
		}
	}
	for _, gap := range result.Gaps {
		got = append(got, gap.Reason)
	}
	if strings.Join(got, " ") != want {
		co.t.Errorf("%s: got %q, want %q", ref, got, want)
	}
}

// storeReleasedLink stores a link as the released program did.
func (co *company) storeReleasedLink(part string, id int) {
	record := json.RawMessage(fmt.Sprintf(`{"part":%q,"ref":"x","ids":[%d]}`, part, id))
	co.withNode(func(n *node) {
		check(co.t, store.Table[json.RawMessage]("links").Write(n.store, store.Key{"m", part}, record))
	})
}

func TestALinkFollowsItsPart(t *testing.T) {
	for _, c := range []struct {
		name, part string
		versions   []string // the link is made on the first
		want       []string
	}{
		{"numbers are swapped", "A", []string{"10=A 20=B", "10=B 20=A"}, []string{"10→x", "10→x"}},
		{"a new part takes the old number", "A", []string{"10=A", "10=B 20=A"}, []string{"10→x", "10→x"}},
		{"another part takes the number", "A", []string{"10=A 20=B", "20=A", "20=A 30=C"}, []string{"10→x", "gone", "gone"}},
		{"a later part takes the number", "A", []string{"10=A", "20=B", "20=A"}, []string{"10→x", "gone", "gone"}},
		{"it skips an export", "A", []string{"10=A 20=B", "20=B", "20=B 30=A", "20=A 30=C"}, []string{"10→x", "gone", "30→x", "30→x"}},
		{"it is renamed and skips", "#10", []string{"10=A", "10=B", "", "20=A 30=B"}, []string{"10→x", "10→x", "gone", "30→x"}},
		{"its namesake stays", "#10", []string{"10=A 20=A", "20=A", "30=A"}, []string{"10→x", "gone", "gone"}},
		{"two could be it", "A", []string{"10=A", "20=A 30=A"}, []string{"10→x", "gone"}},
		{"its number is a placeholder", "#10", []string{"10=SOLID", "20=SOLID"}, []string{"10→x", "gone"}},
	} {
		for _, released := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, released %t", c.name, released), func(t *testing.T) {
				co := newCompany(t, "acme").addLinkTargets()
				for i, parts := range c.versions {
					co.commitParts(parts)
					if i == 0 && !released {
						co.link("m", c.part, "x")
					}
				}
				if released {
					co.storeReleasedLink(c.part, 10)
				}
				for i, want := range c.want {
					co.wantLinked(fmt.Sprint("m@", i+1), want)
				}
				co.commitParts(c.versions[len(c.versions)-1] + " 90=Z")
				co.wantLinked("m", c.want[len(c.want)-1])
			})
		}
	}
}

func TestALinkFollowsItsPartThroughALongHistory(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	co.commitParts("10=A 20=B")
	co.link("m", "A", "x")
	co.link("m", "B", "y")
	co.commitParts("30=A 40=C")
	for i := range 40 {
		co.commitParts(fmt.Sprintf("30=D 40=B 50=N%d", i))
	}
	co.wantLinked("m", "30→x gone")
}

func TestAVersionFromBeforeALinkHasNoGap(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	for _, parts := range []string{"10=B 20=A", "10=A", "10=C 30=A"} {
		co.commitParts(parts)
	}
	co.link("m", "A", "x")
	co.commitParts("10=C 30=D")
	co.wantLinked("m@1", "20→x")
	co.wantLinked("m@2", "")
	must(co, Export, ExportRequest{Target: at("m@2"), Assemble: true})
}

func TestALinkWhosePartIsGoneIsNeverSilent(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	co.commitParts("10=A 20=B")
	co.link("m", "A", "x")
	co.define("d", "object: o\nprototypes:\n  o:\n"+
		"    parts: {all: {assembly: m}, top: {assembly: m, part: TOP}, b: {assembly: m, part: B}}\n"+
		"    weak: {light: all.mass + top.mass + b.mass < 9000}")
	if got := co.commitParts("20=B"); len(got) != 1 || !strings.Contains(got[0], "A (#10)") {
		t.Errorf("the commit that drops the part warns %q", got)
	}
	if got := co.commitParts("20=B 30=C"); len(got) != 0 {
		t.Errorf("the next commit warns %q", got)
	}
	listed := must(co, List, Scope{Local: true}).Models
	if links := listed[slices.IndexFunc(listed, func(m ListedModel) bool { return m.Model == "m" })].Links; !links[0].Gone {
		t.Errorf("ls lists %+v", links)
	}
	co.wantLinked("m", "gone")
	if got := gapsOf(must(co, BOM, BOMRequest{Target: at("m"), Deep: true})); !slices.Equal(got, []string{"TOP gone"}) {
		t.Errorf("the lines with gaps are %v", got)
	}
	mustFail(co, ErrNotFound, Export, ExportRequest{Target: at("m"), Assemble: true})
	var warnings []string
	must(co, Export, ExportRequest{Target: at("m"), Assemble: true, AllowGaps: true}, WithNotices(func(n Notice) {
		warnings = append(warnings, n.Warning)
	}))
	if !strings.Contains(fmt.Sprint(warnings), "A (#10)") {
		t.Errorf("the export with gaps warns %q", warnings)
	}
	values := must(co, DesignStatus, at("d")).Values
	for path, want := range map[string]bool{"all.mass": false, "top.mass": false, "b.mass": true} {
		if got := values[path].Known(); got != want {
			t.Errorf("%s is known: %t, want %t", path, got, want)
		}
	}

	co.link("y", "IN-y", "m")
	co.wantLinked("y", "1→m gone")
	mustFail(co, ErrNotFound, Export, ExportRequest{Target: at("y"), Assemble: true})

	must(co, Unlink, PartID{Model: "m", Part: "A"})
	co.wantLinked("m", "")
}

func TestAPartnerLearnsNothingOfALinkWhosePartItCannotSee(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0].addLinkTargets(), all[1]
	acme.commitParts("10=A 20=B 30=C")
	acme.link("m", "A", "x")
	acme.link("m", "C", "y")
	acme.grant(beta, "m", Terms{Rules: Rules{HideParts: []string{"#10"}}})
	acme.commitParts("10=Z 20=B 40=A")
	beta.wantLinked("acme/m@2", "")
	must(beta, Export, ExportRequest{Target: at("acme/m"), Assemble: true})
	if got := must(acme, BOM, BOMRequest{Target: Target{Ref: "m", AsPartner: "beta"}, Deep: true}).Gaps; len(got) > 0 {
		t.Errorf("in the partner's place, the gaps are %+v", got)
	}
}

func TestLinkAndUnlinkGoByAPartsPresentName(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	co.commitParts("10=A 20=B 30=C 40=C")
	co.link("m", "A", "x")
	co.link("m", "C", "x")
	co.commitParts("10=B 20=A 30=C 40=C")
	co.link("m", "A", "y")
	co.wantLinked("m", "10→x 20→y 30→x 40→x")
	co.link("m", "#10", "y")
	co.link("m", "#30", "y")
	co.wantLinked("m", "10→y 20→y 30→y 40→x")
	for _, step := range [][2]string{{"B", "20→y 30→y 40→x"}, {"#40", "20→y 30→y"}, {"#20", "30→y"}, {"C", ""}} {
		must(co, Unlink, PartID{Model: "m", Part: step[0]})
		co.wantLinked("m", step[1])
	}
	mustFail(co, ErrNotFound, Unlink, PartID{Model: "m", Part: "A"})
}

func TestALinkHoldsForEveryRevisionOfItsProduct(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	co.importGraph("m", revisedKit(t))
	co.storeReleasedLink("PLATE", 10)
	co.wantLinked("m", "10→x 20→x")
	co.link("m", "#20", "y")
	co.wantLinked("m", "10→x 20→y")
}

func TestAPartThatABranchDropsIsAGapOnlyThere(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	cart := sample.NewCart()
	co.importGraph("m", cart.Root.Graph(0))
	co.link("m", "DECK", "x")
	cart.Root.Components = cart.Root.Components[1:]
	co.importOn("m", "side", cart.Root.Graph(0))
	co.wantLinked("m@side", "gone")
	must(co, Export, ExportRequest{Target: at("m"), Assemble: true})
	must(co, Merge, MergeRequest{Model: "m", Branch: "side"})
	co.wantLinked("m", "gone")
}

func TestLsNamesALinkedPartAsItIsCalledNow(t *testing.T) {
	co := newCompany(t, "acme").addLinkTargets()
	co.commitParts("10=A")
	co.link("m", "A", "x")
	co.commitParts("10=B")
	if got := must(co, List, Scope{Local: true}).Models[0].Links[0].Part; got != "B" {
		t.Errorf("got %s", got)
	}
	must(co, Unlink, PartID{Model: "m", Part: "A"})
}

func TestADesignKeepsReadingThePartThatItNamed(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	define := func(model string) {
		time.Sleep(2 * time.Millisecond) // versions are dated to the millisecond
		beta.define(model, "object: o\nprototypes:\n  o:\n    attributes: {n: real}\n"+
			"    parts: {a: {assembly: acme/m, part: A}}\n    weak: {w: a.mass < 99}")
		time.Sleep(2 * time.Millisecond)
	}
	wantMass := func(model, want string) {
		t.Helper()
		got := "unknown"
		if mass := must(beta, DesignStatus, at(model)).Values["a.mass"]; mass.Known() {
			got = mass.String()
		}
		if got != want {
			t.Errorf("%s reads %s, want %s", model, got, want)
		}
	}
	acme.commitParts("10=A 20=B")
	acme.grant(beta, "m", Terms{})
	define("early")
	acme.commitParts("10=C 20=B")
	wantMass("early", "10")
	define("between")
	wantMass("between", "10")

	acme.commitParts("10=B 20=A")
	define("late")
	beta.set("early", "n=1")
	wantMass("early", "10")
	wantMass("late", "20")

	acme.commitParts("20=A")
	wantMass("early", "unknown")
	acme.commitParts("20=D 30=B")
	wantMass("early", "30")

	acme.grant(beta, "m", Terms{Rules: Rules{HideParts: []string{"B"}}})
	wantMass("late", "20")
	// Other rules start the partner's history again, and old numbers must not answer from before it.
	acme.grant(beta, "m", Terms{Rules: Rules{BlackBoxes: []string{"B"}}})
	wantMass("late", "unknown")
}
