package shapes

import "math"

// The divergence theorem turns an integral over a solid into one over its faces, and Green's theorem turns that into
// one along the borders of the faces, in their surfaces' parameters. So no face is cut into triangles.

// integrals are taken over faces, about some point.
type integrals struct {
	area    float64
	facing  vec // the sum of the normals, which is zero for a closed shell
	volumes vec // the volume, worked out along each axis in turn
	first   vec
	second  [3]vec
}

func (s *integrals) volume() float64 { return (s.volumes[0] + s.volumes[1] + s.volumes[2]) / 3 }

func (s *integrals) add(other integrals, times float64) {
	s.area += other.area * times
	s.facing, s.volumes = s.facing.add(other.facing.scale(times)), s.volumes.add(other.volumes.scale(times))
	s.first = s.first.add(other.first.scale(times))
	for i, row := range other.second {
		s.second[i] = s.second[i].add(row.scale(times))
	}
}

// addPoint adds a bit of a face at p. The length of n is its area, before the weight.
func (s *integrals) addPoint(p, n vec, weight float64) {
	s.area += n.length() * weight
	n = n.scale(weight)
	flux := p.dot(n)
	s.facing, s.volumes = s.facing.add(n), s.volumes.add(vec{p[0] * n[0], p[1] * n[1], p[2] * n[2]})
	s.first = s.first.add(p.scale(flux / 4))
	for i := range s.second {
		s.second[i] = s.second[i].add(p.scale(p[i] * flux / 5))
	}
}

// movedBy returns the integrals of a closed shell that has been moved.
func (s *integrals) movedBy(d vec) integrals {
	moved, volume := *s, s.volume()
	moved.first = s.first.add(d.scale(volume))
	for i := range moved.second {
		moved.second[i] = s.second[i].add(d.scale(moved.first[i])).add(s.first.scale(d[i]))
	}
	return moved
}

// isClosed reports whether a shell gives one volume, whichever way it is worked out.
func (s *integrals) isClosed() bool {
	v := s.volume()
	return s.facing.length() <= 1e-3*s.area && s.volumes.distance(vec{v, v, v}) <= 5e-3*math.Abs(v)
}

// gaussPoint is a place from 0 to 1, and its weight.
type gaussPoint struct{ at, weight float64 }

var (
	gauss2 = []gaussPoint{{0.2113248654051871, 0.5}, {0.7886751345948129, 0.5}}
	gauss3 = []gaussPoint{{0.1127016653792583, 5. / 18}, {0.5, 8. / 18}, {0.8872983346207417, 5. / 18}}
	gauss5 = []gaussPoint{
		{0.046910077030668, 0.118463442528095}, {0.230765344947158, 0.239314335249683}, {0.5, 0.284444444444444},
		{0.769234655052842, 0.239314335249683}, {0.953089922969332, 0.118463442528095},
	}
)

// measure returns the sheet's integrals about a point, and grows a box, which may be nil, to hold the sheet.
func (s *sheet) measure(about vec, box *Box, work *budget) (sum integrals) {
	for i, o := range s.outlines {
		var enclosed integrals
		steps := s.steps(o)
		if !work.spend(len(steps) * pointCost) {
			break
		}
		if _, isFlat := s.surface.(plane); isFlat {
			enclosed = s.flatIntegrals(steps, about)
		} else {
			for _, step := range steps {
				s.sweep(&enclosed, step, about)
			}
		}
		for i := 0; i < len(steps) && box != nil; i++ {
			s.includeStep(box, steps[i])
		}
		// Exporters run loops either way round, so its place decides whether one is a hole.
		sign := math.Copysign(1, enclosed.area)
		if i > 0 && (enclosed.area*s.outlines[0].area() < 0 || encloses(s.outlines[:1], o.corners[0].at)) {
			sign = -sign
		}
		sum.add(enclosed, sign)
	}
	if box != nil {
		s.includeBulges(box, work)
	}
	return sum
}

// outwardArea returns the normal that points out of the material, as long as the area that two derivatives span in the part.
func (s *sheet) outwardArea(du, dv vec) vec {
	return s.frame.turn(du).cross(s.frame.turn(dv)).scale(s.outward() * math.Copysign(1, s.frame.determinant()))
}

// flatIntegrals works out the moments of an outline in its plane, and then takes four points that have the same.
func (s *sheet) flatIntegrals(steps []step, about vec) (sum integrals) {
	start := steps[0].from.at
	var area, u1, v1, uu, uv2, vv float64
	for _, border := range steps {
		for _, along := range gauss3 {
			place, speed := border.at(along.at)
			u, v := place[0]-start[0], place[1]-start[1]
			strip := -speed[0] * along.weight * v
			area, u1, v1 = area+strip, u1+strip*u, v1+strip*v/2
			uu, uv2, vv = uu+strip*u*u, uv2+strip*u*v/2, vv+strip*v*v/3
		}
	}
	if area == 0 {
		return sum
	}
	u1, v1 = u1/area, v1/area
	// The factors of the covariance (Cholesky), times the root of two.
	a := math.Sqrt(max(0, 2*(uu/area-u1*u1)))
	b := 0.0
	if a > 0 {
		b = 2 * (uv2/area - u1*v1) / a
	}
	c := math.Sqrt(max(0, 2*(vv/area-v1*v1)-b*b))
	flat := s.surface.(plane)
	n := s.outwardArea(flat.x, flat.y)
	for _, offset := range []uv{{a, b}, {-a, -b}, {0, c}, {0, -c}} {
		sum.addPoint(s.frame.place(flat.at(uv{start[0] + u1 + offset[0], start[1] + v1 + offset[1]})).sub(about), n, area/4)
	}
	return sum
}

// sweep adds the strip between a step of the border and the middle of the second parameter.
func (s *sheet) sweep(sum *integrals, border step, about vec) {
	if math.Abs(border.from.at[0]-border.to.at[0])+math.Abs(border.from.at[0]-border.middle.at[0]) < 1e-12*(s.hi[0]-s.lo[0]) {
		return
	}
	if !border.isEdge || s.isFreeForm() {
		// The surface may change its polynomial on the way.
		pieces := len(breaks(s.surface, 0, min(border.from.at[0], border.to.at[0]), max(border.from.at[0], border.to.at[0]))) - 1
		for i := range 2*pieces - 1 {
			s.sweepStretch(sum, border, span{lo: float64(i) / float64(2*pieces-1), hi: float64(i+1) / float64(2*pieces-1)}, gauss3, about)
		}
		return
	}
	s.sweepStretch(sum, border, span{lo: 0, hi: 1}, gauss2, about)
}

func (s *sheet) isFreeForm() bool {
	kind, _ := classify(s.surface)
	return kind == freeForm
}

func (s *sheet) sweepStretch(sum *integrals, border step, stretch span, outer []gaussPoint, about vec) {
	base := (s.lo[1] + s.hi[1]) / 2
	for _, along := range outer {
		place, speed := border.at(stretch.at(along.at))
		speed[0] *= stretch.size()
		if round, ok := s.surface.(cone); ok {
			s.sweepCone(sum, round, place, base, -speed[0]*along.weight, about)
			continue
		}
		weight := -speed[0] * along.weight * math.Copysign(1, place[1]-base)
		pieces := breaks(s.surface, 1, min(base, place[1]), max(base, place[1]))
		inner := gauss5
		if _, isRound := s.surface.(torus); isRound && math.Abs(place[1]-base) < 1 || len(pieces) > 4 || !s.domain()[1].finite() {
			inner = gauss3
		}
		for i, end := range pieces[1:] {
			for _, across := range inner {
				at := uv{place[0], pieces[i] + across.at*(end-pieces[i])}
				here := s.at(at)
				d := derivatives(s.surface, at, here)
				sum.addPoint(s.frame.place(here).sub(about), s.outwardArea(d[0], d[1]), weight*across.weight*(end-pieces[i]))
			}
		}
	}
}

// sweepCone is the inner sum of sweep for the commonest curved surface, whose normal is the same all along the strip.
func (s *sheet) sweepCone(sum *integrals, c cone, to uv, base, weight float64, about vec) {
	sin, cos := math.Sincos(to[0])
	along := c.turn(vec{c.slope * cos, c.slope * sin, 1})
	n := s.outwardArea(c.turn(vec{-sin, cos}), along)
	start, along := s.frame.place(c.place(vec{c.radius * cos, c.radius * sin})).sub(about), s.frame.turn(along)
	for _, across := range gauss3 {
		height := base + across.at*(to[1]-base)
		sum.addPoint(start.add(along.scale(height)), n, (c.radius+c.slope*height)*weight*across.weight*(to[1]-base))
	}
}

// includeStep grows a box to hold the parabola through a step's three points.
func (s *sheet) includeStep(box *Box, border step) {
	a := s.frame.place(border.from.point)
	box.include(a)
	if !border.isEdge {
		return
	}
	m, b := s.frame.place(border.middle.point), s.frame.place(border.to.point)
	bend := a.add(b).sub(m.scale(2)).scale(2)
	start := b.sub(a).sub(bend)
	for axis := range 3 {
		if t := -start[axis] / (2 * bend[axis]); t > 0 && t < 1 {
			box.include(a.add(start.scale(t)).add(bend.scale(t * t)))
		}
	}
}

// includeBulges grows a box to hold what of a doubly curved sheet stands out beyond its border.
func (s *sheet) includeBulges(box *Box, work *budget) {
	if !s.domain()[1].finite() {
		return
	}
	places := s.innerPlaces(work)
	points := make([]vec, len(places))
	for i, place := range places {
		points[i] = s.frame.place(s.at(place))
	}
	reach := boxAround(points...)
	reach = reach.grown(reach.diagonal() / 4)
	for axis := 0; axis < 3 && len(points) > 0; axis++ {
		var way vec
		if reach.Max[axis] > box.Max[axis] {
			way[axis] = 1
			box.include(s.farthest(way, places, points))
		}
		if reach.Min[axis] < box.Min[axis] {
			way[axis] = -1
			box.include(s.farthest(way, places, points))
		}
	}
}

// farthest climbs from the best of some points of the sheet to the one that lies farthest one way.
func (s *sheet) farthest(way vec, places []uv, points []vec) vec {
	at, best := places[0], points[0]
	for i, p := range points {
		if p.dot(way) > best.dot(way) {
			at, best = places[i], p
		}
	}
	for share, tries := 1.0/16, 0; share > 1e-4 && tries < 64; tries++ {
		from := at
		for _, move := range []uv{{1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			next := uv{from[0] + share*move[0]*(s.hi[0]-s.lo[0]), from[1] + share*move[1]*(s.hi[1]-s.lo[1])}
			if p := s.frame.place(s.at(next)); p.dot(way) > best.dot(way) && s.covers(next) {
				at, best = next, p
			}
		}
		if at == from {
			share /= 2
		}
	}
	return best
}
