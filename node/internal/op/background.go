package op

import (
	"context"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// Background is work that outlives the call that started it.
type Background struct {
	ctx     context.Context
	cancel  func()
	mu      sync.Mutex
	working rescue.Group
}

// NewBackground returns a Background whose work runs until Stop.
func NewBackground() *Background {
	b := &Background{}
	b.ctx, b.cancel = context.WithCancel(context.Background())
	return b
}

// Start runs work, and reports whether it did: after Stop it does not.
func (b *Background) Start(work func(context.Context)) (started bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx.Err() != nil {
		return false
	}
	b.working.Go(func() { work(b.ctx) })
	return true
}

// Await starts work, and waits for it no longer than patience.
func (b *Background) Await(ctx context.Context, patience time.Duration, work func(context.Context)) {
	done := make(chan struct{})
	b.Start(func(ctx context.Context) {
		defer close(done)
		work(ctx)
	})
	select {
	case <-done:
	case <-ctx.Done():
	case <-b.ctx.Done():
	case <-time.After(patience):
	}
}

// Stop ends the context of the work, and waits for it.
func (b *Background) Stop() {
	b.mu.Lock()
	b.cancel()
	b.mu.Unlock()
	b.working.Wait()
}

// Sleep waits for a time, or returns the context's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
