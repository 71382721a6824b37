package graph_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// A flipped bit may also break the columns. A sound pack in another's place is caught by its hash alone.
func TestAnotherSoundPackIsDamage(t *testing.T) {
	manifest, packs := pack(chain(100))
	other, otherPacks := pack(chain(99))
	packs[manifest.Packs[0]] = otherPacks[other.Packs[0]]
	if _, err := unpack(manifest, packs); !errors.Is(err, graph.ErrDamaged) {
		t.Errorf("got %v, want damage", err)
	}
}

func TestPacksOutOfOrderAreDamage(t *testing.T) {
	manifest, packs := pack(chain(3000))
	slices.Reverse(manifest.Packs)
	if _, err := unpack(manifest, packs); !errors.Is(err, graph.ErrDamaged) {
		t.Errorf("got %v, want damage", err)
	}
}

func TestMalformedColumnsUnderTheirOwnHashAreDamage(t *testing.T) {
	manifest, packs := pack(chain(100))
	longer := append(packs[manifest.Packs[0]], 0)
	manifest.Packs[0] = graph.HashOf(longer)
	packs[manifest.Packs[0]] = longer
	if _, err := unpack(manifest, packs); !errors.Is(err, graph.ErrDamaged) {
		t.Errorf("got %v, want damage", err)
	}
}

func TestAManifestThatIsCutShortIsDamage(t *testing.T) {
	manifest, _ := pack(chain(100))
	data := manifest.Bytes()
	for length := range data {
		if length == len(data)-len(graph.Hash{}) {
			continue // the manifest of an empty graph
		}
		if _, err := graph.ParseManifest(data[:length:length]); !errors.Is(err, graph.ErrDamaged) {
			t.Errorf("%d of %d bytes gave %v, want damage", length, len(data), err)
		}
	}
}
