package read_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type lines = []outline.Line

// model returns an outline whose parts have the given lines. Each part's id is its place, and the first is the root.
func model(name string, parts ...lines) outline.Linked {
	o := &outline.Outline{Roots: []int{0}}
	for place, held := range parts {
		o.Parts = append(o.Parts, outline.Part{ID: part21.ID(place), Lines: held})
	}
	return outline.Linked{Source: api.Source{Model: name}, Outline: o}
}

// linking returns a model of one part, which links to another model.
func linking(name, target string) outline.Linked {
	m := model(name, nil)
	m.Links = []outline.PartLink{{ID: 0, LinkTarget: api.LinkTarget{Ref: target}}}
	return m
}

// wantFlat compares a flat list with lines that are written as MODEL#ID QUANTITY UNIT GAP.
func wantFlat(t *testing.T, top outline.Linked, linked map[string]*outline.Reached[outline.Linked], want ...string) api.BOMResult {
	t.Helper()
	result, err := read.BOM(top, linked, true)
	testkit.Check(t, err)
	var got []string
	for _, line := range result.Lines {
		text := fmt.Sprintf("%s#%d %v %s %s", line.Model, line.ID, line.Quantity, line.Unit, line.Gap)
		got = append(got, strings.Join(strings.Fields(text), " "))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the lines are %q, want %q", got, want)
	}
	return result
}

func TestAFlatListAddsUpEveryPathAndKeepsUnitsApart(t *testing.T) {
	cart := model("cart",
		lines{{Part: 1, Quantity: 2}, {Part: 2, Quantity: 1}},
		lines{{Part: 2, Quantity: 3}, {Part: 2, Quantity: 0.25, Unit: "kg"}},
		nil)
	wantFlat(t, cart, nil, "cart#0 1", "cart#1 2", "cart#2 7", "cart#2 0.5 kg")
}

func TestAnAssemblyThatHoldsItselfEndsInAGap(t *testing.T) {
	cart := model("cart", lines{{Part: 1, Quantity: 2}}, lines{{Part: 0, Quantity: 1}})
	result := wantFlat(t, cart, nil, "cart#0 1", "cart#1 2 cycle")
	if len(result.Gaps) != 1 {
		t.Errorf("the gaps are %+v, want one", result.Gaps)
	}
}

func TestALinkIsFollowedAsFarAsItsTargetWasReached(t *testing.T) {
	cart := linking("cart", "beta/hub")
	stale := model("hub", nil)
	stale.Stale = true
	for _, c := range []struct {
		name string
		hub  outline.Reached[outline.Linked]
		want []string
	}{
		{"reached", outline.Reached[outline.Linked]{Model: model("hub", nil)}, []string{"cart#0 1", "hub#0 1"}},
		{"a copy", outline.Reached[outline.Linked]{Model: stale}, []string{"cart#0 1 unreachable", "hub#0 1"}},
		{"hidden", outline.Reached[outline.Linked]{Err: fault.NotFound}, []string{"cart#0 1 denied"}},
		{"a circle", outline.Reached[outline.Linked]{Model: linking("hub", "acme/cart")}, []string{"cart#0 1", "hub#0 1 cycle"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantFlat(t, cart, map[string]*outline.Reached[outline.Linked]{"beta/hub": &c.hub, "acme/cart": {Model: cart}}, c.want...)
		})
	}
}

// chain returns a model of some levels, each of which has the next on a number of lines.
func chain(levels, width int) outline.Linked {
	parts := make([]lines, levels)
	for place := range levels - 1 {
		parts[place] = slices.Repeat(lines{{Part: place + 1, Quantity: 1}}, width)
	}
	return model("chain", parts...)
}

func TestAnAssemblyMayBe1000LevelsDeep(t *testing.T) {
	_, err := read.BOM(chain(1000, 1), nil, false)
	testkit.Check(t, err)
	if _, err := read.BOM(chain(1001, 1), nil, false); !errors.Is(err, fault.Limit) {
		t.Errorf("1001 levels: got %v, want a limit", err)
	}
}

func TestATreeOfMillionsOfLinesIsGivenOnlyFlat(t *testing.T) {
	wide := chain(3, 1500)
	if _, err := read.BOM(wide, nil, false); !errors.Is(err, fault.Limit) {
		t.Errorf("as a tree: got %v, want a limit", err)
	}
	wantFlat(t, wide, nil, "chain#0 1", "chain#1 1500", "chain#2 2.25e+06")
}

func TestEachAssemblyAboveAPartIsNamedOnceAndTheNearestFirst(t *testing.T) {
	cart := model("cart", lines{{Part: 1}, {Part: 2}}, lines{{Part: 3}}, lines{{Part: 3}}, nil, nil)
	var got []part21.ID
	for _, hit := range read.Above(cart, func(p outline.Part) bool { return p.ID == 3 }, false) {
		got = append(got, hit.ID)
	}
	if want := []part21.ID{1, 2, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
