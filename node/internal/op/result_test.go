package op_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

type everyKind struct {
	api.Source
	Lines  []api.BOMLine  `json:"lines"`
	Absent []int          `json:"absent"`
	Empty  int            `json:"empty,omitempty"`
	Counts map[string]int `json:"counts"`
	Data   []byte         `json:"data"`
	Array  [2]byte        `json:"array"`
	Time   time.Time      `json:"time"`
	Took   time.Duration  `json:"took"`
}

func resultOf(lines int) everyKind {
	line := api.BOMLine{Part: "<é\u2028>", Quantity: 1e21, Children: []api.BOMLine{}}
	return everyKind{Lines: slices.Repeat([]api.BOMLine{line}, lines), Counts: map[string]int{"b": 1, "a": 2}, Data: []byte{1}}
}

func TestAResultIsEncodedAsEncodingJSONDoes(t *testing.T) {
	for _, lines := range []int{1, 20_000} {
		want, err := json.Marshal(resultOf(lines))
		testkit.Check(t, err)
		got, err := op.EncodeResult(t.Context(), op.Internal(), resultOf(lines))
		testkit.Check(t, err)
		if !bytes.Equal(got, want) {
			t.Errorf("got %.300s, want %.300s", got, want)
		}
	}
}

func TestALargeResultTakesMemoryOnlyIfItCannotBeStreamed(t *testing.T) {
	_, err := op.EncodeResult(testkit.WithMemory(t, 1<<20), op.Internal(), resultOf(20_000))
	testkit.WantTooLarge(t, err)

	var streamed bytes.Buffer
	call, stated := op.Internal(), 0
	call.LargeResult = func(size int) io.Writer {
		stated = size
		return &streamed
	}
	_, err = op.EncodeResult(testkit.WithMemory(t, 1<<20), call, resultOf(20_000))
	testkit.Check(t, err)
	if stated != streamed.Len() || !json.Valid(streamed.Bytes()) {
		t.Errorf("%d bytes are stated, and %d written", stated, streamed.Len())
	}
}

func TestAResultHasALimitAndStopsWithItsCaller(t *testing.T) {
	testkit.Slow(t)
	huge := slices.Repeat([]string{strings.Repeat("x", 1<<20)}, 1025)
	_, err := op.EncodeResult(testkit.WithMemory(t, 1<<20), op.Internal(), huge)
	testkit.WantLimit(t, err, "1 GiB")

	ctx, leave := context.WithCancel(t.Context())
	leave()
	if _, err := op.EncodeResult(ctx, op.Internal(), huge); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v", err)
	}
}

func TestAReadingThatIgnoredARefusalHasNoAnswer(t *testing.T) {
	ctx := testkit.WithMemory(t, 10)
	_ = memory.Take(ctx, 11)
	testkit.WantTooLarge(t, op.Outcome(ctx, false, nil))
	testkit.WantTooLarge(t, op.Outcome(ctx, true, context.Canceled))
	testkit.Check(t, op.Outcome(ctx, true, nil))
}
