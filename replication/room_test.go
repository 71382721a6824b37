package replication

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/replication/internal/mix"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// repeated returns a graph of so many equal instances, which share their memory.
func repeated(count int, params ...part21.Value) *graph.Graph {
	instances := slices.Repeat([]part21.Instance{part21.NewInstance(0, "thing", params...)}, count)
	for i := range instances {
		instances[i].ID = part21.ID(i + 1)
	}
	g, _ := graph.New(part21.NewHeader("S"), instances)
	return g
}

func longText(size int) part21.Value { return part21.String(strings.Repeat("x", size)) }

// asEditsAlways codes a change as edits, however large it is.
func asEditsAlways(t *testing.T, base, target *graph.Graph) []byte {
	t.Helper()
	delta, ok := writeEdits(base, target, Compare(base, target))
	if !ok {
		t.Fatal("the change cannot be coded as edits")
	}
	return delta
}

func TestPacksThatRepeatOneInstanceAreRefused(t *testing.T) {
	target := repeated(100_000, longText(1000))
	_, err := Apply(nil, Delta(nil, target), target.Digest())
	if !errors.Is(err, errExpansion) {
		t.Errorf("got the error %v", err)
	}
}

func TestAFrameThatStatesAHugeSizeIsNotUnpacked(t *testing.T) {
	frame := []byte{0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0, 0, 0, 10} // the header of 160 MiB, with no content
	if _, err := newUnpackRoom(t.Context()).decompress(frame); !errors.Is(err, errExpansion) {
		t.Errorf("got the error %v", err)
	}
}

func TestEditsThatRepeatALongTextAreRefused(t *testing.T) {
	base, target := repeated(1, longText(5000)), repeated(1, part21.List(slices.Repeat([]part21.Value{longText(5000)}, 3000)...))
	if _, err := Apply(base, asEditsAlways(t, base, target), target.Digest()); !errors.Is(err, ErrBadDelta) {
		t.Errorf("got the error %v", err)
	}
}

func TestEditsThatStateAHugeListAreRefused(t *testing.T) {
	e := &edits{Coder: mix.NewReader(smallTable, nil), built: built{meter: memory.NewMeter(t.Context())}}
	defer func() {
		if recover() != (malformed{}) {
			t.Error("the list is accepted")
		}
	}()
	e.build(maxEditBytes+1, 0, 0)
}

func TestADeltaCountsAgainstTheBudget(t *testing.T) {
	small, many := repeated(1), repeated(5000, longText(1000))
	unset := repeated(1, part21.List(make([]part21.Value, 60_000)...))
	numbers := repeated(1, part21.List(slices.Repeat([]part21.Value{part21.Integer(1)}, 60_000)...))
	for name, c := range map[string]struct {
		base, target *graph.Graph
		delta        []byte
	}{
		"packs":               {nil, many, Delta(nil, many)},
		"packs of the base":   {many, many, packDelta(many, many)},
		"unpacking one shape": {nil, numbers, Delta(nil, numbers)},
		"edits":               {small, unset, asEditsAlways(t, small, unset)},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := ApplyContext(testkit.WithMemory(t, 100<<20), c.base, bytes.NewReader(c.delta), c.target.Digest())
			testkit.Check(t, err)
			_, err = ApplyContext(testkit.WithMemory(t, 2<<20), c.base, bytes.NewReader(c.delta), c.target.Digest())
			testkit.WantTooLarge(t, err)
		})
	}
}
