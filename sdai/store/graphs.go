package store

import "github.com/stepmesh/stepmesh/sdai/graph"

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

func (s *Store) manifest(digest graph.Hash) (graph.Manifest, error) {
	data, err := s.Blob(digest)
	if err != nil {
		return graph.Manifest{}, err
	}
	return graph.ParseManifest(data)
}
