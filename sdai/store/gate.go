package store

import (
	"context"
	"sync"
)

// gate lets many in at once, or one alone. Unlike sync.RWMutex, one that waits to be alone keeps nobody out, so those
// inside may enter again.
type gate struct {
	mu      sync.Mutex
	changed sync.Cond
	inside  int // -1 while one is alone
}

func (g *gate) pass(ctx context.Context, blocked func() bool, step int) (leave func(), err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.changed.L == nil {
		g.changed.L = &g.mu
	}
	if blocked() {
		defer context.AfterFunc(ctx, func() { g.move(0) })()
	}
	for blocked() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		g.changed.Wait()
	}
	g.inside += step
	return func() { g.move(-step) }, nil
}

func (g *gate) move(step int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inside += step
	g.changed.Broadcast()
}

func (g *gate) enter() (leave func()) {
	leave, _ = g.pass(context.Background(), func() bool { return g.inside < 0 }, 1) // only a context makes it fail
	return leave
}

func (g *gate) enterAlone(ctx context.Context) (leave func(), err error) {
	return g.pass(ctx, func() bool { return g.inside != 0 }, -1)
}
