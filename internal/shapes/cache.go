package shapes

import "sync"

// cache keeps answers that were slow to work out. It forgets them all when it is full.
type cache[K comparable, V any] struct {
	mu      sync.Mutex
	answers map[K]func() V
}

const maxCached = 20_000

func newCache[K comparable, V any]() *cache[K, V] { return &cache[K, V]{answers: map[K]func() V{}} }

// get returns the answer for a key, and works it out once however many ask at a time.
func (c *cache[K, V]) get(key K, workOut func() V) V {
	c.mu.Lock()
	answer := c.answers[key]
	if answer == nil {
		if len(c.answers) >= maxCached {
			clear(c.answers)
		}
		answer = sync.OnceValue(workOut)
		c.answers[key] = answer
	}
	c.mu.Unlock()
	return answer()
}
