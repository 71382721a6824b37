package store

import (
	"container/list"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

const (
	// cacheInstances bounds the cache at roughly 500 MB. The two newest graphs stay whatever their size, because a
	// diff or a delta works on two.
	cacheInstances = 4_000_000
	cacheAtLeast   = 2
	graphOverhead  = 1000 // in instances, so that tiny graphs are bounded too
	cacheIdleTime  = 30 * time.Second
	// A busy store never falls idle, and would otherwise fill its cache with versions that nobody reads again.
	cacheUnusedTime = 2 * time.Minute
)

// graphCache keeps the graphs in recent use, and empties itself when the store falls idle.
type graphCache struct {
	loading singleflight.Group

	mu       sync.Mutex
	byDigest map[graph.Hash]*list.Element
	newest   list.List // of *cachedGraph
	weight   int
	idle     *time.Timer
}

type cachedGraph struct {
	digest graph.Hash
	graph  *graph.Graph
	used   time.Time
}

func newGraphCache() *graphCache {
	c := &graphCache{byDigest: map[graph.Hash]*list.Element{}}
	c.idle = time.AfterFunc(cacheIdleTime, func() {
		c.clear()
		debug.FreeOSMemory()
	})
	return c
}

func (c *graphCache) get(digest graph.Hash, load func() (*graph.Graph, error)) (*graph.Graph, error) {
	if g := c.touch(digest); g != nil {
		return g, nil
	}
	loaded, err, _ := c.loading.Do(string(digest[:]), func() (any, error) {
		if g := c.touch(digest); g != nil {
			return g, nil
		}
		g, err := load()
		if err == nil {
			c.add(digest, g)
		}
		return g, err
	})
	return loaded.(*graph.Graph), err
}

func (c *graphCache) touch(digest graph.Hash) *graph.Graph {
	c.mu.Lock()
	defer c.mu.Unlock()
	element, ok := c.byDigest[digest]
	if !ok {
		return nil
	}
	c.idle.Reset(cacheIdleTime)
	c.newest.MoveToFront(element)
	cached := element.Value.(*cachedGraph)
	cached.used = time.Now()
	return cached.graph
}

func (c *graphCache) add(digest graph.Hash, g *graph.Graph) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle.Reset(cacheIdleTime)
	c.byDigest[digest] = c.newest.PushFront(&cachedGraph{digest, g, time.Now()})
	c.weight += g.Len() + graphOverhead
	for c.newest.Len() > cacheAtLeast {
		oldest := c.newest.Back().Value.(*cachedGraph)
		if c.weight <= cacheInstances && time.Since(oldest.used) < cacheUnusedTime {
			break
		}
		c.newest.Remove(c.newest.Back())
		delete(c.byDigest, oldest.digest)
		c.weight -= oldest.graph.Len() + graphOverhead
	}
}

func (c *graphCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle.Stop()
	clear(c.byDigest)
	c.newest.Init()
	c.weight = 0
}
