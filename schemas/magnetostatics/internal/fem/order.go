package fem

import "slices"

// Bounds returns the corners of the box around the mesh.
func (m *Mesh) Bounds() (box [2]Vec) {
	for i, node := range m.Nodes {
		for axis, x := range node {
			if i == 0 {
				box[0][axis], box[1][axis] = x, x
			}
			box[0][axis], box[1][axis] = min(box[0][axis], x), max(box[1][axis], x)
		}
	}
	return box
}

// spatialOrder lists the elements along a Z-order curve. Meshers list them in no useful order, and the solver runs
// twice as fast when neighbours in space are neighbours in memory.
func (m *Mesh) spatialOrder() []int {
	const bits = 10
	box, cells := m.Bounds(), make([]uint64, len(m.Nodes))
	for i, node := range m.Nodes {
		for axis, x := range node {
			step := uint64((x - box[0][axis]) / max(box[1][axis]-box[0][axis], 1e-300) * (1<<bits - 1))
			for bit := range bits {
				cells[i] |= step >> bit & 1 << (3*bit + axis)
			}
		}
	}
	keys := make([]uint64, len(m.Tetrahedra))
	for e, corners := range m.Tetrahedra {
		keys[e] = cells[corners[0]]<<32 | uint64(e)
	}
	slices.Sort(keys)
	order := make([]int, len(keys))
	for i, key := range keys {
		order[i] = int(uint32(key))
	}
	return order
}

func inOrder[T any](all []T, order []int) []T {
	picked := make([]T, len(all))
	for i, from := range order {
		picked[i] = all[from]
	}
	return picked
}

// putBack undoes inOrder.
func putBack[T any](picked []T, order []int) []T {
	all := make([]T, len(picked))
	for i, from := range order {
		all[from] = picked[i]
	}
	return all
}
