package design_test

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/design"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

// designer is a node with the hooks of this package.
type designer struct {
	*testnode.Node
	t   *testing.T
	svc *design.Service
}

func newDesigner(t *testing.T, n *testnode.Node) designer {
	svc := design.New(n.Store, n.Events, n.Models, n.Federation)
	hooks := &n.Models.Hooks
	hooks.OnCommit = append(hooks.OnCommit, svc.JudgeNewVersion)
	hooks.OnRelease = append(hooks.OnRelease, svc.RequireFinished)
	hooks.OnRemoveModel = append(hooks.OnRemoveModel, design.Forget)
	return designer{n, t, svc}
}

// define makes a design of one prototype.
func (d designer) define(model, prototype string) {
	d.t.Helper()
	call := testnode.CallWithFiles(map[string]string{"d.yaml": "object: p\nprototypes: {p: " + prototype + "}"})
	_, err := d.svc.Define(d.t.Context(), call, api.Authored{File: "d.yaml", Model: model})
	testkit.Check(d.t, err)
}

func (d designer) set(model, value string) {
	d.t.Helper()
	_, err := d.svc.SetValues(d.t.Context(), testnode.PlainCall(), api.SetRequest{Model: model, Values: []string{value}})
	testkit.Check(d.t, err)
}

func (d designer) status(target api.Target) api.DesignState {
	d.t.Helper()
	state, err := d.svc.Status(d.t.Context(), testnode.PlainCall(), target)
	testkit.Check(d.t, err)
	return state
}

func (d designer) ruleEvents() (kinds []string) {
	d.t.Helper()
	page, err := d.Federation.Events(d.t.Context(), testnode.PlainCall(), api.EventsRequest{
		Since: "start", EventFilter: api.EventFilter{Kinds: []string{api.KindRuleBroken, api.KindRuleMended}},
	})
	testkit.Check(d.t, err)
	for _, event := range page.Events {
		kinds = append(kinds, event.Data.Kind)
	}
	return kinds
}

const (
	lightBox = "{attributes: {mass: real}, weak: {light: mass < 5}}"
	onACart  = "{parts: {cart: {assembly: acme/cart}}, attributes: {mass: {formula: cart.mass}}, weak: {light: mass < 5}}"
)

func TestARuleIsAnnouncedOnceAndAGapMendsNothing(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.define("box", lightBox)
	for _, value := range []string{"mass=6", "mass=7", "mass=", "mass=8"} {
		d.set("box", value)
		testnode.WantEqual(t, "after "+value, d.ruleEvents(), []string{api.KindRuleBroken})
	}
	d.set("box", "mass=1")
	testnode.WantEqual(t, "once it holds", d.ruleEvents(), []string{api.KindRuleBroken, api.KindRuleMended})
}

func TestARuleThatBreaksOnABranchIsNotAnnounced(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.define("box", lightBox)
	d.set("box@draft", "mass=6")
	testnode.WantEqual(t, "the events", d.ruleEvents(), nil)
}

func TestARemovedDesignTakesItsRulesStateAndNoOther(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.define("box", lightBox)
	d.define("box2", lightBox)
	d.RemoveRef("box")
	testnode.WantEqual(t, "states", d.RowsIn("rule-states"), 1)
}

func TestOnlyACompleteAndCoherentDesignIsReleased(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	release := func() error {
		_, err := d.Models.Release(t.Context(), testnode.PlainCall(), api.NameRequest{Reference: api.Reference{Ref: "box"}, Name: "A"})
		return err
	}
	d.define("box", lightBox)
	testnode.WantFault(t, release(), fault.Invalid, "not complete")
	d.set("box", "mass=6")
	testnode.WantFault(t, release(), fault.Invalid, "not coherent")
	d.set("box", "mass=1")
	testkit.Check(t, release())
}

func TestValuesMakeNoModel(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	_, err := d.svc.SetValues(t.Context(), testnode.PlainCall(), api.SetRequest{Model: "box", Values: []string{"mass=1"}})
	testnode.WantFault(t, err, fault.NotFound, "box")
}

func TestTheWatcherJudgesADesignAgainWhenItsAssemblyChanges(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.Commit("cart", testnode.CartGraph())
	d.define("load", onACart)
	watch := d.svc.RuleWatcher(mesh.Member{})
	testkit.Check(t, watch(t.Context(), op.Internal()))
	testnode.WantEqual(t, "at 7 kg", d.ruleEvents(), []string{api.KindRuleBroken})

	cart := sample.NewCart()
	cart.Root.Mass = 4
	d.Commit("cart", cart.Root.Graph(brep.Millimetre))
	testkit.Check(t, watch(t.Context(), op.Internal()))
	testnode.WantEqual(t, "at 4 kg", d.ruleEvents(), []string{api.KindRuleBroken, api.KindRuleMended})
}

func TestAPartialViewGivesNoTotal(t *testing.T) {
	acme, beta := testnode.Pair(t, design.Handlers()...)
	acme.Commit("cart", testnode.CartGraph())
	acme.Grant(beta, "cart", api.Terms{})
	d := newDesigner(t, beta)
	d.define("load", onACart)
	testnode.WantEqual(t, "missing under a whole grant", len(d.status(api.Target{Ref: "load"}).Missing), 0)

	acme.Grant(beta, "cart", api.Terms{Rules: api.Rules{HideParts: []string{"WHEEL"}}})
	testnode.WantEqual(t, "complete without the wheels", d.status(api.Target{Ref: "load"}).Complete, false)
}

func TestAnAssemblyThatLinksToItselfGivesNoTotal(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.Commit("cart", testnode.CartGraph())
	d.define("load", onACart)
	link := api.LinkRequest{PartID: api.PartID{Model: "cart", Part: "WHEEL"}, Reference: api.Reference{Ref: "cart"}}
	_, err := d.Federation.Link(t.Context(), testnode.PlainCall(), link)
	testkit.Check(t, err)
	testnode.WantEqual(t, "complete", d.status(api.Target{Ref: "load"}).Complete, false)
}

func TestADesignThatIsReplacedByAnotherKindOfModelLosesItsRulesState(t *testing.T) {
	d := newDesigner(t, testnode.Alone(t))
	d.define("box", lightBox)
	d.define("box2", lightBox)
	d.Commit("box", testnode.CartGraph())
	testnode.WantEqual(t, "states", d.RowsIn("rule-states"), 1)
}
