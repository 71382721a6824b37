package store

import (
	"fmt"
	"io"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// A stream is bytes of any length: blobs of streamChunkSize, and one blob that lists their hashes and names the whole.
const streamChunkSize = 2 << 20

// PutStream durably stores all that r yields and returns the stream's name.
func (s *Store) PutStream(r io.Reader) (graph.Hash, error) {
	batch := blobBatch{store: s}
	var list []byte
	chunk := make([]byte, streamChunkSize)
	for {
		n, err := fill(r, chunk)
		if err != nil {
			return graph.Hash{}, err
		}
		if n == 0 {
			break
		}
		hash := graph.HashOf(chunk[:n])
		list = append(list, hash[:]...)
		if err := batch.add(hash, chunk[:n]); err != nil {
			return graph.Hash{}, err
		}
	}
	name := graph.HashOf(list)
	if err := batch.add(name, list); err != nil {
		return graph.Hash{}, err
	}
	return name, batch.flush()
}

// fill is io.ReadFull, except that it tells a short stream from a reader that itself reports an unexpected end.
func fill(r io.Reader, chunk []byte) (n int, err error) {
	for n < len(chunk) && err == nil {
		var read int
		read, err = r.Read(chunk[n:])
		n += read
	}
	if err == io.EOF {
		err = nil
	}
	return n, err
}

// CopyStream writes a stream to w, checking each chunk before it does.
func (s *Store) CopyStream(w io.Writer, name graph.Hash) error {
	chunks, err := s.streamChunks(name)
	if err != nil {
		return err
	}
	for _, hash := range chunks {
		chunk, err := s.Blob(hash)
		if err != nil {
			return err
		}
		if _, err := w.Write(chunk); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) streamChunks(name graph.Hash) (chunks []graph.Hash, err error) {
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
