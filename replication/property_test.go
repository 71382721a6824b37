package replication_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// repetitive returns rings of a few kinds, most of whose instances are identical.
func repetitive(seed uint64, rings int) *graph.Graph {
	var b graph.Builder
	random := rand.New(rand.NewPCG(seed, 1))
	for range rings {
		first, size := b.Last+2, part21.ID(1+random.IntN(4))
		for i := range size {
			point := b.Add("point", part21.Real(float64(random.IntN(20)/19)))
			b.Add("link", point, part21.Ref(first+2*((i+1)%size)))
		}
	}
	return b.Graph(part21.NewHeader("S"))
}

func drawEither(t *rapid.T) *graph.Graph {
	if rapid.Bool().Draw(t, "repetitive") {
		return repetitive(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(0, 30).Draw(t, "rings"))
	}
	return corpus.DrawGraph(t)
}

func TestARenumberedGraphMatchesAsNoChange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawEither(t)
		if changes := replication.Compare(g, replication.Match(g, sample.Shuffle(g, 1), 0)); !changes.Empty() {
			t.Fatalf("got %+v", changes)
		}
	})
}

func TestADeltaGivesItsTargetAndADamagedOneIsRefused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		base, target := drawEither(t), drawEither(t)
		if rapid.Bool().Draw(t, "matched") {
			target = replication.Match(base, base.Edit(target.Instances()[:target.Len()/4], nil), 0)
		}
		delta := replication.Delta(base, target)
		if got, err := replication.Apply(base, delta, target.Digest()); err != nil || !slices.Equal(got.Instances(), target.Instances()) {
			t.Fatal(err)
		}
		at := rapid.IntRange(0, len(delta)-1).Draw(t, "at")
		flipped := slices.Clone(delta)
		flipped[at] ^= 0x10
		for _, damaged := range [][]byte{delta[:at], flipped} {
			// The last bits of a code may not matter.
			if got, err := replication.Apply(base, damaged, target.Digest()); err == nil && !slices.Equal(got.Instances(), target.Instances()) {
				t.Fatal("a damaged delta gave another graph")
			}
		}
	})
}

func TestTheOrderOfMergingDoesNotMatter(t *testing.T) {
	clean := 0
	rapid.Check(t, func(t *rapid.T) {
		base := repetitive(rapid.Uint64().Draw(t, "seed"), 12)
		var sides [3]*graph.Graph
		for i := range sides {
			edited := base.At(rapid.Int32Range(0, int32(base.Len()-1)).Draw(t, "edited"))
			added := part21.NewInstance(base.MaxID()+part21.ID(i+1), "note", part21.Ref(edited.ID))
			sides[i] = base.Edit([]part21.Instance{edited.WithParam(0, 0, part21.Real(float64(i+7))), added}, nil)
		}
		merge := func(a, b, c int) (g *graph.Graph) {
			if g, _ = replication.Merge(base, sides[a], sides[b], nil, 1000); g != nil {
				g, _ = replication.Merge(base, g, sides[c], nil, 1000)
			}
			return g
		}
		one, other := merge(0, 1, 2), merge(2, 1, 0)
		if (one == nil) != (other == nil) || one != nil && (one.Digest() != other.Digest() || len(replication.Compare(base, one).Changed) != 3) {
			t.Fatal("the merges differ, or lost a change")
		} else if one != nil {
			clean++
		}
	})
	if clean == 0 {
		t.Error("no merge was clean")
	}
}

func FuzzApply(f *testing.F) {
	base := repetitive(1, 20)
	for _, target := range []*graph.Graph{replication.Match(base, repetitive(1, 21), 0), sample.Bearing(sample.Options{})} {
		f.Add(replication.Delta(base, target))
	}
	f.Add(replication.Delta(nil, base))
	f.Fuzz(func(t *testing.T, delta []byte) {
		if _, err := replication.Apply(base, delta, graph.Hash{}); err == nil {
			t.Error("a delta passed for a digest that no graph has")
		}
	})
}

func BenchmarkMatchingIdenticalInstances(*testing.B) {
	var took []time.Duration
	for _, rings := range []int{25_000, 100_000, 400_000} {
		g := repetitive(1, rings)
		next := sample.Shuffle(g.Edit([]part21.Instance{g.At(0).WithParam(0, 0, part21.Real(5))}, nil), 1)
		took = append(took, corpus.Median(3, func() { replication.Match(g, next, 0) }))
	}
	corpus.Figure("matching 0.125, 0.5 and 2 million shuffled instances, nearly all identical", "about linear (the last step under 6 ×)", took[2] < 6*took[1], "%v", took)
}
