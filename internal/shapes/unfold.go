package shapes

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes/internal/triangulate"
)

// This file lays the loops of a face flat in its surface's parameters. On a closed surface that takes care: a loop
// may run over the joint, go all the way round with no seam to cut along, or pass through a pole.

// corner is a point of a face's border. It keeps the edge's own point, so that neighbouring faces meet exactly.
type corner struct {
	at     uv
	point  vec
	isMade bool // it is on a cut or a pole, and on no edge
}

// outline is a loop in parameters, with the face on its left.
type outline struct {
	corners []corner
	// drift is how far the loop ends from where it began: a period, if it goes round the surface.
	drift uv
}

func (o outline) places() []uv {
	places := make([]uv, len(o.corners))
	for i, c := range o.corners {
		places[i] = c.at
	}
	return places
}

func (o outline) shift(axis int, by float64) {
	for i := range o.corners {
		o.corners[i].at[axis] += by
	}
}

func (o outline) middle(axis int) float64 {
	lo, hi := triangulate.Bounds(o.places())
	return (lo[axis] + hi[axis]) / 2
}

func (o outline) area() (sum float64) {
	for i, c := range o.corners {
		next := o.corners[(i+1)%len(o.corners)]
		sum += (c.at[0] - next.at[0]) * (c.at[1] + next.at[1]) / 2
	}
	return sum
}

// leftward is the sign of the other parameter's change to the left of a path along which one parameter grows.
func leftward(axis int) float64 { return float64(1 - 2*axis) }

// poleAxis returns the parameter that makes no difference at p, or -1.
func poleAxis(s surface, p uv, tolerance float64) int {
	for axis, domain := range s.domain() {
		if !domain.finite() {
			continue
		}
		a, b := p, p
		a[axis], b[axis] = domain.at(0.2), domain.at(0.7)
		if here := s.at(p); max(here.distance(s.at(a)), here.distance(s.at(b))) < tolerance {
			return axis
		}
	}
	return -1
}

func (r *reader) unfoldLoop(s surface, loop []vec) outline {
	corners, poles := make([]corner, len(loop)), make([]int, len(loop))
	tolerance := 1e-4 * diagonal(loop)
	var hint *uv
	for i, p := range loop {
		if !r.budget.spend(4) {
			return outline{}
		}
		corners[i] = corner{at: s.locate(p, hint), point: p}
		if poles[i], hint = poleAxis(s, corners[i].at, tolerance), nil; poles[i] < 0 {
			hint = &corners[i].at
		}
	}
	first := slices.Index(poles, -1)
	if first < 0 {
		return outline{}
	}
	domain := s.domain()
	out := []corner{corners[first]}
	for k := 1; k <= len(loop); k++ {
		i := (first + k) % len(loop)
		c, previous := corners[i], out[len(out)-1].at
		c.at = uv{domain[0].near(c.at[0], previous[0]), domain[1].near(c.at[1], previous[1])}
		if axis := poles[i]; axis >= 0 {
			out = append(out, alongPole(domain[axis], axis, c, previous, corners[(i+1)%len(loop)].at[axis])...)
		} else {
			out = append(out, c)
		}
	}
	start, end := out[0].at, out[len(out)-1].at
	o := outline{corners: out[:len(out)-1]}
	for axis, d := range domain {
		if d.closed {
			o.drift[axis] = d.near(0, end[axis]-start[axis])
		}
	}
	return o
}

// alongPole returns the stretch of border that a pole is in parameters, from where the loop arrives to where it
// leaves. It runs the way that keeps the face on its left.
func alongPole(domain span, axis int, pole corner, previous uv, leave float64) []corner {
	from := previous[axis]
	if domain.closed {
		direction := math.Copysign(1, previous[1-axis]-pole.at[1-axis]) * leftward(axis)
		leave = domain.near(leave, from+direction*0.5001*domain.size())
	}
	steps := max(1, int(min(32, math.Abs(leave-from)/domain.size()*32)))
	corners := make([]corner, steps+1)
	for i := range corners {
		corners[i] = corner{pole.at, pole.point, true}
		corners[i].at[axis] = from + (leave-from)*float64(i)/float64(steps)
	}
	return corners
}

// unfold returns closed outlines that enclose the face, or nothing if its loops make no sense on the surface.
func (r *reader) unfold(s surface, loops [][]vec) []outline {
	var closed, round []outline
	for _, loop := range loops {
		switch o := r.unfoldLoop(s, loop); {
		case len(o.corners) < 3:
		case o.drift == uv{}:
			closed = append(closed, o)
		default:
			round = append(round, o)
		}
	}
	domain := s.domain()
	slices.SortStableFunc(closed, func(a, b outline) int {
		return int(math.Copysign(1, math.Abs(b.area())-math.Abs(a.area())))
	})
	_, isRound := s.(torus)
	switch {
	case len(round) > 0:
		band, ok := cutBand(s, round, closed)
		if !ok {
			return nil
		}
		closed = slices.Insert(closed, 0, band)
	case len(loops) == 0 && domain[0].finite() && domain[1].finite():
		return []outline{rectangle(s, domain)}
	case len(closed) == 0:
		return nil
	case isRound && closed[0].area() < 0:
		// Only holes: the face is the rest of the sphere or the torus.
		for axis, d := range domain {
			if middle := closed[0].middle(axis); d.closed {
				domain[axis] = span{lo: middle - d.size()/2, hi: middle + d.size()/2}
			}
		}
		closed = slices.Insert(closed, 0, rectangle(s, domain))
	}
	for axis, d := range s.domain() {
		outer := closed[0].middle(axis)
		for _, hole := range closed[1:] {
			middle := hole.middle(axis)
			hole.shift(axis, d.near(middle, outer)-middle)
		}
	}
	return closed
}

// straight returns the corners from one place up to, but without, another.
func straight(s surface, from, to uv) []corner {
	const fine = 32
	place := func(f float64) uv { return uv{from[0] + f*(to[0]-from[0]), from[1] + f*(to[1]-from[1])} }
	steps := fine
	if a, b := s.at(from), s.at(to); a.distance(b) > 1e-9 {
		steps = min(fine, 1+int(turning(fine, func(f float64) vec { return s.at(place(f)) })/turnPerChord))
	}
	corners := make([]corner, steps)
	for i := range corners {
		at := place(float64(i) / float64(steps))
		corners[i] = corner{at, s.at(at), true}
	}
	return corners
}

func rectangle(s surface, domain [2]span) outline {
	u, v := domain[0], domain[1]
	a, b, c, d := uv{u.lo, v.lo}, uv{u.hi, v.lo}, uv{u.hi, v.hi}, uv{u.lo, v.hi}
	return outline{corners: slices.Concat(straight(s, a, b), straight(s, b, c), straight(s, c, d), straight(s, d, a))}
}

// cutBand joins the two loops that go round a surface, or one loop and a pole, by a cut that avoids the holes.
func cutBand(s surface, round, holes []outline) (outline, bool) {
	first, axis := round[0], 0
	if first.drift[0] == 0 {
		axis = 1
	}
	along, across := s.domain()[axis], s.domain()[1-axis]
	inward := math.Copysign(1, first.drift[axis]) * leftward(axis)
	var second outline
	switch len(round) {
	case 1:
		from := first.corners[0].at
		if from[1-axis] = across.lo; inward > 0 && !math.IsInf(across.hi, 0) || math.IsInf(across.lo, 0) {
			from[1-axis] = across.hi
		}
		if math.IsInf(from[1-axis], 0) || across.closed {
			return outline{}, false
		}
		to := from
		to[axis] -= first.drift[axis]
		second = outline{straight(s, from, to), uv{-first.drift[0], -first.drift[1]}}
	case 2:
		if second = round[1]; second.drift == first.drift {
			slices.Reverse(second.corners)
			second.drift = uv{-second.drift[0], -second.drift[1]}
		}
		middle := second.middle(1 - axis)
		second.shift(1-axis, across.near(middle, first.middle(1-axis)+inward*0.5001*across.size())-middle)
	default:
		return outline{}, false
	}
	out := first.openAt(clearCorner(first, holes, axis, along))
	end := out[len(out)-1].at
	gap := func(i int) float64 { return along.near(second.corners[i].at[axis], end[axis]) - end[axis] }
	facing := 0
	for i := range second.corners {
		if math.Abs(gap(i)) < math.Abs(gap(facing)) {
			facing = i
		}
	}
	second.shift(axis, end[axis]+gap(facing)-second.corners[facing].at[axis])
	back := second.openAt(facing)
	there, home := straight(s, end, back[0].at), straight(s, back[len(back)-1].at, out[0].at)
	return outline{corners: slices.Concat(out, there[1:], back, home[1:])}, true
}

// openAt returns the loop as a path from one of its corners round to the same corner.
func (o outline) openAt(first int) []corner {
	path := slices.Concat(o.corners[first:], o.corners[:first+1])
	for i := len(o.corners) - first; i < len(path); i++ {
		path[i].at = uv{path[i].at[0] + o.drift[0], path[i].at[1] + o.drift[1]}
	}
	return path
}

// clearCorner returns a corner of the loop from which a cut across the surface stays far from the holes.
func clearCorner(loop outline, holes []outline, axis int, along span) (best int) {
	extents := make([]span, len(holes))
	for i, hole := range holes {
		lo, hi := triangulate.Bounds(hole.places())
		extents[i] = span{lo: lo[axis], hi: hi[axis]}
	}
	widest := math.Inf(-1)
	for i := 0; i < len(loop.corners); i += 1 + len(loop.corners)/256 {
		room := math.Inf(1)
		for _, extent := range extents {
			middle := extent.at(0.5)
			room = min(room, math.Abs(along.near(loop.corners[i].at[axis], middle)-middle)-extent.size()/2)
		}
		if room > widest {
			widest, best = room, i
		}
	}
	return best
}
