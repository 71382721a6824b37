package graph_test

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func values(ids *rapid.Generator[part21.ID], depth int) *rapid.Generator[part21.Value] {
	kinds := []*rapid.Generator[part21.Value]{
		rapid.Just(part21.Value{}), rapid.Just(part21.Derived()), rapid.Map(rapid.Bool(), part21.Bool),
		rapid.Map(rapid.Int64(), part21.Integer), rapid.Map(rapid.Float64(), part21.Real),
		rapid.Map(rapid.String(), part21.String), rapid.Map(ids, part21.Ref),
		rapid.Map(rapid.StringMatching("[01]{0,9}"), part21.Binary),
	}
	if depth > 0 {
		inner := values(ids, depth-1)
		kinds = append(kinds,
			rapid.Map(rapid.SliceOfN(inner, 0, 4), func(vs []part21.Value) part21.Value { return part21.List(vs...) }),
			rapid.Map(inner, func(v part21.Value) part21.Value { return part21.Typed("MEASURE", v) }))
	}
	return rapid.OneOf(kinds...)
}

// drawGraph draws dense or very sparse ids, with cycles and dangling references.
func drawGraph(t *rapid.T) *graph.Graph {
	spacing := rapid.SampledFrom([]part21.ID{1, 1 << 40}).Draw(t, "spacing")
	ids := rapid.Map(rapid.IntRange(1, 40), func(n int) part21.ID { return part21.ID(n) * spacing })
	params := rapid.SliceOfN(values(ids, 2), 0, 4)
	var instances []part21.Instance
	for _, id := range rapid.SliceOfNDistinct(ids, 0, 30, rapid.ID).Draw(t, "ids") {
		in := part21.NewInstance(id, rapid.SampledFrom([]string{"A", "B"}).Draw(t, "type"), params.Draw(t, "params")...)
		if rapid.Bool().Draw(t, "complex") {
			in = part21.NewComplex(id, in.Records()[0], part21.NewRecord("C", params.Draw(t, "more")...))
		}
		instances = append(instances, in)
	}
	g, err := graph.New(part21.NewHeader("S"), instances)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func pack(g *graph.Graph) (graph.Manifest, map[graph.Hash][]byte) {
	var mu sync.Mutex
	packs := map[graph.Hash][]byte{}
	manifest, _ := g.Pack(func(_ int, hash graph.Hash, data []byte) error {
		mu.Lock()
		defer mu.Unlock()
		packs[hash] = slices.Clone(data)
		return nil
	})
	return manifest, packs
}

func unpack(m graph.Manifest, packs map[graph.Hash][]byte) (*graph.Graph, error) {
	return graph.Unpack(m, func(hash graph.Hash) ([]byte, error) { return packs[hash], nil })
}

func chain(length int) *graph.Graph {
	var b graph.Builder
	var last part21.Value
	for i := range length {
		last = b.Add("LINK", part21.Real(float64(i)/8), last)
	}
	return b.Graph(part21.NewHeader("S"))
}

func TestUnpackingGivesWhatWasPacked(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		manifest, packs := pack(g)
		parsed, err := graph.ParseManifest(manifest.Bytes())
		if err != nil {
			t.Fatal(err)
		}
		back, err := unpack(parsed, packs)
		if err != nil || !slices.Equal(back.Instances(), g.Instances()) || back.Digest() != g.Digest() {
			t.Fatalf("got another graph, or the error %v", err)
		}
	})
}

func TestIndexesAgreeWithTheInstances(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		for index, in := range g.Instances() {
			var users []int32
			for user, other := range g.Instances() {
				if slices.Contains(slices.Collect(other.Refs()), in.ID) {
					users = append(users, int32(user))
				}
			}
			if got := g.Users(int32(index)); !slices.Equal(got, users) {
				t.Fatalf("#%d has the users %v, want %v", in.ID, got, users)
			}
			if got, ok := g.Get(in.ID); !ok || got != in {
				t.Fatalf("Get(%d) = %v", in.ID, got)
			}
			if !slices.Contains(g.OfType(func(name string) bool { return name == in.Type() }), int32(index)) {
				t.Fatalf("#%d is not in the extent of %s", in.ID, in.Type())
			}
		}
		if _, ok := g.Get(g.MaxID() + 1); ok {
			t.Fatal("found an instance past the last")
		}
	})
}

func TestAnEditLeavesOtherPacksAlone(t *testing.T) {
	g := chain(20_000)
	edited := g.Edit([]part21.Instance{part21.NewInstance(5, "OTHER")}, []part21.ID{6})
	if got, _ := edited.Get(5); edited.Len() != g.Len()-1 || got.Type() != "OTHER" {
		t.Fatalf("the edit left %d instances and %v", edited.Len(), got)
	}
	_, before := pack(g)
	_, after := pack(edited)
	maps.DeleteFunc(after, func(hash graph.Hash, _ []byte) bool { return before[hash] != nil })
	if len(before) < 10 || len(after) != 1 {
		t.Errorf("%d of %d packs changed, want one of many", len(after), len(before))
	}
}

func TestAFlippedBitIsDamage(t *testing.T) {
	manifest, packs := pack(chain(100))
	packs[manifest.Packs[0]][20] ^= 1
	if _, err := unpack(manifest, packs); !errors.Is(err, graph.ErrDamaged) {
		t.Errorf("got %v, want damage", err)
	}
}

func TestAnIDIsDefinedOnce(t *testing.T) {
	twice := []part21.Instance{part21.NewInstance(1, "A"), part21.NewInstance(1, "B")}
	if _, err := graph.New(part21.Header{}, twice); err == nil {
		t.Error("two instances share #1")
	}
}

func FuzzUnpack(f *testing.F) {
	manifest, packs := pack(chain(20))
	f.Add(manifest.Bytes(), packs[manifest.Packs[0]])
	f.Fuzz(func(t *testing.T, manifest, data []byte) {
		m, _ := graph.ParseManifest(manifest)
		m.Packs = []graph.Hash{graph.HashOf(data)}
		g, err := unpack(m, map[graph.Hash][]byte{m.Packs[0]: data})
		if err != nil {
			return
		}
		if back, err := unpack(pack(g)); err != nil || !slices.Equal(back.Instances(), g.Instances()) {
			t.Fatalf("an accepted pack does not pack again: %v", err)
		}
	})
}
