package node

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
)

func (co *company) defineExample(name string) {
	co.t.Helper()
	must(co, DefineDesign, Authored{File: name + ".yaml"}, WithFiles(os.DirFS("../schemas/design/examples")))
}

func (co *company) define(model, text string) {
	co.t.Helper()
	must(co, DefineDesign, Authored{File: "d.yaml", Model: model}, WithFiles(oneFile("d.yaml", []byte(text))))
}

func (co *company) set(model, values string) DesignState {
	co.t.Helper()
	return must(co, SetValues, SetRequest{Model: model, Values: strings.Fields(values)})
}

func TestTheScrewdriverRefusesWarnsAndIsReleased(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	co, beta := all[0], all[1]
	co.defineExample("screwdriver")
	mustFail(co, ErrInvalid, SetValues, SetRequest{Model: "screwdriver", Values: []string{"handle.length=1", "blade.length=2.0"}})
	if got := must(co, DesignStatus, at("screwdriver")); got.Version != 1 || len(got.Values) > 0 || got.Complete || !got.Coherent {
		t.Errorf("after a refusal, got %+v", got)
	}
	if got := co.set("screwdriver", "blade.weight=6.0"); got.Coherent || len(got.Warnings) != 1 || got.Values["blade.weight"].String() != "6" {
		t.Errorf("got %+v", got)
	}
	release := NameRequest{Reference: Reference{Ref: "screwdriver"}, Name: "a"}
	mustFail(co, ErrInvalid, Release, release)
	if got := co.set("screwdriver", "blade.volume=0.1 handle.volume=0.2 blade.density=3 handle.density=4"); !got.Coherent || got.Values["weight"].String() != "1.1" {
		t.Errorf("got %+v", got)
	}
	mustFail(co, ErrInvalid, Release, release)
	co.set("screwdriver", "blade.length=5 handle.length=5")
	must(co, Release, release)

	co.grant(beta, "screwdriver", Terms{Rules: Rules{HideProperties: []string{"density"}}})
	if got := must(beta, DesignStatus, at("acme/screwdriver")).Values; got["blade.density"].Known() || got["handle.weight"].Known() || got["weight"].String() != "1.1" {
		t.Errorf("the partner should get the shared weight, and nothing else that follows from a density: %v", got)
	}
}

func TestTheExamplesAreValidDesigns(t *testing.T) {
	co := newCompany(t, "acme")
	for name, complete := range map[string]bool{"bicycle": false, "lamp": true} {
		co.defineExample(name)
		if got := must(co, DesignStatus, at(name)); got.Complete != complete || !got.Coherent || !must(co, Validate, ValidateRequest{Ref: name}).Valid() {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	mustFail(co, ErrInvalid, SetValues, SetRequest{Model: "lamp", Values: []string{"shade.rated_power=25"}})
}

func TestASecondTierSupplierBreaksABudgetAtTheTop(t *testing.T) {
	all := newMesh(t, "top", "middle", "low")
	top, middle, low := all[0], all[1], all[2]
	middle.importGraph("axle", sample.Axle(sample.Options{}))
	low.importGraph("bearing", sample.Bearing(sample.Options{}))
	middle.grant(top, "axle", Terms{})
	low.grant(middle, "bearing", Terms{})
	low.grant(top, "bearing", Terms{})
	middle.link("axle", sample.BearingPart, "low/bearing")
	top.define("trailer", fmt.Sprintf("object: t\nprototypes:\n  t:\n    parts: {axle: {assembly: %s}}\n    weak: {budget: axle.mass < 70}", "middle/axle"))
	next := func(kind string) EventData {
		for event, err := range Watch(t.Context(), top.client, EventFilter{Owner: "top", Kinds: []string{kind}}, "start") {
			check(t, err)
			return event.Data
		}
		return EventData{}
	}
	low.importGraph("bearing", sample.Bearing(heavier(sample.BallPart, 1)))
	if got := next(KindRuleBroken); got.Rule != "budget" || got.Cause != "low/bearing@2" {
		t.Errorf("got %+v", got)
	}
	low.importGraph("bearing", sample.Bearing(sample.Options{}))
	if got := next(KindRuleMended); got.Rule != "budget" {
		t.Errorf("got %+v", got)
	}
	must(low, Revoke, GrantID{Partner: "top", Model: "bearing"})
	if got := must(top, DesignStatus, at("trailer")); got.Complete || got.Values["axle.mass"].Known() {
		t.Errorf("a gap must leave the total unknown: %+v", got)
	}
}
