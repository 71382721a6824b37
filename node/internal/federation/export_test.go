package federation

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

type (
	DeltaRequest = deltaRequest
	RangeRequest = rangeRequest
)

var (
	GetDelta      = getDelta
	GetDeltaRange = getDeltaRange
)

func NewRangeRequest(ref string, hash graph.Hash, offset int) RangeRequest {
	return rangeRequest{deltaRequest: deltaRequest{Ref: ref}, Hash: hash, Offset: offset}
}

func (d *deltaChunk) IsBased() bool { return d.based }

// NewWriter declares a partner's request that writes, and does some work.
func NewWriter(name string, work func() error) Handler {
	return newOperation(peerSpec{name: name, writes: true}, func(context.Context, *sharing.Views, struct{}) (struct{}, error) {
		return struct{}{}, work()
	})
}

func (svc *Service) RunOnce(ctx context.Context, task Task) error {
	return svc.runOnce(ctx, "test", task)
}

// Piece is what a faulty owner may change of its answer to a request for a chunk.
type Piece struct {
	Size int
	Hash graph.Hash
	Data []byte
}

// SpoilChunks makes the node a faulty owner. Without ranges, it answers as the releases before them did.
func (svc *Service) SpoilChunks(ranges bool, spoil func(number int, piece *Piece)) {
	answer := func(ctx context.Context, views *sharing.Views, request deltaRequest) (deltaChunk, error) {
		request.Ranges = ranges
		chunk, err := answerDelta(ctx, views, request)
		piece := Piece{Size: chunk.size, Hash: chunk.hash, Data: slices.Clone(chunk.data)}
		spoil(request.Chunk, &piece)
		chunk.size, chunk.hash, chunk.data = piece.Size, piece.Hash, piece.Data
		return chunk, err
	}
	svc.handlers[getDelta.Name()] = newOperation(getDelta.spec, answer)
}

// SpoilRanges makes the node a faulty owner.
func (svc *Service) SpoilRanges(spoil func(data []byte) []byte) {
	answer := func(ctx context.Context, views *sharing.Views, request rangeRequest) (deltaRange, error) {
		data, err := answerRange(ctx, views, request)
		return spoil(slices.Clone(data)), err
	}
	svc.handlers[getDeltaRange.Name()] = newOperation(getDeltaRange.spec, answer)
}
