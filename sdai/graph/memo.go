package graph

import "sync"

// Memo returns what compute returns, computing it once for each graph and key. The result lives as long as the graph.
// A failure is not kept. As with context keys, give the key a type of your own.
func Memo[K comparable, V any](g *Graph, key K, compute func() (V, error)) (V, error) {
	once, ok := g.memos.Load(key)
	if !ok {
		fresh := sync.OnceValues(compute)
		once, _ = g.memos.LoadOrStore(key, &fresh)
	}
	value, err := (*once.(*func() (V, error)))()
	if err != nil {
		g.memos.CompareAndDelete(key, once)
	}
	return value, err
}
