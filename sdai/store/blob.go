package store

import (
	"errors"
	"fmt"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/klauspost/compress/zstd"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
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

func (s *Store) uncheckedBlob(hash graph.Hash) (data []byte, err error) {
	err = s.readFrame(hash, func(frame []byte) (err error) {
		data, err = decoder().DecodeAll(frame, nil)
		return err
	})
	return data, err
}

// readFrame passes a blob to use as it is stored. Badger has checked its checksum.
func (s *Store) readFrame(hash graph.Hash, use func([]byte) error) error {
	err := s.view(func(txn *badger.Txn) error {
		item, err := txn.Get(blobKey(hash))
		if err != nil {
			return err
		}
		return item.Value(func(frame []byte) error {
			if len(frame) == 0 { // how Badger reports a value that fails its checksum
				return errors.New("it cannot be read")
			}
			return use(frame)
		})
	})
	if err != nil && !errors.Is(err, badger.ErrDBClosed) {
		return fmt.Errorf("%w: blob %s: %w", graph.ErrDamaged, hash, err)
	}
	return err
}

// blobBatch writes blobs a few megabytes to a transaction. It is safe for concurrent use.
type blobBatch struct {
	store   *Store
	mu      sync.Mutex
	entries []*badger.Entry
	size    int
}

func (b *blobBatch) add(hash graph.Hash, data []byte) error {
	if len(data) > maxBlobSize {
		return fault.Limit.Errorf("one instance or header takes %d bytes, and the limit is %d", len(data), maxBlobSize)
	}
	// Reading the stored blob back means that a damaged one is replaced, not shared with another version.
	if stored, err := b.store.uncheckedBlob(hash); err == nil && string(stored) == string(data) {
		return nil
	}
	return b.addEntry(blobEntry(hash, data))
}

func blobEntry(hash graph.Hash, data []byte) *badger.Entry {
	return badger.NewEntry(blobKey(hash), encoder().EncodeAll(data, make([]byte, 0, len(data)/4)))
}

func (b *blobBatch) addEntry(entry *badger.Entry) error {
	b.mu.Lock()
	b.entries = append(b.entries, entry)
	b.size += len(entry.Value)
	full := b.size >= batchSize || len(b.entries) >= batchCount
	b.mu.Unlock()
	if full {
		return b.flush()
	}
	return nil
}

func (b *blobBatch) flush() error {
	b.mu.Lock()
	entries, size := b.entries, b.size
	b.entries, b.size = nil, 0
	b.mu.Unlock()
	if len(entries) == 0 {
		return nil
	}
	if err := b.store.RequireSpace(size); err != nil {
		return err
	}
	defer b.store.reading.enter()()
	return b.store.db.Update(func(txn *badger.Txn) error {
		for _, entry := range entries {
			if err := txn.SetEntry(entry); err != nil {
				return err
			}
		}
		return nil
	})
}
