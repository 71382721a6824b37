package shapes

import "math"

// vec is a point or a direction.
type vec [3]float64

func (a vec) add(b vec) vec            { return vec{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }
func (a vec) sub(b vec) vec            { return vec{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }
func (a vec) scale(k float64) vec      { return vec{a[0] * k, a[1] * k, a[2] * k} }
func (a vec) dot(b vec) float64        { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func (a vec) length() float64          { return math.Sqrt(a.dot(a)) }
func (a vec) distance(b vec) float64   { return a.sub(b).length() }
func (a vec) mix(b vec, t float64) vec { return a.add(b.sub(a).scale(t)) }

func (a vec) cross(b vec) vec {
	return vec{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// unit returns a with length 1, or zero if it has no direction.
func (a vec) unit() vec {
	if length := a.length(); length > 0 && !math.IsInf(length, 0) {
		return a.scale(1 / length)
	}
	return vec{}
}

func (a vec) angleTo(b vec) float64 { return math.Atan2(a.cross(b).length(), a.dot(b)) }

// farthest bounds every coordinate, so that sums and products of them stay finite, also in 32 bits.
const farthest = 1e15

func (a vec) sane() bool { return a.length() < farthest }

// frame is an affine map, given by the images of the axes and of the origin.
type frame struct{ x, y, z, origin vec }

var identity = frame{x: vec{1, 0, 0}, y: vec{0, 1, 0}, z: vec{0, 0, 1}}

// newFrame completes an axis and a reference direction, either of which may be zero, as ISO 10303-42 does.
func newFrame(origin, axis, reference vec) frame {
	z := axis.unit()
	if z == (vec{}) {
		z = identity.z
	}
	var x vec
	for _, candidate := range []vec{reference.unit(), identity.x, identity.y} {
		if x = candidate.sub(z.scale(candidate.dot(z))); x.length() > 1e-9 {
			break
		}
	}
	x = x.unit()
	return frame{x, z.cross(x), z, origin}
}

func (f frame) turn(d vec) vec {
	return vec{
		f.x[0]*d[0] + f.y[0]*d[1] + f.z[0]*d[2], f.x[1]*d[0] + f.y[1]*d[1] + f.z[1]*d[2], f.x[2]*d[0] + f.y[2]*d[1] + f.z[2]*d[2],
	}
}

func (f frame) place(p vec) vec { return f.turn(p).add(f.origin) }

// local undoes place, if the axes are orthonormal.
func (f frame) local(p vec) vec {
	p = p.sub(f.origin)
	return vec{p.dot(f.x), p.dot(f.y), p.dot(f.z)}
}

// inverse undoes a frame whose axes are orthonormal.
func (f frame) inverse() frame {
	axes := frame{x: f.x, y: f.y, z: f.z}
	return frame{axes.local(identity.x), axes.local(identity.y), axes.local(identity.z), f.local(vec{})}
}

// after returns the map that applies inner and then f.
func (f frame) after(inner frame) frame {
	return frame{f.turn(inner.x), f.turn(inner.y), f.turn(inner.z), f.place(inner.origin)}
}

func scaling(k float64) frame { return frame{x: vec{k, 0, 0}, y: vec{0, k, 0}, z: vec{0, 0, k}} }

// span is the range of a parameter. A closed one repeats beyond its ends.
type span struct {
	lo, hi float64
	closed bool
}

var (
	endless  = span{lo: math.Inf(-1), hi: math.Inf(1)}
	fullTurn = span{0, 2 * math.Pi, true}
)

func (s span) size() float64        { return s.hi - s.lo }
func (s span) finite() bool         { return !math.IsInf(s.size(), 0) }
func (s span) at(f float64) float64 { return s.lo + f*s.size() }

// limit brings t into the range.
func (s span) limit(t float64) float64 {
	if s.closed && (t < s.lo || t > s.hi) {
		return t - s.size()*math.Floor((t-s.lo)/s.size())
	}
	return min(max(t, s.lo), s.hi)
}

// near returns the repetition of t that is nearest to another parameter.
func (s span) near(t, other float64) float64 {
	if !s.closed {
		return t
	}
	return t + s.size()*math.Round((other-t)/s.size())
}

// nudge is a step small enough for a derivative at t.
func (s span) nudge(t float64) float64 {
	if s.finite() {
		return 1e-6 * s.size()
	}
	return 1e-6 * max(1, math.Abs(t))
}

// Box is the least and the greatest coordinates of something, in millimetres.
type Box struct {
	Min, Max [3]float64
}

func emptyBox() Box {
	inf := math.Inf(1)
	return Box{vec{inf, inf, inf}, vec{-inf, -inf, -inf}}
}

func (b *Box) include(p vec) {
	for i, c := range p {
		b.Min[i], b.Max[i] = min(b.Min[i], c), max(b.Max[i], c)
	}
}

func diagonal(points []vec) float64 { return boxAround(points...).diagonal() }

func (f frame) determinant() float64 { return f.x.cross(f.y).dot(f.z) }

// undo returns the inverse of a frame that may also scale, equally along all axes.
func (f frame) undo() frame { return scaling(1 / f.x.dot(f.x)).after(f.inverse()) }

func (b *Box) cover(other Box) {
	for i := range b.Min {
		b.Min[i], b.Max[i] = min(b.Min[i], other.Min[i]), max(b.Max[i], other.Max[i])
	}
}

func (b Box) grown(by float64) Box {
	return Box{vec(b.Min).sub(vec{by, by, by}), vec(b.Max).add(vec{by, by, by})}
}

func (b *Box) holds(p vec) bool {
	return p[0] >= b.Min[0] && p[0] <= b.Max[0] && p[1] >= b.Min[1] && p[1] <= b.Max[1] && p[2] >= b.Min[2] && p[2] <= b.Max[2]
}

func (b Box) diagonal() float64 { return vec(b.Max).distance(b.Min) }

func boxAround(points ...vec) Box {
	box := emptyBox()
	for _, p := range points {
		box.include(p)
	}
	return box
}
