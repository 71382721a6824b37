package node

import (
	"context"
	"encoding/json"
	"math"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// deltaRequest asks for one chunk of the delta from what the asker holds to a version.
type deltaRequest struct {
	Ref      string     `json:"ref"`
	Have     int        `json:"have,omitempty"`
	HaveHash graph.Hash `json:"have_hash,omitzero"`
	Chunk    int        `json:"chunk,omitempty"`
}

// deltaChunk is binary, because it is all the overhead of a small pull. Only the first has more than data.
type deltaChunk struct {
	version  store.Version
	epoch    string
	based    bool // on what the asker holds
	diverged bool // the owner has another version under that number, or never had one
	extras   copyExtras
	size     int        // of the whole delta, which is 0 if the asker holds the version
	hash     graph.Hash // of the whole, if it has several chunks
	data     []byte
}

// copyExtras is what a copy holds besides its versions.
type copyExtras struct {
	Releases map[string]int `json:"releases,omitempty"`
	Links    []partLink     `json:"links,omitempty"`
	Schema   graph.Hash     `json:"schema,omitzero"`
	Write    bool           `json:"write,omitempty"`
}

func (d *deltaChunk) MarshalBinary() ([]byte, error) {
	extras, err := json.Marshal(d.extras)
	w := appendVersion(nil, d.version).Bytes(d.version.Signature).Text(d.epoch).Bool(d.based).Bool(d.diverged).Bytes(extras).Int(d.size)
	if d.size > deltaChunkSize {
		w = w.Fixed(d.hash[:])
	}
	return w.Fixed(d.data), err
}

func (d *deltaChunk) UnmarshalBinary(data []byte) error {
	r := wire.NewReader(data)
	d.version = readVersion(r)
	d.version.Signature, d.epoch, d.based, d.diverged = r.Bytes(), r.Text(), r.Bool(), r.Bool()
	extras := r.Bytes()
	if d.size = r.Int(math.MaxInt32); d.size > deltaChunkSize {
		r.Fixed(d.hash[:])
	}
	d.data = r.Rest()
	return firstError(r.Close(), json.Unmarshal(extras, &d.extras))
}

// deltaChunkSize leaves room in one message for the rest of a deltaChunk.
const deltaChunkSize = broker.ChunkSize - 16<<10

var getDelta = definePeer(peerSpec{name: "pull"}, (*asker).delta)

func (a *asker) delta(ctx context.Context, request deltaRequest) (d deltaChunk, err error) {
	h, selector, err := a.open(ctx, request.Ref)
	if err != nil {
		return d, err
	}
	if d.version, err = h.version(selector); err != nil {
		return d, err
	}
	a.touch(h.Name, d.version.Number)
	// A base counts only if it is in this partner's own history, so a guess at a hash confirms nothing.
	held, found, err := store.Versions.Read(a.node.store, h.VersionKey(request.Have))
	if err != nil {
		return d, err
	}
	d.epoch, d.based = h.grant.Epoch, found && held.Graph == request.HaveHash
	d.diverged = found && !d.based && !request.HaveHash.IsZero() || request.Have > h.LastVersion
	if request.Chunk == 0 {
		if d.extras, err = h.copyExtras(d.version); err != nil {
			return d, err
		}
	}
	if d.based && held.Graph == d.version.Graph {
		return d, nil
	} else if !d.based {
		held = store.Version{}
	}
	whole, err := h.deltaBetween(ctx, held, d.version)
	start := min(max(request.Chunk, 0), len(whole.data)/deltaChunkSize) * deltaChunkSize
	d.size, d.hash, d.data = len(whole.data), whole.hash, whole.data[start:min(len(whole.data), start+deltaChunkSize)]
	return d, err
}

type hashedDelta struct {
	data []byte
	hash graph.Hash
}

// recentDeltas holds each delta for a while, since it is asked for a chunk at a time, and by several partners.
type recentDeltas struct{ byEnds sync.Map }

const deltaLife = 20 * time.Second

func (h *history) deltaBetween(ctx context.Context, base, target store.Version) (hashedDelta, error) {
	type entry struct {
		get    func() (hashedDelta, error)
		expiry *time.Timer
	}
	recent, ends := stateOf[recentDeltas](h.node), [2]graph.Hash{base.Graph, target.Graph}
	fresh := &entry{get: sync.OnceValues(func() (hashedDelta, error) {
		data, err := h.makeDelta(ctx, base, target)
		return hashedDelta{data, graph.HashOf(data)}, err
	})}
	fresh.expiry = time.AfterFunc(deltaLife, func() { recent.byEnds.CompareAndDelete(ends, fresh) })
	held, _ := recent.byEnds.LoadOrStore(ends, fresh)
	e := held.(*entry)
	fresh.expiry.Stop()
	e.expiry.Stop()
	delta, err := e.get()
	if e.expiry.Reset(deltaLife); err != nil {
		recent.byEnds.CompareAndDelete(ends, e)
	}
	return delta, err
}

func (h *history) makeDelta(ctx context.Context, base, target store.Version) ([]byte, error) {
	if base.Number == 0 {
		whole, err := h.node.store.Compressed(target.Graph)
		if err != nil {
			return nil, h.explainDamage(target.Number, err)
		}
		return replication.DeltaOf(whole), nil
	}
	from, err := h.loadNumber(ctx, base.Number)
	if err != nil {
		return nil, err
	}
	to, err := h.loadNumber(ctx, target.Number)
	if err != nil {
		return nil, err
	}
	return replication.Delta(from.graph, to.graph), nil
}

func (h *history) copyExtras(version store.Version) (extras copyExtras, err error) {
	extras.Releases, extras.Write = h.Releases, h.grant.Terms.Write
	if extras.Schema, err = h.schemaHash(version); err == nil {
		extras.Links, err = h.links(version)
	}
	return extras, err
}
