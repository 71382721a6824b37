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
	// Ranges asks for no data if there are several chunks, because the asker will fetch ranges. Older owners send it anyway.
	Ranges bool `json:"ranges,omitempty"`
}

// rangeRequest asks for the delta with a hash from an offset on, or as much of that as one answer may hold.
type rangeRequest struct {
	deltaRequest
	Hash   graph.Hash `json:"hash"`
	Offset int        `json:"offset"`
}

// deltaRange travels as it is.
type deltaRange []byte

func (r *deltaRange) MarshalBinary() ([]byte, error) { return *r, nil }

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

// largestRange is a small share of what a node holds for one partner, so that several pulls fit.
const largestRange = 32 << 20

var (
	getDelta      = definePeer(peerSpec{name: "pull"}, (*asker).delta)
	getDeltaRange = definePeer(peerSpec{name: "pull-range"}, (*asker).deltaRange)
)

// deltaEnds are the version that a request names, and the one that the asker holds if that can be a base.
type deltaEnds struct {
	history      *history
	base, target store.Version
	diverged     bool
}

func (a *asker) deltaEnds(ctx context.Context, request deltaRequest) (ends deltaEnds, err error) {
	h, selector, err := a.open(ctx, request.Ref)
	if err != nil {
		return ends, err
	}
	ends.history = h
	if ends.target, err = h.version(selector); err != nil {
		return ends, err
	}
	a.touch(h.Name, ends.target.Number)
	// A base counts only if it is in this partner's own history, so a guess at a hash confirms nothing.
	held, found, err := store.Versions.Read(a.node.store, h.VersionKey(request.Have))
	based := found && held.Graph == request.HaveHash
	if based {
		ends.base = held
	}
	ends.diverged = found && !based && !request.HaveHash.IsZero() || request.Have > h.LastVersion
	return ends, err
}

func (a *asker) delta(ctx context.Context, request deltaRequest) (deltaChunk, error) {
	ends, err := a.deltaEnds(ctx, request)
	if err != nil {
		return deltaChunk{}, err
	}
	h := ends.history
	d := deltaChunk{version: ends.target, epoch: h.grant.Epoch, based: ends.base.Number > 0, diverged: ends.diverged}
	if request.Chunk == 0 {
		if d.extras, err = h.copyExtras(d.version); err != nil {
			return d, err
		}
	}
	if d.based && ends.base.Graph == d.version.Graph {
		return d, nil
	}
	whole, err := h.deltaBetween(ctx, ends.base, ends.target)
	d.size, d.hash = len(whole.data), whole.hash
	if !request.Ranges || d.size <= deltaChunkSize {
		start := min(max(request.Chunk, 0), d.size/deltaChunkSize) * deltaChunkSize
		d.data = whole.data[start:min(d.size, start+deltaChunkSize)]
	}
	return d, err
}

func (a *asker) deltaRange(ctx context.Context, request rangeRequest) (deltaRange, error) {
	ends, err := a.deltaEnds(ctx, request.deltaRequest)
	if err != nil {
		return nil, err
	}
	whole, err := ends.history.deltaBetween(ctx, ends.base, ends.target)
	if err != nil {
		return nil, err
	} else if whole.hash != request.Hash {
		return nil, errDeltaChanged(ends.history.Name)
	}
	rest := whole.data[min(max(request.Offset, 0), len(whole.data)):]
	return rest[:min(len(rest), largestRange, a.node.mesh.Limits(a.partner.ID).ResultBytes)], nil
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
