package geometry

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// drawer draws representation items into a shape.
type drawer struct {
	reader
	colours map[part21.ID]string
	// units returns a representation's units, in millimetres and radians.
	units func(representation part21.Instance) (length, angle float64)
	// elsewhere reports the mapped items that place another part, which the scene draws as that part.
	elsewhere func(item part21.ID) bool

	shape *Shape
	lists map[part21.ID][]vec
	// edges holds the edges of the representation in hand that have been drawn, each from its start to its end.
	edges map[part21.ID][]vec
}

// setting is what an item inherits from those that hold it.
type setting struct {
	frame    frame // to the part's millimetres
	unit     float64
	colour   string
	reversed bool
}

// representation draws the items of a representation. at.frame maps its millimetres.
func (d *drawer) representation(in part21.Instance, at setting) {
	outerAngle, outerEdges := d.radians, d.edges
	at.unit, d.radians = d.units(in)
	at.frame, d.edges = at.frame.after(scaling(at.unit)), map[part21.ID][]vec{}
	d.items(itemsOf(in), d.styled(in, at))
	d.radians, d.edges = outerAngle, outerEdges
}

func itemsOf(representation part21.Instance) part21.Value {
	if representation.IsComplex() {
		return record(representation, "REPRESENTATION").At(1)
	}
	return representation.Param(1)
}

func (d *drawer) styled(in part21.Instance, at setting) setting {
	if colour, ok := d.colours[in.ID]; ok {
		at.colour = colour
	}
	return at
}

func (d *drawer) items(list part21.Value, at setting) {
	for member := range list.Members() {
		d.item(member, at)
	}
}

func (d *drawer) item(v part21.Value, at setting) {
	in, ok := d.enter(v)
	if !ok {
		d.shape.Skipped.Other++
		return
	}
	defer d.leave()
	at = d.styled(in, at)
	name, params := principal(in)
	if location := record(in, "REPOSITIONED_TESSELLATED_ITEM").At(0); location.Kind() == part21.KindRef {
		if f, ok := d.frame(location); ok {
			at.frame = at.frame.after(f)
		}
	}
	switch name {
	case "MANIFOLD_SOLID_BREP", "FACETED_BREP", "BREP_WITH_VOIDS":
		d.item(params.At(1), at)
		d.items(params.At(2), at)
	case "ORIENTED_CLOSED_SHELL", "ORIENTED_OPEN_SHELL", "ORIENTED_FACE":
		at.reversed = at.reversed == isTrue(params.At(3))
		d.item(params.At(2), at)
	case "CLOSED_SHELL", "OPEN_SHELL", "CONNECTED_FACE_SET", "CONNECTED_FACE_SUB_SET", "SHELL_BASED_SURFACE_MODEL",
		"FACE_BASED_SURFACE_MODEL", "SHELL_BASED_WIREFRAME_MODEL", "EDGE_BASED_WIREFRAME_MODEL", "WIRE_SHELL",
		"CONNECTED_EDGE_SET", "EDGE_LOOP", "PATH", "GEOMETRIC_SET", "GEOMETRIC_CURVE_SET",
		"TESSELLATED_SOLID", "TESSELLATED_SHELL", "TESSELLATED_WIRE", "TESSELLATED_GEOMETRIC_SET":
		d.items(params.At(1), at)
	case "ADVANCED_FACE", "FACE_SURFACE", "FACE":
		d.face(params, at)
	case "EDGE_CURVE", "ORIENTED_EDGE":
		d.edge(v, at)
	case "CURVE_BOUNDED_SURFACE":
		d.boundedSurface(params, at)
	case "RECTANGULAR_TRIMMED_SURFACE":
		d.trimmedSurface(params, at)
	case "TRIANGULATED_FACE", "COMPLEX_TRIANGULATED_FACE", "TRIANGULATED_SURFACE_SET", "COMPLEX_TRIANGULATED_SURFACE_SET":
		d.addFace(d.triangulated(name, params.Slice()), at)
	case "TESSELLATED_EDGE", "TESSELLATED_CONNECTING_EDGE":
		d.lineStrip(params.At(1), params.At(3), at)
	case "TESSELLATED_CURVE_SET":
		for strip := range params.At(2).Members() {
			d.lineStrip(params.At(1), strip, at)
		}
	case "MAPPED_ITEM":
		if !d.elsewhere(in.ID) {
			d.mappedItem(params, at)
		}
	default:
		d.looseItem(v, name, at)
	}
}

func hasAny(name string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(name, word) })
}

// looseItem draws a curve or a surface that stands by itself, and counts what else has an extent.
func (d *drawer) looseItem(v part21.Value, name string, at setting) {
	switch {
	case name == "", name == "LINE", name == "PLANE", name == "DIRECTION", name == "VECTOR":
	case hasAny(name, "PLACEMENT", "POINT", "VERTEX", "REPRESENTATION_ITEM", "STYLED", "OPERATOR", "ANNOTATION",
		"MEASURE", "CAMERA", "CALLOUT"):
	case hasAny(name, "SOLID"):
		d.shape.Skipped.Other++
	case hasAny(name, "CURVE", "POLYLINE", "CIRCLE", "ELLIPSE", "HYPERBOLA", "PARABOLA"):
		d.addEdge(d.wholeCurve(v), at)
	case hasAny(name, "FACE"):
		d.fillFace(d.surface(v), nil, true, at)
	default:
		d.shape.Skipped.Other++
	}
}

func (d *drawer) mappedItem(params part21.Value, at setting) {
	source, _ := d.follow(params.At(1))
	mapped, found := d.follow(source.Param(1))
	origin, okOrigin := d.frame(source.Param(0))
	target, okTarget := d.frame(params.At(2))
	if !found || !okOrigin || !okTarget {
		d.shape.Skipped.Other++
		return
	}
	unit, _ := d.units(mapped)
	origin.origin = origin.origin.scale(unit)
	at.frame = at.frame.after(target).after(scaling(1 / at.unit)).after(origin.inverse())
	d.representation(mapped, at)
}

// edge draws an edge, unless another face has done so, and returns its points in the direction in which it is used.
func (d *drawer) edge(v part21.Value, at setting) []vec {
	in, _ := d.follow(v)
	forward := true
	if in.Type() == "ORIENTED_EDGE" {
		forward = isTrue(in.Param(4))
		in, _ = d.follow(in.Param(3))
	}
	points, known := d.edges[in.ID]
	if !known {
		if in.Type() == "EDGE_CURVE" {
			points = d.edgeCurve(in.Params(0))
		}
		d.edges[in.ID] = points
		d.addEdge(points, at)
	}
	if !d.budget.spend(len(points)) {
		return nil
	}
	if points = slices.Clone(points); !forward {
		slices.Reverse(points)
	}
	return points
}

// loop draws a face's bound and returns its corners. A vertex loop has none, and is whole.
func (d *drawer) loop(bound part21.Instance, at setting) (points []vec, whole bool) {
	in, _ := d.follow(bound.Param(1))
	switch in.Type() {
	case "VERTEX_LOOP":
		return nil, true
	case "POLY_LOOP":
		if points, whole = d.points(in.Param(1)); whole {
			d.addEdge(append(points, points[0]), at)
		}
	case "EDGE_LOOP":
		whole = true
		for member := range in.Param(1).Members() {
			edge := d.edge(member, at)
			points, whole = append(points, edge...), whole && edge != nil
		}
	}
	if !isTrue(bound.Param(2)) {
		slices.Reverse(points)
	}
	return ring(points), whole
}

// ring drops repeated points from a loop, and the last if it is the first.
func ring(points []vec) []vec {
	if points = slices.Compact(points); len(points) > 1 && points[0] == points[len(points)-1] {
		return points[:len(points)-1]
	}
	return points
}

func (d *drawer) face(params part21.Value, at setting) {
	var loops [][]vec
	whole := true
	for member := range params.At(1).Members() {
		bound, _ := d.follow(member)
		loop, ok := d.loop(bound, at)
		if whole = whole && ok; len(loop) > 0 {
			loops = append(loops, loop)
		}
	}
	switch {
	case !whole:
		d.shape.Skipped.Faces++
	case params.Len() == 2 && len(loops) > 0:
		d.fillFace(planeThrough(loops[0]), loops, true, at)
	default:
		d.fillFace(d.surface(params.At(2)), loops, isTrue(params.At(3)), at)
	}
}

func (d *drawer) fillFace(s surface, loops [][]vec, sameSense bool, at setting) {
	var p patch
	if s != nil {
		p = d.fill(s, loops, !sameSense)
	}
	d.addFace(p, at)
}

func (d *drawer) boundedSurface(params part21.Value, at setting) {
	var loops [][]vec
	for member := range params.At(2).Members() {
		points := d.wholeCurve(member)
		if d.addEdge(points, at); points == nil {
			d.shape.Skipped.Faces++
			return
		}
		loops = append(loops, ring(points))
	}
	d.fillFace(d.surface(params.At(1)), loops, true, at)
}

func (d *drawer) trimmedSurface(params part21.Value, at setting) {
	s := d.surface(params.At(1))
	if s == nil {
		d.shape.Skipped.Faces++
		return
	}
	from := d.parameters(s, uv{number(params.At(2)), number(params.At(4))})
	to := d.parameters(s, uv{number(params.At(3)), number(params.At(5))})
	var part [2]span
	for axis, domain := range s.domain() {
		part[axis] = span{lo: from[axis], hi: to[axis]}
		if !isTrue(params.At(6 + axis)) {
			part[axis] = span{lo: to[axis], hi: from[axis]}
		}
		if domain.closed && part[axis].size() <= 0 {
			part[axis].hi += domain.size()
		}
	}
	d.addFace(d.fillOutlines(s, []outline{rectangle(s, part)}), at)
}
