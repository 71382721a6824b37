package store

import (
	"fmt"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

const (
	maxBlobSize = 200 << 20 // below the size of one of Badger's value files
	batchSize   = 4 << 20
	batchCount  = 2000
)

// The options are constants, so neither constructor can fail. The hash makes zstd's own checksum needless.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(streamChunkSize), zstd.WithZeroFrames(true))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxBlobSize), zstd.WithDecoderConcurrency(0))
		return d
	})
)

func blobKey(hash graph.Hash) []byte { return append([]byte{blobPrefix}, hash[:]...) }

// PutBlob durably stores data and returns its hash.
func (s *Store) PutBlob(data []byte) (graph.Hash, error) {
	hash := graph.HashOf(data)
	batch := blobBatch{store: s}
	if err := batch.add(hash, data); err != nil {
		return hash, err
	}
	return hash, batch.flush()
}

// Blob returns the bytes with a hash, having checked them. A missing or altered blob is graph.ErrDamaged.
func (s *Store) Blob(hash graph.Hash) ([]byte, error) {
	data, err := s.uncheckedBlob(hash)
	if err == nil && graph.HashOf(data) != hash {
		return nil, fmt.Errorf("%w: blob %s does not match its hash", graph.ErrDamaged, hash)
	}
	return data, err
}

func (s *Store) uncheckedBlob(hash graph.Hash) ([]byte, error) {
	frame, err := s.frame(hash)
	if err != nil {
		return nil, err
	}
	data, err := decoder().DecodeAll(frame, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: blob %s: %w", graph.ErrDamaged, hash, err)
	}
	return data, nil
}

// frame returns a blob as it is stored. Badger has checked its checksum.
func (s *Store) frame(hash graph.Hash) ([]byte, error) {
	frame, err := s.get(blobKey(hash))
	switch {
	case err != nil:
		return nil, err
	case frame == nil:
		return nil, fmt.Errorf("%w: blob %s is not found", graph.ErrDamaged, hash)
	case len(frame) == 0:
		return nil, fmt.Errorf("%w: blob %s cannot be read", graph.ErrDamaged, hash)
	}
	return frame, nil
}

// get returns nil for a key that has no value, and an empty value for one that is damaged.
func (s *Store) get(key []byte) (value []byte, err error) {
	err = s.View(func(tx *Tx) (err error) {
		value, err = tx.snapshot.Get(key)
		return err
	})
	return value, err
}

func compress(data []byte) []byte { return encoder().EncodeAll(data, make([]byte, 0, len(data)/4)) }

// blobBatch writes blobs a few megabytes to a transaction. It is safe for concurrent use.
type blobBatch struct {
	store   *Store
	mu      sync.Mutex
	changes kv.Changes
	size    int
}

func (b *blobBatch) add(hash graph.Hash, data []byte) error {
	if len(data) > maxBlobSize {
		return fault.Limit.Errorf("one instance or header takes %d bytes, and the limit is %d", len(data), maxBlobSize)
	}
	b.store.changes.note(string(blobKey(hash))) // before the look, so that Collect keeps what that finds
	// Reading the stored blob back means that a damaged one is replaced, not shared with another version.
	if stored, err := b.store.uncheckedBlob(hash); err == nil && string(stored) == string(data) {
		return nil
	}
	return b.put(blobKey(hash), compress(data))
}

func (b *blobBatch) put(key, value []byte) error {
	b.mu.Lock()
	if b.changes == nil {
		b.changes = kv.Changes{}
	}
	b.changes[string(key)] = value
	b.size += len(value)
	full := b.size >= batchSize || len(b.changes) >= batchCount
	b.mu.Unlock()
	if full {
		return b.flush()
	}
	return nil
}

func (b *blobBatch) flush() error {
	b.mu.Lock()
	changes, size := b.changes, b.size
	b.changes, b.size = nil, 0
	b.mu.Unlock()
	if len(changes) == 0 {
		return nil
	}
	if err := b.store.RequireSpace(size); err != nil {
		return err
	}
	defer b.store.working.enter()()
	return b.store.commit(changes)
}
