package outline_test

import (
	"encoding/json"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestAnOutlineIsSoundOnlyIfItRefersToItsOwnParts(t *testing.T) {
	for text, want := range map[string]bool{
		`{}`: true,
		`{"parts":[{"lines":[{"part":1}]},{}],"roots":[0]}`: true,
		`null`:                                   false,
		`{"roots":[0]}`:                          false,
		`{"parts":[{}],"roots":[-1]}`:            false,
		`{"parts":[{},{"lines":[{"part":2}]}]}`:  false,
		`{"parts":[{},{"lines":[{"part":-1}]}]}`: false,
	} {
		var o *outline.Outline
		testkit.Check(t, json.Unmarshal([]byte(text), &o))
		if got := o.IsSound(); got != want {
			t.Errorf("%s: got %t, want %t", text, got, want)
		}
	}
}

func TestAnOutlineNamesPartsByTheirPlaces(t *testing.T) {
	wheel, cart := sample.TextPart{ID: 10, Number: "WHEEL"}, sample.TextPart{ID: 20, Number: "CART"}
	o := outline.Of(corpus.Parse(t, sample.Unnest(wheel.String()+cart.String()+cart.Uses(30, wheel)+cart.Uses(40, wheel))))
	if len(o.Roots) != 1 {
		t.Fatalf("the roots are %v, want one", o.Roots)
	}
	root := o.Parts[o.Roots[0]]
	if root.Number != "CART" {
		t.Errorf("the root is %q, want CART", root.Number)
	}
	if len(root.Lines) != 1 {
		t.Fatalf("the lines are %v, want one", root.Lines)
	}
	if got := o.Parts[root.Lines[0].Part].Number; got != "WHEEL" {
		t.Errorf("the line leads to %q, want WHEEL", got)
	}
	if got := root.Lines[0].Quantity; got != 2 {
		t.Errorf("the quantity is %v, want 2", got)
	}
}

func TestAPartIsCalledByItsNumberOrItsID(t *testing.T) {
	part := outline.Part{ID: 12, Number: "AX-1", Name: "axle"}
	for name, want := range map[string]bool{"AX-1": true, "#12": true, "12": false, "x12": false, "#1": false, "axle": false, "": false} {
		if got := part.IsCalled(name); got != want {
			t.Errorf("%q: got %t, want %t", name, got, want)
		}
	}
}

func TestFoldingDropsCaseAccentsStrokesAndWidth(t *testing.T) {
	for text, want := range map[string]string{"Gehäuse": "gehause", "MAß": "mass", "ŁØ": "lo", "ＡＸ－１": "ax-1", "㎒": "mhz", "軸": "軸"} {
		if got := outline.Fold(text); got != want {
			t.Errorf("%q folds to %q, want %q", text, got, want)
		}
	}
}

func TestChangesAreKeptApartForEachEarlierGraph(t *testing.T) {
	version := func(items ...string) *graph.Graph {
		return corpus.Parse(t, sample.Unnest(sample.TextPart{ID: 10, Number: "WHEEL", Items: items}.String()))
	}
	after := version(sample.Point(1, 2, 3))
	if got, _ := outline.Changes(version(sample.Point(1, 2, 4)), after); len(got) == 0 {
		t.Error("a moved point is no change")
	}
	if got, _ := outline.Changes(version(sample.Point(1, 2, 3)), after); len(got) != 0 {
		t.Errorf("equal graphs differ in %v", got)
	}
}
