package replication_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The first byte of a delta. Partners with other releases rely on these.
const (
	asPacks byte = 1
	asEdits byte = 2
)

type transfer struct {
	base, target *graph.Graph
	delta        []byte
}

// numbers returns enough instances to fill several packs.
func numbers() *graph.Graph {
	var b graph.Builder
	for i := range 20_000 {
		b.Add("N", part21.Integer(int64(i%7)))
	}
	return b.Graph(part21.NewHeader("S"))
}

// eachKindOfDelta runs a test on edits, on a whole graph, and on packs of which the base holds some.
func eachKindOfDelta(t *testing.T, test func(*testing.T, transfer)) {
	t.Helper()
	many := numbers()
	tooLargeForEdits := part21.NewInstance(1, "N", part21.String(strings.Repeat("x", 7<<20)))
	for _, c := range []struct {
		name         string
		base, target *graph.Graph
		kind         byte
	}{
		{"edits", cart(), revise(cart(), 0, thickenDeck(6), addAxle), asEdits},
		{"whole", nil, many, asPacks},
		{"some packs", many, many.Edit([]part21.Instance{tooLargeForEdits}, nil), asPacks},
	} {
		t.Run(c.name, func(t *testing.T) {
			delta := replication.Delta(c.base, c.target)
			wantEqual(t, "kind", delta[0], c.kind)
			test(t, transfer{c.base, c.target, delta})
		})
	}
}

func (tr transfer) wantRefused(t *testing.T, what string, delta io.Reader) {
	t.Helper()
	if _, err := replication.ApplyFrom(tr.base, delta, tr.target.Digest()); !errors.Is(err, replication.ErrBadDelta) {
		t.Errorf("%s: got %v, want ErrBadDelta", what, err)
	}
}

func (tr transfer) wantRebuilt(t *testing.T, what string, delta io.Reader) {
	t.Helper()
	got, err := replication.ApplyFrom(tr.base, delta, tr.target.Digest())
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	wantEqual(t, what+": same instances", slices.Equal(got.Instances(), tr.target.Instances()), true)
	wantEqual(t, what+": header", got.Header().Encoded(), tr.target.Header().Encoded())
}

func TestADeltaMayArriveInAnyPieces(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		tr.wantRebuilt(t, "one byte at a time", iotest.OneByteReader(bytes.NewReader(tr.delta)))
		tr.wantRebuilt(t, "the end with the last bytes", iotest.DataErrReader(bytes.NewReader(tr.delta)))
	})
}

func TestADeltaThatIsCutShortIsRefused(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		// The last bytes of edits may not matter, but each byte of packs does.
		last := len(tr.delta) - 1
		if tr.delta[0] == asEdits {
			last -= 4
		}
		for _, length := range []int{0, 1, 2, 20, last / 2, last} {
			tr.wantRefused(t, fmt.Sprint(length, " bytes"), bytes.NewReader(tr.delta[:length]))
		}
	})
}

func TestTrailingBytesNeverGiveAnotherGraph(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		for what, extra := range map[string][]byte{"a zero": {0}, "all ones": {0xff, 0xff, 0xff, 0xff}, "twice over": tr.delta} {
			delta := slices.Concat(tr.delta, extra)
			// Packs state their lengths. Edits do not, so a reader may finish before it meets what follows them.
			if _, err := replication.Apply(tr.base, delta, tr.target.Digest()); err == nil && delta[0] == asEdits {
				tr.wantRebuilt(t, what, bytes.NewReader(delta))
			} else {
				tr.wantRefused(t, what, bytes.NewReader(delta))
			}
		}
	})
}

func TestADeltaWhoseReaderFailsIsRefused(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		for _, length := range []int{len(tr.delta) / 2, len(tr.delta)} {
			broken := io.MultiReader(bytes.NewReader(tr.delta[:length]), iotest.ErrReader(errors.New("the link is down")))
			if _, err := replication.ApplyFrom(tr.base, broken, tr.target.Digest()); err == nil {
				t.Errorf("a failure after %d bytes went unnoticed", length)
			}
		}
	})
}

func TestADeltaMustGiveTheExpectedDigest(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		tr.target = tr.target.WithHeader(part21.NewHeader("OTHER"))
		tr.wantRefused(t, "another header", bytes.NewReader(tr.delta))
	})
}

func TestOnlyAWholeDeltaNeedsNoBase(t *testing.T) {
	eachKindOfDelta(t, func(t *testing.T, tr transfer) {
		compressed, whole := replication.Whole(tr.delta)
		wantEqual(t, "whole", whole, tr.base == nil)
		if whole {
			tr.wantRebuilt(t, "passed on", bytes.NewReader(replication.DeltaOf(compressed)))
			return
		}
		tr.base = nil
		tr.wantRefused(t, "no base", bytes.NewReader(tr.delta))
		tr.base = cart(widenWheel)
		tr.wantRefused(t, "another base", bytes.NewReader(tr.delta))
	})
}

func TestADeltaThatMisstatesItselfIsRefused(t *testing.T) {
	tr := transfer{target: cart()}
	delta := replication.Delta(nil, tr.target)
	tr.wantRefused(t, "an unknown kind", bytes.NewReader(slices.Concat([]byte{3}, delta[1:])))
	tr.wantRefused(t, "a field of 2^63 bytes", bytes.NewReader(slices.Concat([]byte{asPacks}, bytes.Repeat([]byte{0xff}, 8), []byte{0x7f})))
	compressed, _ := replication.Whole(delta)
	compressed.Packs = slices.Repeat(compressed.Packs, 2)
	compressed.Frames = slices.Repeat(compressed.Frames, 2)
	_, err := replication.Apply(nil, replication.DeltaOf(compressed), tr.target.Digest())
	wantEqual(t, "a pack twice", fmt.Sprint(err), "the delta is damaged: it repeats a pack")
}

func TestEditsCarryEveryKindOfValue(t *testing.T) {
	values := []string{
		"$", "*", "0", "-9223372036854775808", "0.", "-0.", "1.E-300", "0.30000000000000004", "''", `'caf\X2\00E9\X0\'`, ".T.", `"0FF"`,
		"#1", "#2", "#999", "()", "(#1,#2,#1)", "((1.,2.),(3.))", "LENGTH(2.5)",
	}
	// The rest of the graph makes edits shorter than packs.
	rest := cart().Instances()[2:]
	model := func(value string) *graph.Graph {
		return corpus.Parse(t, "#1=A("+value+");#2=(B("+value+")C());").Edit(rest, nil)
	}
	for i, from := range values {
		for _, step := range []int{1, 7} {
			to := values[(i+step)%len(values)]
			tr := transfer{base: model(from), target: model(to)}
			delta := replication.Delta(tr.base, tr.target)
			wantEqual(t, "kind", delta[0], asEdits)
			tr.wantRebuilt(t, from+" to "+to, bytes.NewReader(delta))
		}
	}
}

func TestASmallRevisionTravelsInAFewBytes(t *testing.T) {
	base := sample.Axle(sample.Options{})
	for _, c := range []struct {
		name    string
		options sample.Options
		most    int
	}{
		{"nothing", sample.Options{Renumber: 1}, 16},
		{"a mass", sample.Options{Renumber: 2, Masses: map[string]float64{sample.HubPart: 9}}, 32},
		{"a hole", sample.Options{Renumber: 3, SeatHole: 16}, 200},
	} {
		tr := transfer{base: base, target: replication.Match(base, sample.Axle(c.options), 0)}
		delta := replication.Delta(tr.base, tr.target)
		if len(delta) > c.most {
			t.Errorf("%s: got %d bytes, want at most %d", c.name, len(delta), c.most)
		}
		tr.wantRebuilt(t, c.name, bytes.NewReader(delta))
	}
}
