package shapes

import (
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// drawer draws the items of one part into its shape.
type drawer struct {
	*reader
	room  *room
	shape *Shape
	at    setting // of the item in hand
	// edges holds those that have been drawn, each from its start to its end.
	edges map[scopedID][]vec
}

// scopedID is an instance in one visit to its representation.
type scopedID struct {
	scope int
	id    part21.ID
}

func (d *drawer) draw(it item) {
	d.at, d.radians = it.at, it.at.radians
	switch it.kind {
	case faceItem:
		d.addFace(d.fill(d.region(it, d)), it.at)
	case meshItem:
		d.addFace(d.triangulated(it.name, it.params.Slice()), it.at)
	case curveItem:
		d.drawCurve(it)
	case pointItem:
	case unknownItem:
		d.shape.Skipped.Other++
	}
}

func (d *drawer) drawCurve(it item) {
	switch {
	case it.name == "EDGE_CURVE" || it.name == "ORIENTED_EDGE":
		d.usedEdge(it.value, d)
	case strings.HasPrefix(it.name, "TESSELLATED"):
		for _, strip := range d.lineStrips(it) {
			d.addEdge(strip, it.at)
		}
	default:
		d.addEdge(d.wholeCurve(it.value), it.at)
	}
}

// edge draws an edge, unless another face has done so.
func (d *drawer) edge(in part21.Instance) []vec {
	key := scopedID{d.at.scope, in.ID}
	points, known := d.edges[key]
	if !known {
		if edge, ok := d.edgeCurve(in); ok {
			points = edge.trace()
		}
		d.edges[key] = points
		d.addEdge(points, d.at)
	}
	return points
}

func (d *drawer) polygon(points []vec) { d.addEdge(points, d.at) }
