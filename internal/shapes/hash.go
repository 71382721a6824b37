package shapes

import (
	"math"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// rounded returns a number in steps of 1/perUnit. It rounds off centre, since designs are full of exact halves.
func rounded(x, perUnit float64) uint64 {
	if steps := math.Floor(x*perUnit + 0.637); math.Abs(steps) < 1<<62 {
		return uint64(int64(steps))
	}
	return math.Float64bits(x)
}

func (f frame) key(perAxisUnit, perMillimetre float64) (h uint64) {
	for i := range 3 {
		for _, axis := range []vec{f.x, f.y, f.z} {
			h = hashmix.Mix(h, rounded(axis[i], perAxisUnit))
		}
		h = hashmix.Mix(h, rounded(f.origin[i], perMillimetre))
	}
	return h
}

var unrepeated atomic.Uint64

// unrepeatable is the hash of what was not read to its end, and so cannot be said to equal anything.
func unrepeatable() uint64 { return hashmix.Mix(0, unrepeated.Add(1)) }

// HashOf returns a number that is equal for two faces, or other items, that are written alike.
func (m *Model) HashOf(id part21.ID) uint64 { return m.hashOf(part21.Ref(id), 0) }

// hashOf returns the hash of the geometry that a reference leads to.
func (m *Model) hashOf(v part21.Value, depth int) uint64 {
	id, _ := v.Ref()
	index, ok := m.graph.Index(id)
	if !ok {
		return 1
	}
	known := &m.hashes()[index]
	if h := known.Load(); h != 0 {
		return h
	}
	if depth < 2*maxNesting {
		known.Store(m.hashInstance(m.graph.At(index), depth+1) | 1)
	} else {
		known.Store(unrepeatable() | 1)
	}
	return known.Load()
}

func (m *Model) hashInstance(in part21.Instance, depth int) uint64 {
	sum := func(set part21.Value) (h uint64) {
		for member := range set.Members() {
			h += m.hashOf(member, depth)
		}
		return hashmix.Mix(h, 0)
	}
	name := in.Type()
	switch name {
	case "EDGE_LOOP":
		return sum(in.Param(1))
	case "ADVANCED_FACE", "FACE_SURFACE":
		return hashmix.Mix(hashmix.Mix(sum(in.Param(1)), m.hashOf(in.Param(2), depth)), bit(isTrue(in.Param(3))))
	case "SURFACE_CURVE", "SEAM_CURVE":
		return m.hashOf(in.Param(1), depth) // the curves in parameters only repeat it
	case "FACE_OUTER_BOUND":
		name = "FACE_BOUND"
	}
	h := xxhash.Sum64String(name)
	for leaf := range in.Leaves() {
		switch leaf.Kind() {
		case part21.KindString:
		case part21.KindRef:
			h = hashmix.Mix(h, m.hashOf(leaf, depth))
		case part21.KindReal, part21.KindInteger:
			h = hashmix.Mix(h, rounded(number(leaf), 1e9))
		default:
			h = hashmix.Mix(h, xxhash.Sum64String(leaf.Encoded()))
		}
	}
	return h
}
