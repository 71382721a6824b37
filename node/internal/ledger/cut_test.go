package ledger

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/security/view"
)

func TestOnlyEqualRulesOnOneVersionShareAView(t *testing.T) {
	cart, shared := sample.NewCart().Root.Graph(brep.Millimetre), &Shared{}
	viewOf := func(g *graph.Graph, hidden ...string) *graph.Graph {
		cut, err := New().Cut(t.Context(), view.Source{Graph: g}, api.Terms{Rules: api.Rules{HideParts: hidden}}, shared)
		testkit.Check(t, err)
		return cut.Graph
	}
	first := viewOf(cart, "ROD", "DECK")
	if viewOf(cart, "DECK", "ROD") != first {
		t.Error("equal rules are cut twice")
	}
	if viewOf(cart, "ROD") == first {
		t.Error("other rules get the same view")
	}
	if viewOf(sample.NewCart().Root.Graph(brep.Inch), "ROD", "DECK") == first {
		t.Error("another version gets the same view")
	}
}
