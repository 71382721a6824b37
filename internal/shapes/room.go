package shapes

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// The lines and triangles of a scene may take freeSceneBytes plus maxSceneRatio times what its model does. Patterns of
// patterns go past any ratio.
const (
	freeSceneBytes = 64 << 20
	maxSceneRatio  = 16
)

// The memory of a scene, as arrays that grow and are then copied into an answer.
const (
	sceneCopies = 4
	placedBytes = 400
)

// room is the memory that is left for a scene. When it runs out, or the caller leaves, it ends the work.
type room struct {
	ctx   context.Context
	meter *memory.Meter
	work  *budget
	left  int64
	err   error
}

func newRoom(ctx context.Context, g *graph.Graph, work *budget) *room {
	return &room{ctx: ctx, meter: memory.NewMeter(ctx), work: work, left: freeSceneBytes + maxSceneRatio*graphsize.Of(g)}
}

// fits reports whether so many more bytes of geometry may be drawn.
func (r *room) fits(bytes int) bool {
	r.left -= int64(bytes)
	if r.err == nil && r.left < 0 {
		r.err = fault.Limit.Errorf("the model's patterns make too much geometry for one scene: draw a part of it")
	}
	if r.err == nil {
		r.err = r.ctx.Err()
	}
	if r.err == nil {
		r.err = r.meter.Add(sceneCopies * int64(bytes))
	}
	if r.err != nil {
		r.work.left = 0
	}
	return r.err == nil
}
