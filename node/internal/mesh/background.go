package mesh

import (
	"context"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// background is the work that outlives the call that started it, and ends with the Mesh.
type background struct {
	ctx     context.Context
	cancel  func()
	mu      sync.Mutex
	working rescue.Group
}

func newBackground() *background {
	b := &background{}
	b.ctx, b.cancel = context.WithCancel(context.Background())
	return b
}

func (b *background) start(work func(context.Context)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx.Err() == nil {
		b.working.Go(func() { work(b.ctx) })
	}
}

// await starts work, and waits for it no longer than patience.
func (b *background) await(ctx context.Context, patience time.Duration, work func(context.Context)) {
	done := make(chan struct{})
	b.start(func(ctx context.Context) {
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

func (b *background) stop() {
	b.mu.Lock()
	b.cancel()
	b.mu.Unlock()
	b.working.Wait()
}

func pause(ctx context.Context, d time.Duration) (goOn bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
