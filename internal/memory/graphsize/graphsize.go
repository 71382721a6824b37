// Package graphsize says how much memory graphs take. The figures are from CAD exports, with their indexes.
package graphsize

import "github.com/stepmesh/stepmesh/sdai/graph"

const (
	perInstance  = 64 // besides its encoded values
	usualEncoded = 32
	// perInstanceChanged is a version, and what matching it, comparing it and cutting its views take.
	perInstanceChanged = 330
)

// OfValues returns the bytes that instances take in a graph, given those of their encoded values.
func OfValues(instances int, encoded int64) int64 { return int64(instances)*perInstance + encoded }

type sizeKey struct{}

// Of returns the bytes that a graph takes.
func Of(g *graph.Graph) int64 {
	bytes, _ := graph.Memo(g, sizeKey{}, func() (int64, error) {
		var encoded int64
		for _, in := range g.Instances() {
			encoded += int64(len(in.Encoded()))
		}
		return OfValues(g.Len(), encoded), nil
	})
	return bytes
}

// Guess is Of for a graph that is not loaded yet.
func Guess(instances int) int64 { return int64(instances) * (perInstance + usualEncoded) }

// ToRead estimates the room for going through a graph, to draw it or to check it.
func ToRead(instances int) int64 { return int64(instances) * perInstance }

// ToWorkOn estimates the room for changing a graph, or comparing it with another.
func ToWorkOn(instances int) int64 { return int64(instances) * perInstanceChanged }
