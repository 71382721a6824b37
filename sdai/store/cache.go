package store

import (
	"container/list"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

const (
	// cacheBytes bounds the cache. The two newest graphs stay whatever their size, because a diff or a delta works on
	// two. Only TrimCache drops those.
	cacheBytes    = 400 << 20
	cacheAtLeast  = 2
	graphOverhead = 100 << 10 // so that tiny graphs are bounded too
	cacheIdleTime = 30 * time.Second
	// A busy store never falls idle, and would otherwise fill its cache with versions that nobody reads again.
	cacheUnusedTime = 2 * time.Minute
)

// graphCache keeps the graphs in recent use, and empties itself when the store falls idle.
type graphCache struct {
	loading singleflight.Group

	mu       sync.Mutex
	byDigest map[graph.Hash]*list.Element
	newest   list.List // of *cachedGraph
	weight   int64
	idle     *time.Timer
}

type cachedGraph struct {
	digest graph.Hash
	graph  *graph.Graph
	weight int64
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
	weight := graphsize.Of(g) + graphOverhead
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle.Reset(cacheIdleTime)
	c.byDigest[digest] = c.newest.PushFront(&cachedGraph{digest, g, weight, time.Now()})
	c.weight += weight
	for c.newest.Len() > cacheAtLeast {
		oldest := c.newest.Back().Value.(*cachedGraph)
		if c.weight <= cacheBytes && time.Since(oldest.used) < cacheUnusedTime {
			break
		}
		c.drop(oldest)
	}
}

func (c *graphCache) drop(cached *cachedGraph) {
	c.newest.Remove(c.byDigest[cached.digest])
	delete(c.byDigest, cached.digest)
	c.weight -= cached.weight
}

// TrimCache keeps only as many of the newest graphs that are not in use as fit into room bytes.
func (s *Store) TrimCache(room int64, inUse func(graph.Hash) bool) {
	c := s.graphs
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.weight <= room {
		return
	}
	for element := c.newest.Front(); element != nil; {
		cached := element.Value.(*cachedGraph)
		element = element.Next()
		switch {
		case inUse(cached.digest):
		case cached.weight <= room:
			room -= cached.weight
		default:
			c.drop(cached)
		}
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
