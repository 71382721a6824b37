package excerpt

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func TestAPatchedGraphIsStoredAsTheWholeOfItWouldBe(t *testing.T) {
	st, err := store.Open(t.TempDir())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, st.Close()) })
	random := rand.New(rand.NewPCG(3, 0))
	const lastID = 12_000
	note := func(id, size int) part21.Instance {
		return part21.NewInstance(part21.ID(id), "note", part21.String(strings.Repeat("x", size)))
	}
	var instances []part21.Instance
	for id := 1; id <= lastID; id += 1 + random.IntN(2) {
		instances = append(instances, note(id, 1))
	}
	g, err := graph.New(part21.NewHeader("NOTES"), instances)
	testkit.Check(t, err)
	digest, err := st.PutGraph(g)
	testkit.Check(t, err)

	for round := range 40 {
		// Runs of ids take in the ends of packs, and large instances end packs by their size.
		patch, first := &Patch{}, 1+random.IntN(lastID+500)
		for id := range random.IntN(1500) {
			if round%3 == 0 {
				patch.Removed = append(patch.Removed, part21.ID(first+id))
			} else {
				patch.Put = append(patch.Put, note(first+id, 1+random.IntN(2)*round%4*1000))
			}
		}
		patch.Put = append(patch.Put, note(lastID+5000+round, 1))
		stored, err := Open(st, digest)
		testkit.Check(t, err)
		digest, err = stored.Apply(patch)
		testkit.Check(t, err)
		g = g.Edit(patch.Put, patch.Removed)
		if digest != g.Digest() {
			t.Fatalf("round %d gives other packs", round)
		}
		testkit.Check(t, st.NewVerifier().Content(store.Pin{Graphs: []graph.Hash{digest}}))
	}
}
