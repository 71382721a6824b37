package shapes

import "strings"

// wire is an arc in a part's frame.
type wire struct {
	arc
	frame frame
}

func (w wire) samples() (points []vec) {
	for _, t := range subdivided(w.steps(2), 2) {
		points = append(points, w.frame.place(w.at(t)))
	}
	return points
}

// wires are lines, however they are cut into arcs.
type wires struct {
	all  []wire
	work *budget
}

func (s wires) match(other wires, tolerance float64) bool {
	return s.lieOn(other, tolerance) && other.lieOn(s, tolerance)
}

func (s wires) lieOn(other wires, tolerance float64) bool {
	boxes := make([]Box, len(other.all))
	for i, w := range other.all {
		around := boxAround(w.samples()...)
		boxes[i] = around.grown(around.diagonal()/100 + tolerance)
	}
	tree := newBoxTree(boxes)
	for _, w := range s.all {
		for _, p := range w.samples() {
			passes := func(i int) bool {
				near := other.all[i]
				return s.work.spend(pointCost) && near.distance(near.frame.undo().place(p))*near.frame.x.length() <= tolerance
			}
			if !tree.find(p, passes) {
				return false
			}
		}
	}
	return true
}

// looseArcs reads a curve or a point that stands by itself. It returns nil for anything else.
func (r *reader) looseArcs(it item) (arcs []arc) {
	whole := func(c curve) {
		if c != nil && c.domain().finite() {
			arcs = append(arcs, arcBetween(c, c.domain().lo, c.domain().hi, true))
		}
	}
	switch {
	case it.kind == unknownItem:
	case it.kind == pointItem:
		if p, ok := r.point(it.value); ok {
			arcs = append(arcs, arcBetween(line{p, identity.x}, 0, 0, true))
		}
	case it.name == "EDGE_CURVE" || it.name == "ORIENTED_EDGE":
		edge, _ := r.follow(it.value)
		if it.name == "ORIENTED_EDGE" {
			edge, _ = r.follow(edge.Param(3))
		}
		if a, ok := r.edgeCurve(edge); ok {
			arcs = append(arcs, a)
		}
	case it.name == "TRIMMED_CURVE":
		if a, ok := r.trimmedCurve(it.params); ok {
			arcs = append(arcs, a)
		}
	case strings.HasPrefix(it.name, "TESSELLATED"):
		for _, strip := range r.lineStrips(it) {
			whole(r.polyline(strip))
		}
	default:
		whole(r.curve(it.value))
	}
	return arcs
}
