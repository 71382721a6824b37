package graph_test

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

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
		g := corpus.DrawGraph(t)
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
		g := corpus.DrawGraph(t)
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
