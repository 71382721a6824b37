package models

import (
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// DropOriginals forgets the imported files of all but the newest versions of each model. A negative number keeps all.
func (svc *Service) DropOriginals(keep int) error {
	if keep < 0 {
		return nil
	}
	models, err := store.Models.ReadAll(svc.store, nil)
	if err != nil {
		return err
	}
	for _, model := range models {
		err := svc.store.Update(func(tx *store.Tx) error {
			seen := 0
			return store.Versions.Scan(tx, store.Range{Prefix: model.Key(), Reverse: true}, func(key store.Key, v store.Version) error {
				seen++
				if seen <= keep || len(v.Originals) == 0 {
					return nil
				}
				v.Originals = nil
				return store.Versions.Put(tx, key, v)
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// OriginalChunk reads a piece of an imported file. A partial view has none.
func (s *Snapshot) OriginalChunk(request api.OriginalRequest) (chunk api.OriginalChunk, err error) {
	if s.Version.Partial || request.File < 0 || request.File >= len(s.Version.Originals) {
		return chunk, fault.NotFound.Errorf("the imported file of %s@%d is not available: export without --original",
			s.Name, s.Version.Number)
	}
	for _, original := range s.Version.Originals {
		chunk.Files = append(chunk.Files, original.Name)
	}
	hashes, err := s.svc.store.StreamChunks(s.Version.Originals[request.File].Stream)
	if err == nil && request.Chunk >= 0 && request.Chunk < len(hashes) {
		chunk.Data, err = s.svc.store.Blob(hashes[request.Chunk])
	}
	if err != nil {
		return chunk, s.ExplainDamage(s.Version.Number, err)
	}
	chunk.Instances, chunk.Last, chunk.Chunks = s.Version.Instances, request.Chunk >= len(hashes)-1, len(hashes)
	return chunk, nil
}
