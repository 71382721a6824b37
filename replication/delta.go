package replication

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The first byte of a delta says how it is coded.
const (
	asPacks = 1 // the packs that the base lacks, compressed
	asEdits = 2 // the instances that differ, predicted from the base
)

const (
	// Edits are some fifty times slower to code than packs, so larger changes travel as packs.
	maxEditBytes = 6 << 20
	maxPackBytes = 200 << 20
)

// ErrBadDelta means that a delta is damaged, or was made for another base.
var ErrBadDelta = fault.Invalid.Errorf("the delta is damaged")

// Delta returns bytes from which Apply rebuilds target. The base is what the receiver holds, or nil.
func Delta(base, target *graph.Graph) []byte {
	if base == nil {
		return packDelta(nil, target)
	}
	changes, size := Compare(base, target), 0
	for _, ids := range [][]part21.ID{changes.Added, changes.Changed} {
		for _, id := range ids {
			in, _ := target.Get(id)
			size += len(in.Encoded())
		}
	}
	if size > maxEditBytes {
		return packDelta(base, target)
	}
	edits, ok := writeEdits(base, target, changes)
	if !ok || len(edits) > target.Len() { // the whole takes several bytes an instance
		if packs := packDelta(base, target); !ok || len(packs) < len(edits) {
			return packs
		}
	}
	return edits
}

// Apply rebuilds a graph from a delta and its base, and checks that it has the expected digest.
func Apply(base *graph.Graph, delta []byte, digest graph.Hash) (g *graph.Graph, err error) {
	return ApplyFrom(base, bytes.NewReader(delta), digest)
}

// ApplyFrom is Apply for a delta that is still arriving. It unpacks what has come meanwhile.
func ApplyFrom(base *graph.Graph, delta io.Reader, digest graph.Hash) (g *graph.Graph, err error) {
	return ApplyContext(context.Background(), base, delta, digest)
}

// ApplyContext is ApplyFrom for work that ends with a context.
func ApplyContext(ctx context.Context, base *graph.Graph, delta io.Reader, digest graph.Hash) (g *graph.Graph, err error) {
	in := bufio.NewReader(delta)
	switch kind, _ := in.ReadByte(); {
	case kind == asPacks:
		g, err = applyPacks(ctx, base, in)
	case kind == asEdits && base != nil:
		g, err = applyEdits(ctx, base, in)
	default:
		err = errors.New("it is of no known kind")
	}
	if err == nil && g.Digest() != digest {
		err = errors.New("what it rebuilds does not match its hash")
	}
	if err != nil && ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadDelta, err)
	}
	return g, nil
}

func applyEdits(ctx context.Context, base *graph.Graph, in io.Reader) (*graph.Graph, error) {
	edits, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	} else if len(edits) == 0 {
		return nil, wire.ErrMalformed
	}
	return readEdits(ctx, base, edits)
}

// The options are constants, so neither constructor can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20))
		return e
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil,
			zstd.WithDecoderMaxMemory(maxPackBytes), zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
		return d
	})
)

// packsOf returns what keep makes of each pack of a graph, which may be nil, by the pack's hash.
func packsOf(g *graph.Graph, keep func(graph.Hash, []byte) []byte) (m graph.Manifest, packs map[graph.Hash][]byte) {
	if packs = map[graph.Hash][]byte{}; g != nil {
		var mu sync.Mutex
		m, _ = g.Pack(func(_ int, hash graph.Hash, data []byte) error { // only this function could fail
			kept := keep(hash, data)
			mu.Lock()
			defer mu.Unlock()
			packs[hash] = kept
			return nil
		})
	}
	return m, packs
}

func packDelta(base, target *graph.Graph) []byte {
	_, held := packsOf(base, func(graph.Hash, []byte) []byte { return nil })
	manifest, packs := packsOf(target, func(hash graph.Hash, data []byte) []byte {
		if _, ok := held[hash]; ok {
			return nil
		}
		return compressor().EncodeAll(data, nil)
	})
	c := graph.Compressed{Manifest: manifest}
	for _, hash := range manifest.Packs {
		c.Frames = append(c.Frames, packs[hash])
	}
	return DeltaOf(c)
}

// DeltaOf returns the delta from nothing to a graph that is compressed already.
func DeltaOf(c graph.Compressed) []byte {
	size := 0
	for _, frame := range c.Frames {
		size += binary.MaxVarintLen32 + len(frame)
	}
	w := slices.Grow(wire.Writer{asPacks}.Bytes(c.Bytes()), size)
	for _, frame := range c.Frames {
		w = w.Bytes(frame)
	}
	return w
}

// Whole returns the graph in a delta that needs no base, still compressed. Only Apply checks it.
func Whole(delta []byte) (c graph.Compressed, ok bool) {
	if len(delta) == 0 || delta[0] != asPacks {
		return c, false
	}
	c, err := readPacks(delta[1:])
	return c, err == nil && !slices.ContainsFunc(c.Frames, func(frame []byte) bool { return len(frame) == 0 })
}

// readPacks gives an empty frame for a pack that the base holds.
func readPacks(delta []byte) (c graph.Compressed, err error) {
	r := wire.NewReader(delta)
	c.Manifest, err = graph.ParseManifest(r.Bytes())
	for range c.Packs {
		c.Frames = append(c.Frames, r.Bytes())
	}
	return c, cmp.Or(err, r.Close())
}
