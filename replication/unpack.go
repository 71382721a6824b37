package replication

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// frameReader hands the frames of a delta to several goroutines, as they arrive.
type frameReader struct {
	mu     sync.Mutex
	in     *bufio.Reader
	frames [][]byte // those that have been read; nil once taken
	err    error
	room   *unpackRoom
}

func (r *frameReader) readField() ([]byte, error) {
	const trustedSize = 1 << 20 // a longer field must prove its length by arriving
	size, err := binary.ReadUvarint(r.in)
	if err != nil || size > math.MaxInt32 {
		return nil, wire.ErrMalformed
	}
	field := bytes.NewBuffer(make([]byte, 0, min(size, trustedSize)+bytes.MinRead))
	if _, err := io.CopyN(field, r.in, int64(size)); err != nil {
		return nil, wire.ErrMalformed
	}
	r.room.arrived(field.Len())
	return field.Bytes(), nil
}

// take returns the frame of the pack at a place in the manifest. It is empty if the base holds the pack.
func (r *frameReader) take(place int) ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.frames) <= place && r.err == nil {
		var frame []byte
		frame, r.err = r.readField()
		r.frames = append(r.frames, frame)
	}
	if r.err != nil {
		return nil, r.err
	}
	frame := r.frames[place]
	r.frames[place] = nil
	return frame, nil
}

func applyPacks(ctx context.Context, base *graph.Graph, in *bufio.Reader) (*graph.Graph, error) {
	r := &frameReader{in: in, room: newUnpackRoom(ctx)}
	field, err := r.readField()
	if err != nil {
		return nil, err
	}
	manifest, err := graph.ParseManifest(field)
	if err != nil {
		return nil, err
	}
	places := map[graph.Hash]int{}
	for place, hash := range manifest.Packs {
		places[hash] = place
	}
	if len(places) < len(manifest.Packs) {
		return nil, errors.New("it repeats a pack")
	}
	_, held := packsOf(base, func(hash graph.Hash, data []byte) []byte {
		if _, wanted := places[hash]; !wanted {
			return nil
		}
		return slices.Clone(data)
	})
	g, err := graph.Unpack(manifest, func(hash graph.Hash) ([]byte, error) {
		frame, err := r.take(places[hash])
		if err != nil {
			return nil, err
		}
		if len(frame) == 0 {
			return held[hash], r.room.reuse(held[hash])
		}
		return r.room.decompress(frame)
	})
	if err != nil {
		return nil, err
	} else if _, err := in.ReadByte(); !errors.Is(err, io.EOF) {
		return nil, wire.ErrMalformed
	}
	return g, nil
}
