package shapes

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// tracer turns the borders of faces into points. Each method returns nil for what it cannot read.
type tracer interface {
	// edge returns the points of an edge_curve, from its start to its end. The caller does not change them.
	edge(in part21.Instance) []vec
	// polygon is told of a border that is a closed line already.
	polygon(points []vec)
}

// region is a face in its surface's parameters.
type region struct {
	surface
	outlines []outline
	reversed bool // the face looks against the surface's normal
}

// region reads a faceItem. It has no outlines if the face is faulty.
func (r *reader) region(face item, t tracer) region {
	switch face.name {
	case "ADVANCED_FACE", "FACE_SURFACE", "FACE":
		return r.boundedFace(face.params, t)
	case "CURVE_BOUNDED_SURFACE":
		return r.boundedSurface(face.params, t)
	case "RECTANGULAR_TRIMMED_SURFACE":
		return r.trimmedSurface(face.params)
	}
	return r.within(r.surface(face.value), nil, false)
}

// within returns the part of a surface that has the loops on its right or, if it is not reversed, on its left.
func (r *reader) within(s surface, loops [][]vec, reversed bool) region {
	if s == nil {
		return region{}
	}
	if reversed {
		for _, loop := range loops {
			slices.Reverse(loop)
		}
	}
	return region{s, r.unfold(s, loops), reversed}
}

func (r *reader) boundedFace(params part21.Value, t tracer) region {
	var loops [][]vec
	whole := true
	for member := range params.At(1).Members() {
		bound, _ := r.follow(member)
		loop, ok := r.loop(bound, t)
		whole = whole && ok
		if len(loop) > 0 {
			loops = append(loops, loop)
		}
	}
	switch {
	case !whole:
		return region{}
	case params.Len() == 2 && len(loops) > 0:
		return r.within(planeThrough(loops[0]), loops, false)
	}
	return r.within(r.surface(params.At(2)), loops, !isTrue(params.At(3)))
}

// loop returns the corners of a face's bound. A vertex loop has none, and is whole.
func (r *reader) loop(bound part21.Instance, t tracer) (points []vec, whole bool) {
	in, _ := r.follow(bound.Param(1))
	switch in.Type() {
	case "VERTEX_LOOP":
		return nil, true
	case "POLY_LOOP":
		if points, whole = r.points(in.Param(1)); whole {
			t.polygon(append(points, points[0]))
		}
	case "EDGE_LOOP":
		whole = true
		for member := range in.Param(1).Members() {
			edge := r.usedEdge(member, t)
			points, whole = append(points, edge...), whole && edge != nil
		}
	}
	if !isTrue(bound.Param(2)) {
		slices.Reverse(points)
	}
	return ring(points), whole
}

// usedEdge returns the points of an edge, in the direction in which it is used.
func (r *reader) usedEdge(v part21.Value, t tracer) []vec {
	in, _ := r.follow(v)
	forward := true
	if in.Type() == "ORIENTED_EDGE" {
		forward = isTrue(in.Param(4))
		in, _ = r.follow(in.Param(3))
	}
	points := slices.Clone(t.edge(in))
	if !r.budget.spend(len(points)) {
		return nil
	}
	if !forward {
		slices.Reverse(points)
	}
	return points
}

// ring drops repeated points from a loop, and the last if it is the first.
func ring(points []vec) []vec {
	points = slices.Compact(points)
	if len(points) > 1 && points[0] == points[len(points)-1] {
		return points[:len(points)-1]
	}
	return points
}

func (r *reader) boundedSurface(params part21.Value, t tracer) region {
	var loops [][]vec
	for member := range params.At(2).Members() {
		points := r.wholeCurve(member)
		t.polygon(points)
		if points == nil {
			return region{}
		}
		loops = append(loops, ring(points))
	}
	return r.within(r.surface(params.At(1)), loops, false)
}

func (r *reader) trimmedSurface(params part21.Value) region {
	s := r.surface(params.At(1))
	if s == nil {
		return region{}
	}
	from := r.parameters(s, uv{number(params.At(2)), number(params.At(4))})
	to := r.parameters(s, uv{number(params.At(3)), number(params.At(5))})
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
	return region{surface: s, outlines: []outline{rectangle(s, part)}}
}
