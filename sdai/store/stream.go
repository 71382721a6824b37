package store

import (
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// A stream is bytes of any length: blobs of streamChunkSize, and one blob that lists their hashes and names the whole.
const streamChunkSize = 2 << 20

// PendingStream collects bytes for PutStream. It compresses them in the background and keeps them in memory, so one
// that is dropped has stored nothing. The zero value is ready.
type PendingStream struct {
	filling, spare []byte
	compressing    rescue.Team
	list           []byte
	frames         [][]byte
}

// Write implements io.Writer. It never fails.
func (p *PendingStream) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		if cap(p.filling) == 0 {
			p.filling = make([]byte, 0, streamChunkSize)
		}
		n := min(len(rest), streamChunkSize-len(p.filling))
		p.filling, rest = append(p.filling, rest[:n]...), rest[n:]
		if len(p.filling) == streamChunkSize {
			p.endChunk()
		}
	}
	return len(data), nil
}

func (p *PendingStream) endChunk() {
	p.compressing.Wait()
	chunk := p.filling
	p.filling, p.spare = p.spare[:0], chunk
	p.compressing.Go(func() {
		hash := graph.HashOf(chunk)
		p.list = append(p.list, hash[:]...)
		p.frames = append(p.frames, compress(chunk))
	})
}

// name ends the stream, and returns its name.
func (p *PendingStream) name() graph.Hash {
	if len(p.filling) > 0 {
		p.endChunk()
	}
	p.compressing.Wait()
	return graph.HashOf(p.list)
}

// HasStream returns the name of what was written to p, and whether that was stored before, be it damaged since.
// Nothing more may be written to p.
func (s *Store) HasStream(p *PendingStream) (name graph.Hash, found bool, err error) {
	name = p.name()
	list, err := s.get(blobKey(name))
	return name, list != nil, err
}

// PutStream durably stores what was written to p, and returns the stream's name.
func (s *Store) PutStream(p *PendingStream) (graph.Hash, error) {
	name := p.name()
	batch := blobBatch{store: s}
	for i, frame := range p.frames {
		if err := batch.put(blobKey(graph.Hash(p.list[i*len(name):])), frame); err != nil {
			return graph.Hash{}, err
		}
	}
	if err := batch.put(blobKey(name), compress(p.list)); err != nil {
		return graph.Hash{}, err
	}
	*p = PendingStream{}
	return name, batch.flush()
}

// StreamChunks returns the blobs that make up a stream, in order.
func (s *Store) StreamChunks(name graph.Hash) (chunks []graph.Hash, err error) {
	list, err := s.Blob(name)
	if err != nil {
		return nil, err
	}
	if len(list)%len(name) != 0 {
		return nil, fmt.Errorf("%w: %s is not a stream", graph.ErrDamaged, name)
	}
	for hash := range slices.Chunk(list, len(name)) {
		chunks = append(chunks, graph.Hash(hash))
	}
	return chunks, nil
}
