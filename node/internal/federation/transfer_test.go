package federation

import (
	"bytes"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func sampleChunk(size int) deltaChunk {
	chunk := deltaChunk{
		version: store.Version{
			Number: 7, Branch: "main", Message: "Widen the deck", Author: "ann", Time: time.UnixMilli(1e12).UTC(),
			Graph: graph.HashOf([]byte("graph")), Partial: true, Signature: []byte("signature"),
		},
		epoch: "epoch", based: true, extras: models.CopyExtras{Write: true}, size: size, data: []byte("data"),
	}
	if size > deltaChunkSize {
		chunk.hash = graph.HashOf([]byte("delta"))
	}
	return chunk
}

func encodeChunk(t testing.TB, chunk deltaChunk) []byte {
	t.Helper()
	encoded, err := chunk.MarshalBinary()
	testkit.Check(t, err)
	return encoded
}

func TestAChunkArrivesAsItWasSent(t *testing.T) {
	for _, size := range []int{4, deltaChunkSize, deltaChunkSize + 1} {
		sent := sampleChunk(size)
		var got deltaChunk
		testkit.Check(t, got.UnmarshalBinary(encodeChunk(t, sent)))
		if !reflect.DeepEqual(got, sent) {
			t.Errorf("got %+v, want %+v", got, sent)
		}
	}
}

func TestAChunkThatEndsBeforeItsDataIsRefused(t *testing.T) {
	encoded := encodeChunk(t, sampleChunk(deltaChunkSize+1))
	for end := range len(encoded) - len("data") {
		if new(deltaChunk).UnmarshalBinary(encoded[:end]) == nil {
			t.Errorf("its first %d bytes are accepted", end)
		}
	}
}

func FuzzDeltaChunk(f *testing.F) {
	for _, size := range []int{0, 4, deltaChunkSize + 1, math.MaxInt32, math.MaxInt, -1} {
		f.Add(encodeChunk(f, sampleChunk(size)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var chunk deltaChunk
		if chunk.UnmarshalBinary(data) != nil {
			return
		}
		if chunk.size < 0 || int64(chunk.size) > 1<<40 {
			t.Fatalf("a size of %d is accepted", chunk.size)
		}
		encoded := encodeChunk(t, chunk)
		var again deltaChunk
		testkit.Check(t, again.UnmarshalBinary(encoded))
		if !bytes.Equal(encodeChunk(t, again), encoded) {
			t.Errorf("%+v comes back as %+v", chunk, again)
		}
	})
}

func TestADeltaMayBeLargerThanTwoGibibytes(t *testing.T) {
	var got deltaChunk
	testkit.Check(t, got.UnmarshalBinary(encodeChunk(t, sampleChunk(5<<30))))
	if got.size != 5<<30 {
		t.Errorf("the size is %d", got.size)
	}
}
