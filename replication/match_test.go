package replication_test

import (
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestMatchingKeepsOldIDsAndNumbersNewInstancesAboveTheLast(t *testing.T) {
	for _, c := range []struct{ name, parent, next, want string }{
		{"renumbered", "#1=A(#2);#2=B(1);", "#7=B(1);#8=A(#7);", "#1=A(#2);#2=B(1);"},
		{"a changed value", "#1=A(#2,#3);#2=B(1);#3=B(2);", "#1=B(5);#2=B(1);#3=A(#2,#1);", "#1=A(#2,#3);#2=B(1);#3=B(5);"},
		{"twins", "#1=A(#3);#2=C(#4);#3=B();#4=B();", "#1=B();#2=B();#3=C(#1);#4=A(#2);", "#1=A(#3);#2=C(#4);#3=B();#4=B();"},
		{"users first", "#1=A();", "#1=D();#2=C(#1);#3=B(#2);#4=A();", "#1=A();#51=B(#52);#52=C(#53);#53=D();"},
		{"a new ring", "#1=A();", "#1=B(#2);#2=C(#1);#3=A();", "#1=A();#51=B(#52);#52=C(#51);"},
		{"a removed id is not used again", "#1=A();#60=B();", "#1=A();#2=C();", "#1=A();#61=C();"},
		{"a dangling reference as before", "#1=A(#9);", "#5=A(#7);", "#1=A(#9);"},
		{"a new dangling reference", "#1=A();", "#5=A();#6=B(#1);", "#1=A();#52=B(#51);"},
		{"no new instance answers an old one", "#1=A(#51);", "#1=A(#51);#2=B();", "#1=A(#51);#52=B();"},
	} {
		got := replication.Match(corpus.Parse(t, c.parent), corpus.Parse(t, c.next), 50)
		wantEqual(t, c.name, spell(t, got), spell(t, corpus.Parse(t, c.want)))
	}
}

func spell(t *testing.T, g *graph.Graph) (text string) {
	t.Helper()
	if g == nil {
		t.Fatal("there is no graph")
	}
	for _, in := range g.Instances() {
		text += fmt.Sprintf("#%d=%s%s;", in.ID, in.Type(), in.Params(0))
	}
	return text
}

func TestAnExternalReferenceIsMatchedByItsURI(t *testing.T) {
	file := func(instances string, nut, bolt part21.ID) *graph.Graph {
		g := corpus.Parse(t, instances)
		header := g.Header()
		header.References = []part21.Reference{{Name: part21.Ref(nut), URI: "nut.stp#a"}, {Name: part21.Ref(bolt), URI: "bolt.stp#a"}}
		return g.WithHeader(header)
	}
	parent := file("#1=A(#8,#9);", 8, 9)
	wantEqual(t, "renumbered", replication.Match(parent, file("#3=A(#2,#1);", 2, 1), 0).Digest(), parent.Digest())
	wantEqual(t, "swapped", spell(t, replication.Match(parent, file("#1=A(#8,#9);", 9, 8), 0)), "#1=A(#9,#8);")
}

func TestOneChangeInAShuffledExportTouchesOnlyItsInstances(t *testing.T) {
	base := sample.Axle(sample.Options{})
	next := replication.Match(base, sample.Axle(sample.Options{Renumber: 3, Masses: map[string]float64{sample.HubPart: 9}}), 0)
	changes := replication.Compare(base, next)
	wantEqual(t, "added", len(changes.Added), 0)
	wantEqual(t, "changed", len(changes.Changed), 1)
	wantEqual(t, "removed", len(changes.Removed), 0)
}

func TestMatchingChangesNothingButIDs(t *testing.T) {
	edits := []edit{removeDeck, widenWheel, addAxle, addPart("HOOK", 100)}
	wantCart(t, revise(cart(), 0, edits...), nil, edits...)
}
