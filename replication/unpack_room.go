package replication

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// A delta of packs may unpack to freeBytes plus maxExpansion times its size.
const (
	freeBytes    = 64 << 20
	maxExpansion = 500
)

var errExpansion = fmt.Errorf("it unpacks to more than %d times its size", maxExpansion)

// unpackRoom admits the packs of a delta, each before its memory is taken. It is safe for concurrent use.
type unpackRoom struct {
	ctx context.Context

	mu        sync.Mutex
	allowance int64
	// scratch holds the largest passing needs so far: two for each of the goroutines that unpack.
	scratch []int64
}

func newUnpackRoom(ctx context.Context) *unpackRoom {
	return &unpackRoom{ctx: ctx, allowance: freeBytes, scratch: make([]int64, 2*runtime.GOMAXPROCS(0))}
}

func (r *unpackRoom) arrived(size int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.allowance += maxExpansion * int64(size)
}

// decompress returns the pack in a frame.
func (r *unpackRoom) decompress(frame []byte) ([]byte, error) {
	var header zstd.Header
	if err := header.Decode(frame); err != nil {
		return nil, err
	}
	size := int64(min(header.FrameContentSize, maxPackBytes))
	if !header.HasFCS {
		size = unstatedPackBytes
	}
	if err := r.admit(size, 0, size); err != nil {
		return nil, err
	}
	pack, err := decompressor().DecodeAll(frame, make([]byte, 0, size))
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	r.allowance += size // its instances count in its place
	r.mu.Unlock()
	instances, values, scratch := graph.UnpackedSize(pack)
	const headerBytes = 24
	expansion := max(values, int64(len(pack))) + headerBytes*int64(instances)
	return pack, r.admit(expansion, graphsize.OfValues(instances, values), scratch)
}

// unstatedPackBytes bounds a frame that does not state its size, as only the smallest do not.
const unstatedPackBytes = 64 << 10

// reuse admits a pack that the base holds, which is no expansion.
func (r *unpackRoom) reuse(pack []byte) error {
	instances, values, scratch := graph.UnpackedSize(pack)
	return r.admit(0, graphsize.OfValues(instances, values)+int64(len(pack)), scratch)
}

func (r *unpackRoom) admit(expansion, kept, scratch int64) error {
	r.mu.Lock()
	r.allowance -= expansion
	exceeded := r.allowance < 0
	least := slices.Index(r.scratch, slices.Min(r.scratch))
	more := max(0, scratch-r.scratch[least])
	r.scratch[least] += more
	r.mu.Unlock()
	if exceeded {
		return errExpansion
	}
	return memory.Take(r.ctx, kept+more)
}
