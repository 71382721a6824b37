package store

import (
	"encoding/json"
	"errors"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

var (
	allRecords  = kv.Range{Prefix: []byte{tablePrefix}}
	allBlobKeys = kv.Range{Prefix: []byte{blobPrefix}, KeysOnly: true}
)

type blobSet map[graph.Hash]bool

func (b blobSet) add(hashes ...graph.Hash) {
	for _, hash := range hashes {
		b[hash] = true
	}
}

// addBlobs adds the blobs that a pin names.
func (s *Store) addBlobs(blobs blobSet, p Pin) error {
	for _, digest := range p.Graphs {
		if !blobs[digest] {
			manifest, err := s.manifest(digest)
			if err != nil {
				return err
			}
			blobs.add(append(manifest.Packs, digest)...)
		}
	}
	for _, name := range p.Streams {
		chunks, err := s.StreamChunks(name)
		if err != nil {
			return err
		}
		blobs.add(append(chunks, name)...)
	}
	blobs.add(p.Blobs...)
	return nil
}

func pinOf(key, value []byte) (p Pin, err error) {
	if lossOf(key).Table == string(Pins) {
		err := json.Unmarshal(value, &p)
		return p, err
	}
	var v Version
	err = json.Unmarshal(value, &v)
	p.Graphs = []graph.Hash{v.Graph}
	for _, original := range v.Originals {
		p.Streams = append(p.Streams, original.Stream)
	}
	return p, err
}

// eachRoot visits the versions and pins. Its function add adds the blobs that one names, and says whether those are all.
func (s *Store) eachRoot(tx *Tx, visit func(key []byte, add func(blobSet) (whole bool))) error {
	var failure error
	for _, prefix := range [][]byte{Versions.encodeKey(nil), Pins.encodeKey(nil)} {
		err := tx.snapshot.Scan(kv.Range{Prefix: prefix}, func(key, value []byte) error {
			visit(key, func(blobs blobSet) bool {
				p, err := pinOf(key, value)
				if err != nil {
					return false
				}
				err = s.addBlobs(blobs, p)
				if !errors.Is(err, graph.ErrDamaged) {
					failure = err
				}
				return err == nil
			})
			return failure
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// namedBlobs returns the blobs that versions and pins name. If that is not whole, any other blob may be named too.
func (s *Store) namedBlobs(tx *Tx) (named blobSet, whole bool, err error) {
	named, whole = blobSet{}, true
	err = s.eachRoot(tx, func(_ []byte, add func(blobSet) bool) { whole = add(named) && whole })
	return named, whole, err
}

// rootsThatLack returns the versions and pins that name a blob that is not sound.
func (s *Store) rootsThatLack(tx *Tx, isSound func(graph.Hash) bool) (losses []Loss, err error) {
	err = s.eachRoot(tx, func(key []byte, add func(blobSet) bool) {
		blobs := blobSet{}
		whole := add(blobs)
		for hash := range blobs {
			whole = whole && isSound(hash)
		}
		if !whole {
			losses = append(losses, lossOf(key))
		}
	})
	return losses, err
}

// copyAll passes put the records and blobs of a snapshot, and returns the keys of the blobs that it skips because nothing
// names them. A damaged value is passed as an empty one.
func (s *Store) copyAll(tx *Tx, unnamedToo bool, put func(key, value []byte) error) (losses []Loss, skipped []string, err error) {
	unread, whole, err := s.namedBlobs(tx)
	if err != nil {
		return nil, nil, err
	}
	err = tx.snapshot.Scan(allBlobKeys, func(key, _ []byte) error {
		hash := graph.Hash(key[1:])
		if !unread[hash] && whole && !unnamedToo {
			skipped = append(skipped, string(key))
			return nil
		}
		value, err := tx.snapshot.Get(key)
		if err != nil {
			return err
		}
		if len(value) > 0 {
			delete(unread, hash)
		}
		return put(key, value)
	})
	if err == nil && (len(unread) > 0 || !whole) {
		losses, err = s.rootsThatLack(tx, func(hash graph.Hash) bool { return !unread[hash] })
	}
	if err != nil {
		return nil, nil, err
	}
	err = tx.snapshot.Scan(allRecords, func(key, value []byte) error {
		if loss := lossOf(key); len(value) == 0 && loss.Table != string(Versions) && loss.Table != string(Pins) {
			losses = append(losses, loss)
		}
		return put(key, value)
	})
	return losses, skipped, err
}
