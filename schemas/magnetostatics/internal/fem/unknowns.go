package fem

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Ties states the potential of nodes in terms of other nodes, or of ground.
type Ties struct {
	parent       []int32
	sign, offset []float64 // a node's potential is sign × its parent's + offset
}

// NewTies returns nodes that are all free.
func NewTies(nodes int) *Ties {
	t := &Ties{make([]int32, nodes+1), make([]float64, nodes+1), make([]float64, nodes+1)}
	for i := range t.parent {
		t.parent[i], t.sign[i] = int32(i), 1
	}
	return t
}

// Ground is the node whose potential is 0.
func (t *Ties) Ground() int32 { return int32(len(t.parent) - 1) }

func (t *Ties) root(node int32) (root int32, sign, offset float64) {
	for root, sign = node, 1; t.parent[root] != root; root = t.parent[root] {
		sign, offset = sign*t.sign[root], offset+sign*t.offset[root]
	}
	t.parent[node], t.sign[node], t.offset[node] = root, sign, offset
	return root, sign, offset
}

// Tie makes the potential of a node sign × that of another + offset. It reports false if that contradicts earlier ties.
func (t *Ties) Tie(node, other int32, sign, offset float64) bool {
	a, aSign, aOffset := t.root(node)
	b, bSign, bOffset := t.root(other)
	sign, offset = aSign*sign*bSign, aSign*(sign*bOffset+offset-aOffset) // now of a in terms of b
	switch {
	case a == b && a != t.Ground() && sign < 0:
		t.parent[a], t.offset[a] = t.Ground(), offset/2
	case a == b:
		return math.Abs(offset) <= 1e-9*(1+math.Abs(aOffset))
	case a == t.Ground():
		t.parent[b], t.sign[b], t.offset[b] = a, sign, -sign*offset
	default:
		t.parent[a], t.sign[a], t.offset[a] = b, sign, offset
	}
	return true
}

// number gives each node its unknown, or -1 if its potential is fixed.
func (t *Ties) number(m *Mesh) (unknowns []int32, count int, err error) {
	connected := NewTies(len(m.Nodes))
	for _, corners := range m.Tetrahedra {
		for _, node := range corners {
			root, _, _ := t.root(node)
			connected.Tie(root, corners[0], 1, 0)
			connected.Tie(node, corners[0], 1, 0)
		}
	}
	unknowns = slices.Repeat([]int32{-1}, len(t.parent))
	for _, corners := range m.Tetrahedra {
		if root, _, _ := connected.root(corners[0]); root != t.Ground() {
			return nil, 0, fault.Invalid.Errorf("there is no reference potential for the part of the mesh at %.4g: fix one under 'potentials'", m.Nodes[corners[0]])
		}
		for _, node := range corners {
			root, _, _ := t.root(node)
			if root != t.Ground() && unknowns[root] < 0 {
				unknowns[root] = int32(count)
				count++
			}
			unknowns[node] = unknowns[root]
		}
	}
	return unknowns, count, nil
}
