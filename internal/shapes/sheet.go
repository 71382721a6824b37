package shapes

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes/internal/triangulate"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// sheet is a face, read so finely that it can be measured and compared.
type sheet struct {
	region
	setting
	lo, hi uv // around the outlines
	// middles holds a point of the true edge halfway between two corners, where the border is not straight.
	middles map[[2]vec]vec
}

// sheetReader reads the faces of one form. It is the tracer that measuring and comparing use.
type sheetReader struct {
	reader
	arcs map[part21.ID]arc

	// Of the face in hand.
	middles    map[[2]vec]vec
	leastSteps int
	onBorder   func(id part21.ID, border arc) // may be nil
}

func newSheetReader(f *Form, work *budget) *sheetReader {
	return &sheetReader{reader: newReader(f.graph, work), arcs: map[part21.ID]arc{}}
}

// sheets reads a faceItem, or each triangle of a meshItem. It returns nil for one that is faulty.
func (r *sheetReader) sheets(it item) []sheet {
	r.radians, r.middles, r.leastSteps = it.at.radians, map[[2]vec]vec{}, 1
	if it.kind == meshItem {
		return r.triangles(it)
	}
	// On a free-form surface even a straight edge bends in the parameters.
	if surface, _ := r.follow(it.params.At(2)); hasAny(surface.Type(), "SPLINE", "OFFSET", "SURFACE_OF", "UNIFORM", "BEZIER") {
		r.leastSteps = 6
	}
	face := r.region(it, r)
	if _, isFlat := face.surface.(plane); isFlat && len(face.outlines) == 0 && !r.budget.spent() {
		return []sheet{} // it has shrunk to a line
	}
	if len(face.outlines) == 0 || r.budget.spent() {
		return nil
	}
	if it.name != "CURVE_BOUNDED_SURFACE" && hasAny(it.name, "_SURFACE") && it.name != "FACE_SURFACE" {
		r.takeAsEdges(face.outlines[0])
	}
	return []sheet{newSheet(face, it.at, r.middles)}
}

// takeAsEdges treats the limits of a surface that stands by itself as the edges that it lacks.
func (r *sheetReader) takeAsEdges(limits outline) {
	var points []vec
	for i, c := range limits.corners {
		limits.corners[i].isMade, points = false, append(points, c.point)
	}
	r.polygon(append(points, points[0]))
}

func (r *sheetReader) triangles(it item) (all []sheet) {
	mesh := r.triangulated(it.name, it.params.Slice())
	if !r.budget.spend(len(mesh.triangles) * 4 * pointCost) {
		return nil
	}
	for t := range slices.Chunk(mesh.triangles, 3) {
		points := []vec{mesh.points[t[0]], mesh.points[t[1]], mesh.points[t[2]]}
		r.polygon(append(points, points[0]))
		if points[1].sub(points[0]).cross(points[2].sub(points[0])).unit() == (vec{}) {
			continue
		}
		surface := planeThrough(points)
		var border outline
		for _, p := range points {
			border.corners = append(border.corners, corner{at: surface.locate(p, nil), point: p})
		}
		all = append(all, newSheet(region{surface: surface, outlines: []outline{border}}, it.at, nil))
	}
	return all
}

func (r *sheetReader) edge(in part21.Instance) []vec {
	a, known := r.arcs[in.ID]
	if !known {
		var ok bool
		if a, ok = r.edgeCurve(in); !ok {
			return nil
		}
		r.arcs[in.ID] = a
	}
	if r.onBorder != nil {
		r.onBorder(in.ID, a)
	}
	ts := a.steps(r.leastSteps)
	if !r.budget.spend(len(ts) * pointCost) {
		return nil
	}
	points := make([]vec, len(ts))
	for i, t := range ts {
		points[i] = a.at(t)
	}
	points = a.fromStart(points)
	if len(ts) > 2 {
		r.noteMiddles(a, ts, points)
	}
	return points
}

func (r *sheetReader) noteMiddles(a arc, ts []float64, points []vec) {
	if !a.forward {
		slices.Reverse(ts)
	}
	for i, next := range points[1:] {
		r.middles[unordered(points[i], next)] = a.at((ts[i] + ts[i+1]) / 2)
	}
}

func unordered(a, b vec) [2]vec {
	if slices.Compare(a[:], b[:]) > 0 {
		return [2]vec{b, a}
	}
	return [2]vec{a, b}
}

func (r *sheetReader) polygon(points []vec) {
	for i := 1; i < len(points) && r.onBorder != nil; i++ {
		if ends := unordered(points[i-1], points[i]); ends[0] != ends[1] {
			r.onBorder(0, arcBetween(line{ends[0], ends[1].sub(ends[0])}, 0, 1, true))
		}
	}
}

// step is the border from one corner to the next, as a parabola in the parameters.
type step struct {
	from, middle, to corner
	isEdge           bool // else it may be a cut across the face, or a pole
}

func (s step) at(t float64) (place, speed uv) {
	for axis := range 2 {
		a, m, b := s.from.at[axis], s.middle.at[axis], s.to.at[axis]
		bend := 2 * (a + b - 2*m)
		place[axis], speed[axis] = a+t*(b-a-bend+t*bend), b-a-bend+2*t*bend
	}
	return place, speed
}

// steps returns the steps round one of the sheet's outlines.
func (s *sheet) steps(o outline) []step {
	domain, all := s.domain(), make([]step, len(o.corners))
	for i, from := range o.corners {
		to := o.corners[(i+1)%len(o.corners)]
		halfway := uv{(from.at[0] + to.at[0]) / 2, (from.at[1] + to.at[1]) / 2}
		middle, isEdge := s.middles[unordered(from.point, to.point)]
		if !isEdge {
			all[i] = step{from, corner{halfway, s.at(halfway), true}, to, false}
			continue
		}
		place := s.locate(middle, &uv{domain[0].limit(halfway[0]), domain[1].limit(halfway[1])})
		place = uv{domain[0].near(place[0], halfway[0]), domain[1].near(place[1], halfway[1])}
		all[i] = step{from, corner{at: place, point: middle}, to, true}
	}
	return all
}

// outward returns 1 if the surface's normal points out of the material, and else -1.
func (s *sheet) outward() float64 {
	if s.region.reversed != s.setting.reversed {
		return -1
	}
	return 1
}

func newSheet(face region, at setting, middles map[[2]vec]vec) sheet {
	var places []uv
	for _, o := range face.outlines {
		places = append(places, o.places()...)
	}
	lo, hi := triangulate.Bounds(places)
	return sheet{face, at, lo, hi, middles}
}

// crossings returns, in order, the first parameters at which some outlines cross a value of the second.
func crossings(outlines []outline, v float64) (us []float64) {
	for _, o := range outlines {
		previous := o.corners[len(o.corners)-1].at
		for _, c := range o.corners {
			if (previous[1] > v) != (c.at[1] > v) {
				us = append(us, c.at[0]+(v-c.at[1])/(previous[1]-c.at[1])*(previous[0]-c.at[0]))
			}
			previous = c.at
		}
	}
	slices.Sort(us)
	return us
}

func encloses(outlines []outline, p uv) bool {
	before, _ := slices.BinarySearch(crossings(outlines, p[1]), p[0])
	return before%2 == 1
}

// covers reports whether a place is on the sheet. On a closed surface all its repetitions count, since the cut that
// opens a band may leave the face, and then encloses on one side what it takes away on the other.
func (s *sheet) covers(place uv) (inside bool) {
	repetitions := func(axis int) []float64 {
		domain := s.domain()[axis]
		if !domain.closed {
			return []float64{place[axis]}
		}
		nearest := domain.near(place[axis], (s.lo[axis]+s.hi[axis])/2)
		return []float64{nearest, nearest - domain.size(), nearest + domain.size()}
	}
	for _, u := range repetitions(0) {
		for _, v := range repetitions(1) {
			if u >= s.lo[0] && u <= s.hi[0] && v >= s.lo[1] && v <= s.hi[1] && encloses(s.outlines, uv{u, v}) {
				inside = !inside
			}
		}
	}
	return inside
}

// breaks returns two values of a parameter and more between them, such that the surface is simple from each to the next.
func breaks(s surface, axis int, lo, hi float64) []float64 {
	switch s := s.(type) {
	case offset:
		return breaks(s.surface, axis, lo, hi)
	case *splineSurface:
		if axis == 0 {
			return s.u.breaksWithin(lo, hi)
		}
		return s.v.breaksWithin(lo, hi)
	case extrusion:
		if profile, ok := s.profile.(*splineCurve); ok && axis == 0 {
			return profile.breaksWithin(lo, hi)
		}
	case revolution:
		if profile, ok := s.profile.(*splineCurve); ok && axis == 1 {
			return profile.breaksWithin(lo, hi)
		}
	}
	if domain := s.domain()[axis]; domain.finite() {
		return subdivided([]float64{lo, hi}, 1+int(min(16, 6*(hi-lo)/domain.size())))
	}
	return []float64{lo, hi}
}

// innerPlaces returns places inside the sheet: at least two along each polynomial piece of its surface, so that no
// control point can move unseen.
func (s *sheet) innerPlaces(work *budget) (places []uv) {
	if _, isFlat := s.surface.(plane); isFlat {
		return nil
	}
	between := func(axis int, lo, hi float64) []float64 {
		pieces := breaks(s.surface, axis, lo, hi)
		ts := subdivided(pieces, max(2, 6/(len(pieces)-1)))
		for i := range ts[1:] {
			ts[i] = (ts[i] + ts[i+1]) / 2
		}
		return ts[:len(ts)-1]
	}
	goesRound := s.hi[0]-s.lo[0] > s.domain()[0].size() || s.hi[1]-s.lo[1] > s.domain()[1].size()
	for _, v := range between(1, s.lo[1], s.hi[1]) {
		for inside := range slices.Chunk(crossings(s.outlines, v), 2) {
			for _, u := range between(0, inside[0], inside[len(inside)-1]) {
				if !goesRound || s.covers(uv{u, v}) {
					places = append(places, uv{u, v})
				}
			}
		}
		if !work.spend(len(s.outlines[0].corners)) || len(places) > work.left/pointCost {
			work.left = 0
			return nil
		}
	}
	return places
}
