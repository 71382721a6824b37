package graph_test

import (
	"errors"
	"slices"
	"strings"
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
	longer := slices.Concat(packs[manifest.Packs[0]], []byte{0})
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

func TestAManifestWithAMalformedStartIsDamage(t *testing.T) {
	for name, data := range map[string]string{
		"a length that overflows": strings.Repeat("\xff", 10) + strings.Repeat("\x02", 11),
		"no header":               "\x03\xff\xff\xff",
	} {
		if _, err := graph.ParseManifest([]byte(data)); !errors.Is(err, graph.ErrDamaged) {
			t.Errorf("%s gave %v, want damage", name, err)
		}
	}
}

func TestAPackThatCannotBeStoredOrFetchedGivesItsError(t *testing.T) {
	failure := errors.New("no disk")
	if _, err := chain(10).Pack(func(int, graph.Hash, []byte) error { return failure }); !errors.Is(err, failure) {
		t.Errorf("Pack gave %v, want %v", err, failure)
	}
	manifest, _ := pack(chain(10))
	if _, err := graph.Unpack(manifest, func(graph.Hash) ([]byte, error) { return nil, failure }); !errors.Is(err, failure) {
		t.Errorf("Unpack gave %v, want %v", err, failure)
	}
}
