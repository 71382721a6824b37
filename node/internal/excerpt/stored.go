package excerpt

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Stored is a graph in the store, of which only the packs that are asked for are read.
type Stored struct {
	store    *store.Store
	manifest graph.Manifest
	packs    map[int]*graph.Graph
}

// Open reads the manifest of a graph.
func Open(st *store.Store, digest graph.Hash) (*Stored, error) {
	data, err := st.Blob(digest)
	if err != nil {
		return nil, err
	}
	manifest, err := graph.ParseManifest(data)
	return &Stored{store: st, manifest: manifest, packs: map[int]*graph.Graph{}}, err
}

func (s *Stored) pack(place int) (g *graph.Graph, err error) {
	if s.packs[place] == nil {
		s.packs[place], err = graph.Unpack(graph.Manifest{Packs: s.manifest.Packs[place : place+1]}, s.store.Blob)
	}
	return s.packs[place], err
}

// placeOf returns the place of the pack that has an id, or would have it. There must be one.
func (s *Stored) placeOf(id part21.ID) (int, error) {
	low, high := 0, len(s.manifest.Packs)-1
	for low < high {
		middle := (low + high) / 2
		pack, err := s.pack(middle)
		if err != nil {
			return 0, err
		}
		if pack.MaxID() < id {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, nil
}

// Get returns the instance with an id.
func (s *Stored) Get(id part21.ID) (in part21.Instance, found bool, err error) {
	if len(s.manifest.Packs) == 0 {
		return in, false, nil
	}
	place, err := s.placeOf(id)
	if err != nil {
		return in, false, err
	}
	pack, err := s.pack(place)
	if err != nil {
		return in, false, err
	}
	in, found = pack.Get(id)
	return in, found, nil
}

// Apply stores the graph with a patch, in the very packs that storing all of it would give, and returns its digest.
// The graph must not be empty.
func (s *Stored) Apply(patch *Patch) (graph.Hash, error) {
	byPlace, err := s.split(patch)
	if err != nil {
		return graph.Hash{}, err
	}
	result, done := graph.Manifest{Header: s.manifest.Header}, 0
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		if place < done {
			continue
		}
		result.Packs = append(result.Packs, s.manifest.Packs[done:place]...)
		var packs []graph.Hash
		if packs, done, err = s.repack(place, byPlace); err != nil {
			return graph.Hash{}, err
		}
		result.Packs = append(result.Packs, packs...)
	}
	result.Packs = append(result.Packs, s.manifest.Packs[done:]...)
	return s.store.PutBlob(result.Bytes())
}

func (s *Stored) split(patch *Patch) (map[int]*Patch, error) {
	byPlace := map[int]*Patch{}
	patchOf := func(id part21.ID) (*Patch, error) {
		place, err := s.placeOf(id)
		if byPlace[place] == nil {
			byPlace[place] = &Patch{}
		}
		return byPlace[place], err
	}
	for _, in := range patch.Put {
		own, err := patchOf(in.ID)
		if err != nil {
			return nil, err
		}
		own.Put = append(own.Put, in)
	}
	for _, id := range patch.Removed {
		own, err := patchOf(id)
		if err != nil {
			return nil, err
		}
		own.Removed = append(own.Removed, id)
	}
	return byPlace, nil
}

// repack stores the packs from one place on, until one ends where it did before, and returns the place after that.
// An edit can move the end of a pack, and with it those that follow.
func (s *Stored) repack(first int, byPlace map[int]*Patch) (hashes []graph.Hash, end int, err error) {
	var run []part21.Instance
	for end = first; ; {
		pack, err := s.pack(end)
		if err != nil {
			return nil, 0, err
		}
		own := byPlace[end]
		if own != nil {
			pack = pack.Edit(own.Put, own.Removed)
		}
		run = append(run, pack.Instances()...)
		end++
		isLast := end == len(s.manifest.Packs)
		if own != nil && !isLast {
			continue
		}
		g, err := graph.New(part21.Header{}, run)
		if err != nil {
			return nil, 0, err
		}
		packed, _ := g.Pack(func(int, graph.Hash, []byte) error { return nil }) // only visit can fail
		if isLast || packed.Packs[len(packed.Packs)-1] == s.manifest.Packs[end-1] {
			_, err := s.store.PutGraph(g)
			return packed.Packs, end, err
		}
	}
}
