package federation

import (
	"context"
	"encoding/json"
	"math"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// deltaRequest asks for one chunk of the delta from what the partner holds to a version.
type deltaRequest struct {
	Ref      string     `json:"ref"`
	Have     int        `json:"have,omitempty"`
	HaveHash graph.Hash `json:"have_hash,omitzero"`
	Chunk    int        `json:"chunk,omitempty"`
	// Ranges asks for no data if there are several chunks, because the partner will fetch ranges. Older owners send it anyway.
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
	based    bool // on what the partner holds
	diverged bool // the owner has another version under that number, or never had one
	extras   models.CopyExtras
	size     int        // of the whole delta, which is 0 if the partner holds the version
	hash     graph.Hash // of the whole, if it has several chunks
	data     []byte
}

func (d *deltaChunk) MarshalBinary() ([]byte, error) {
	extras, err := json.Marshal(d.extras)
	w := models.AppendVersion(nil,
		d.version).Bytes(d.version.Signature).Text(d.epoch).Bool(d.based).Bool(d.diverged).Bytes(extras).Int(d.size)
	if d.size > deltaChunkSize {
		w = w.Fixed(d.hash[:])
	}
	return w.Fixed(d.data), err
}

func (d *deltaChunk) UnmarshalBinary(data []byte) error {
	r := wire.NewReader(data)
	d.version = models.ReadVersion(r)
	d.version.Signature, d.epoch, d.based, d.diverged = r.Bytes(), r.Text(), r.Bool(), r.Bool()
	extras := r.Bytes()
	d.size = r.Int(maxDeltaBytes)
	if d.size > deltaChunkSize {
		r.Fixed(d.hash[:])
	}
	d.data = r.Rest()
	if err := r.Close(); err != nil {
		return err
	}
	return json.Unmarshal(extras, &d.extras)
}

// deltaChunkSize leaves room in one message for the rest of a deltaChunk.
const deltaChunkSize = broker.ChunkSize - 16<<10

// maxDeltaBytes is more than the largest file makes. Memory is what bounds a pull.
const maxDeltaBytes = min(1<<40, math.MaxInt)

// largestRange is a small share of what a node holds for one partner, so that several pulls fit.
const largestRange = 32 << 20

var (
	getDelta      = newOperation(peerSpec{name: "pull"}, answerDelta)
	getDeltaRange = newOperation(peerSpec{name: "pull-range"}, answerRange)
)

// deltaEnds are the version that a request names, and the one that the partner holds if that can be a base.
type deltaEnds struct {
	history      *models.History
	base, target store.Version
	diverged     bool
}

func endsOf(ctx context.Context, a *sharing.Views, request deltaRequest) (ends deltaEnds, err error) {
	h, selector, err := a.Open(ctx, request.Ref)
	if err != nil {
		return ends, err
	}
	ends.history = h
	if ends.target, err = h.Resolve(selector); err != nil {
		return ends, err
	}
	a.Touch(h.Name, ends.target.Number)
	// A base counts only if it is in this partner's own history, so a guess at a hash confirms nothing.
	held, found, err := h.Numbered(request.Have)
	based := found && held.Graph == request.HaveHash
	if based {
		ends.base = held
	}
	ends.diverged = found && !based && !request.HaveHash.IsZero() || request.Have > h.LastVersion
	return ends, err
}

func answerDelta(ctx context.Context, a *sharing.Views, request deltaRequest) (deltaChunk, error) {
	ends, err := endsOf(ctx, a, request)
	if err != nil {
		return deltaChunk{}, err
	}
	h := ends.history
	d := deltaChunk{version: ends.target, epoch: h.Viewer.Epoch, based: ends.base.Number > 0, diverged: ends.diverged}
	if request.Chunk == 0 {
		if d.extras, err = h.ExtrasForPartner(d.version); err != nil {
			return d, err
		}
	}
	if d.based && ends.base.Graph == d.version.Graph {
		return d, nil
	}
	whole, err := h.DeltaBetween(ctx, ends.base, ends.target)
	d.size, d.hash = len(whole.Data), whole.Hash
	if !request.Ranges || d.size <= deltaChunkSize {
		start := min(max(request.Chunk, 0), d.size/deltaChunkSize) * deltaChunkSize
		d.data = whole.Data[start:min(d.size, start+deltaChunkSize)]
	}
	return d, err
}

func answerRange(ctx context.Context, a *sharing.Views, request rangeRequest) (deltaRange, error) {
	ends, err := endsOf(ctx, a, request.deltaRequest)
	if err != nil {
		return nil, err
	}
	whole, err := ends.history.DeltaBetween(ctx, ends.base, ends.target)
	if err != nil {
		return nil, err
	}
	if whole.Hash != request.Hash {
		return nil, errDeltaChanged(ends.history.Name)
	}
	rest := whole.Data[min(max(request.Offset, 0), len(whole.Data)):]
	return rest[:min(len(rest), largestRange, a.ResultBytes())], nil
}
