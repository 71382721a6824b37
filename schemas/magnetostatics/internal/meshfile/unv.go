package meshfile

import "strings"

// unvCorners gives the places of the corners among an element's nodes.
var unvCorners = map[int][]int{
	111: {0, 1, 2, 3}, 118: {0, 2, 4, 9}, 41: {0, 1, 2}, 91: {0, 1, 2}, 42: {0, 2, 4}, 92: {0, 2, 4},
	11: {0, 1}, 21: {0, 1}, 22: {0, 2}, 24: {0, 2}, 161: {0},
}

func (r *reader) unv() {
	elements := map[int]element{}
	for more := true; more; more = r.more() {
		if r.text != "-1" {
			r.fail("expected -1 before a dataset, not %.60q", r.text)
		}
		dataset := r.whole()
		for first := true; r.line() != "-1"; first = false {
			r.words = strings.Fields(r.text)
			switch dataset {
			case 164:
				if first {
					r.line()
					r.words = strings.Fields(r.text)
					if r.Metres = 1 / r.real(); !(r.Metres > 0 && r.Metres < 1e9) {
						r.fail("the factor of length is not positive")
					}
				}
			case 2411, 781:
				r.addNode(r.wholes(4)[0])
			case 2412:
				r.unvElement(elements)
			case 2467, 2477, 2452, 2435:
				r.unvGroup(elements)
			}
		}
	}
}

func (r *reader) unvElement(elements map[int]element) {
	head, size := r.wholes(5), r.count()
	tag, places := head[0], unvCorners[head[1]]
	if places == nil || places[len(places)-1] >= size {
		r.fail("element %d is of type %d: only tetrahedra and triangles can be used", tag, head[1])
	} else if len(places) == 2 {
		r.wholes(3) // a beam's orientation and sections
	}
	nodes, corners := r.wholes(size), make([]int, len(places))
	for i, place := range places {
		corners[i] = nodes[place]
	}
	r.Quadratic, elements[tag] = r.Quadratic || size > len(places), r.addElement(tag, corners)
}

func (r *reader) unvGroup(elements map[int]element) {
	const nodeMember, elementMember = 7, 8
	r.wholes(7)
	size := r.count()
	g := r.group(r.line())
	var nodes []int32
	for range size {
		member := r.wholes(4)
		node, isNode := r.nodes[member[1]]
		if e, isElement := elements[member[1]]; member[0] == elementMember && isElement {
			e.joins(g)
		} else if member[0] == nodeMember && isNode {
			nodes = append(nodes, node)
		} else if member[0] == nodeMember || member[0] == elementMember {
			r.fail("the group %s holds %d, which is not defined", g.Name, member[1])
		}
	}
	g.Nodes = append(g.Nodes, nodes...)
}
