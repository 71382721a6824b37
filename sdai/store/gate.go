package store

import "sync"

// gate lets many in at once, or one alone. Unlike sync.RWMutex, one that waits to be alone keeps nobody out, so those
// inside may enter again.
type gate struct {
	mu      sync.Mutex
	changed sync.Cond
	inside  int // -1 while one is alone
}

func (g *gate) pass(blocked func() bool, step int) (leave func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.changed.L == nil {
		g.changed.L = &g.mu
	}
	for blocked() {
		g.changed.Wait()
	}
	g.inside += step
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.inside -= step; g.inside == 0 {
			g.changed.Broadcast()
		}
	}
}

func (g *gate) enter() (leave func())      { return g.pass(func() bool { return g.inside < 0 }, 1) }
func (g *gate) enterAlone() (leave func()) { return g.pass(func() bool { return g.inside != 0 }, -1) }

// Using keeps Collect away until done is called. Call it before storing blobs that no record names yet.
func (s *Store) Using() (done func()) { return s.using.enter() }
