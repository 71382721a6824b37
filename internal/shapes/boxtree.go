package shapes

import (
	"cmp"
	"slices"
)

// boxTree finds which of many boxes hold a point.
type boxTree struct {
	boxes []Box
	order []int
	nodes []Box // around the halves of order, the halves of those and so on; node n has the children 2n+1 and 2n+2
}

const boxesPerLeaf = 8

func newBoxTree(boxes []Box) *boxTree {
	t := &boxTree{boxes: boxes, order: make([]int, len(boxes)), nodes: make([]Box, 4*(len(boxes)/boxesPerLeaf)+3)}
	for i := range t.order {
		t.order[i] = i
	}
	t.build(0, t.order)
	return t
}

func (t *boxTree) build(node int, members []int) {
	around := emptyBox()
	for _, i := range members {
		around.cover(t.boxes[i])
	}
	t.nodes[node] = around
	if len(members) <= boxesPerLeaf {
		return
	}
	size := vec(around.Max).sub(around.Min)
	axis := max(0, slices.Index(size[:], slices.Max(size[:])))
	slices.SortFunc(members, func(a, b int) int {
		return cmp.Compare(t.boxes[a].Min[axis]+t.boxes[a].Max[axis], t.boxes[b].Min[axis]+t.boxes[b].Max[axis])
	})
	t.build(2*node+1, members[:len(members)/2])
	t.build(2*node+2, members[len(members)/2:])
}

// find reports whether a box that holds p passes a test. It stops at the first that does.
func (t *boxTree) find(p vec, test func(box int) bool) bool { return t.search(0, t.order, p, test) }

func (t *boxTree) search(node int, members []int, p vec, test func(int) bool) bool {
	if !t.nodes[node].holds(p) {
		return false
	}
	if len(members) <= boxesPerLeaf {
		return slices.ContainsFunc(members, func(i int) bool { return t.boxes[i].holds(p) && test(i) })
	}
	return t.search(2*node+1, members[:len(members)/2], p, test) || t.search(2*node+2, members[len(members)/2:], p, test)
}
