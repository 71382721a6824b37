package models

import (
	"context"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// HashedDelta is a delta with the hash by which a transfer is resumed.
type HashedDelta struct {
	Data []byte
	Hash graph.Hash
}

const deltaLife = 20 * time.Second

// DeltaBetween returns the delta from one version to another, or from nothing if base is zero.
func (h *History) DeltaBetween(ctx context.Context, base, target store.Version) (HashedDelta, error) {
	type entry struct {
		get    func() (HashedDelta, error)
		expiry *time.Timer
	}
	recent, ends := &h.svc.deltas, [2]graph.Hash{base.Graph, target.Graph}
	if _, made := recent.Load(ends); !made {
		if err := memory.Reserve(ctx, roomForDelta(base, target)); err != nil {
			return HashedDelta{}, err
		}
	}
	alive, expire := context.WithCancel(context.Background())
	fresh := &entry{get: sync.OnceValues(func() (HashedDelta, error) {
		// Other calls wait for this one's result.
		defer memory.Hurry(ctx)()
		data, err := h.makeDelta(context.WithoutCancel(ctx), base, target)
		context.AfterFunc(alive, memory.Keep(ctx, int64(len(data))))
		return HashedDelta{data, graph.HashOf(data)}, err
	})}
	fresh.expiry = time.AfterFunc(deltaLife, func() {
		recent.CompareAndDelete(ends, fresh)
		expire()
	})
	held, _ := recent.LoadOrStore(ends, fresh)
	e := held.(*entry)
	fresh.expiry.Stop()
	e.expiry.Stop()
	delta, err := e.get()
	if e.expiry.Reset(deltaLife); err != nil {
		recent.CompareAndDelete(ends, e)
	}
	return delta, err
}

func roomForDelta(base, target store.Version) int64 {
	if base.Number == 0 {
		return graphsize.Guess(target.Instances) / 4 // its packs stay compressed
	}
	return graphsize.ToWorkOn(max(base.Instances, target.Instances))
}

func (h *History) makeDelta(ctx context.Context, base, target store.Version) ([]byte, error) {
	if base.Number == 0 {
		whole, err := h.svc.store.Compressed(target.Graph)
		if err != nil {
			return nil, h.ExplainDamage(target.Number, err)
		}
		return replication.DeltaOf(whole), nil
	}
	from, err := h.LoadNumber(ctx, base.Number)
	if err != nil {
		return nil, err
	}
	to, err := h.LoadNumber(ctx, target.Number)
	if err != nil {
		return nil, err
	}
	return replication.Delta(from.Graph(), to.Graph()), nil
}
