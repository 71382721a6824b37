package store

import (
	"errors"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// PutGraph durably stores a graph and returns its digest. Packs that the store holds already are shared.
func (s *Store) PutGraph(g *graph.Graph) (graph.Hash, error) {
	batch := blobBatch{store: s}
	manifest, err := g.Pack(func(_ int, hash graph.Hash, data []byte) error { return batch.add(hash, data) })
	if err != nil {
		return graph.Hash{}, err
	}
	digest := g.Digest()
	if err := batch.add(digest, manifest.Bytes()); err != nil {
		return graph.Hash{}, err
	}
	if err := batch.flush(); err != nil {
		return graph.Hash{}, err
	}
	_, err = s.graphs.get(digest, func() (*graph.Graph, error) { return g, nil })
	return digest, err
}

// Graph returns the graph with a digest. Graphs in recent use stay in memory, with what graph.Memo holds for them.
func (s *Store) Graph(digest graph.Hash) (*graph.Graph, error) {
	return s.graphs.get(digest, func() (*graph.Graph, error) {
		manifest, err := s.manifest(digest)
		if err != nil {
			return nil, err
		}
		return graph.Unpack(manifest, s.uncheckedBlob)
	})
}

// Compressed returns a graph as it is stored, without decoding it.
func (s *Store) Compressed(digest graph.Hash) (c graph.Compressed, err error) {
	c.Manifest, err = s.manifest(digest)
	for i := 0; i < len(c.Packs) && err == nil; i++ {
		var frame []byte
		frame, err = s.frame(c.Packs[i])
		c.Frames = append(c.Frames, frame)
	}
	return c, err
}

// PutCompressed durably stores a graph whose frames the caller has checked against their hashes.
func (s *Store) PutCompressed(c graph.Compressed) error {
	batch, manifest := blobBatch{store: s}, c.Bytes()
	for i, frame := range c.Frames {
		if err := batch.put(blobKey(c.Packs[i]), frame); err != nil {
			return err
		}
	}
	return errors.Join(batch.add(graph.HashOf(manifest), manifest), batch.flush())
}

func (s *Store) manifest(digest graph.Hash) (graph.Manifest, error) {
	data, err := s.Blob(digest)
	if err != nil {
		return graph.Manifest{}, err
	}
	return graph.ParseManifest(data)
}
