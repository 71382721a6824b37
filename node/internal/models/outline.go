package models

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// DropUnusedOutlines deletes the outlines that no version has.
func (svc *Service) DropUnusedOutlines() error {
	versions, err := store.Versions.ReadAll(svc.store, nil)
	if err != nil {
		return err
	}
	used := map[string]bool{}
	for _, version := range versions {
		used[version.Graph.String()] = true
	}
	err = storage.Prune(svc.store, outlineHashes, func(key store.Key, hash graph.Hash) bool {
		live := used[key[0]] && slices.Equal(key[1:], store.Key{outline.Format})
		used[hash.String()] = used[hash.String()] || live
		return !live
	})
	if err != nil {
		return err
	}
	return storage.Prune(svc.store, outlines, func(key store.Key, _ *outline.Outline) bool { return !used[key[0]] })
}

// Most versions of a model have the same outline, which is stored once.
var (
	outlineHashes = store.Table[graph.Hash]("outline-hashes") // by outlineKey
	outlines      = store.Table[*outline.Outline]("outlines") // by their hash
)

func outlineKey(digest graph.Hash) store.Key { return store.Key{digest.String(), outline.Format} }

// storeOutline returns the write that stores the outline of a graph.
func storeOutline(digest graph.Hash, o *outline.Outline) storage.Write {
	text, _ := json.Marshal(o) // if it cannot be, Put says so
	hash := graph.HashOf(text)
	return func(tx *store.Tx) (err error) {
		if _, found, _ := outlines.Get(tx, store.Key{hash.String()}); !found {
			err = outlines.Put(tx, store.Key{hash.String()}, o)
		}
		if err != nil {
			return err
		}
		return outlineHashes.Put(tx, outlineKey(digest), hash)
	}
}

type outlineCache struct {
	mu       sync.Mutex
	byDigest map[graph.Hash]*outline.Outline
	parts    int
}

const maxCachedParts = 200_000

// Outline returns the outline of a version. It is derived on first use, stored, and kept in memory.
func (h *History) Outline(version store.Version) (*outline.Outline, error) {
	cache := &h.svc.outlines
	cache.mu.Lock()
	o := cache.byDigest[version.Graph]
	cache.mu.Unlock()
	if o != nil {
		return o, nil
	}
	hash, _, _ := outlineHashes.Read(h.svc.store, outlineKey(version.Graph)) // with none, no outline is found
	o, found, err := outlines.Read(h.svc.store, store.Key{hash.String()})
	if err != nil || !found {
		s, err := h.LoadNumber(context.Background(), version.Number)
		if err != nil {
			return nil, err
		}
		o = outline.Of(s.Graph())
		_ = h.svc.store.Update(storeOutline(version.Graph, o)) // a node with a full disk derives it again next time
	}
	for _, part := range o.Parts {
		o.Folded = append(o.Folded, outline.Fold(part.Number+"\n"+part.Name+"\n"+part.Description))
	}
	cache.mu.Lock()
	defer cache.mu.Unlock()
	cache.parts += len(o.Parts) + 10
	if cache.byDigest == nil || cache.parts > maxCachedParts {
		cache.byDigest, cache.parts = map[graph.Hash]*outline.Outline{}, len(o.Parts)
	}
	cache.byDigest[version.Graph] = o
	return o, nil
}

// OutlineVersion stages the outline of a version, so that the first search need not derive it.
func (*Service) OutlineVersion(_ context.Context, _ *op.Call, v *NewVersion) error {
	v.Stage(storeOutline(v.Version.Graph, outline.Of(v.Graph())))
	return nil
}

// LinkedOutline returns the outline of the version that a selector names, with its links.
func (h *History) LinkedOutline(selector string) (o outline.Linked, err error) {
	version, err := h.Resolve(selector)
	if err != nil {
		return o, err
	}
	o.Source = h.SourceOf(version)
	if o.Outline, err = h.Outline(version); err != nil {
		return o, err
	}
	o.Links, o.Gone, err = h.Links(version)
	return o, err
}
