package shapes

import (
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

const maxDegree = 31

// basis is the B-spline functions along one parameter.
type basis struct {
	degree int
	knots  []float64
	span   span
	breaks []float64 // the distinct knots in the span
}

// newBasis reads the knots for count control points. If the instance lists none, its type implies them.
func newBasis(typeName string, degreeValue part21.Value, count int, multiplicities, knots part21.Value) (basis, bool) {
	d, _ := degreeValue.Int()
	if d < 1 || d > maxDegree || count <= int(d) {
		return basis{}, false
	}
	b := basis{degree: int(d)}
	want := count + b.degree + 1
	if knots.Kind() == part21.KindList {
		b.knots = listedKnots(floats(multiplicities), floats(knots), want)
	} else {
		b.knots = impliedKnots(typeName, b.degree, count)
	}
	if len(b.knots) != want || !slices.IsSorted(b.knots) {
		return basis{}, false
	}
	b.span = span{lo: b.knots[b.degree], hi: b.knots[count]}
	b.breaks = slices.Compact(slices.Clone(b.knots[b.degree : count+1]))
	return b, b.span.size() > 0 && b.span.finite()
}

func listedKnots(multiplicities, values []float64, most int) (knots []float64) {
	for i := range min(len(multiplicities), len(values)) {
		if multiplicities[i] < 0 || multiplicities[i] > float64(most-len(knots)) {
			return nil
		}
		knots = append(knots, slices.Repeat(values[i:i+1], int(multiplicities[i]))...)
	}
	return knots
}

func impliedKnots(typeName string, degree, count int) []float64 {
	knots := make([]float64, count+degree+1)
	for i := range knots {
		clamped := min(max(i-degree, 0), count-degree)
		switch {
		case strings.Contains(typeName, "BEZIER"):
			knots[i] = float64((clamped + degree - 1) / degree)
		case strings.Contains(typeName, "QUASI_UNIFORM"):
			knots[i] = float64(clamped)
		default:
			knots[i] = float64(i - degree)
		}
	}
	return knots
}

func (b *basis) count() int { return len(b.knots) - b.degree - 1 }

// weigh stores the functions that are not zero at t, and returns the first control point that they apply to.
func (b *basis) weigh(t float64, weights *[maxDegree + 1]float64) (first int) {
	t = b.span.limit(t)
	inner := b.knots[b.degree+1 : b.count()]
	first = sort.Search(len(inner), func(i int) bool { return inner[i] > t || inner[i] >= b.span.hi })
	k := first + b.degree
	weights[0] = 1
	for j := 1; j <= b.degree; j++ {
		carried := 0.0
		for i := range j {
			right, left := b.knots[k+i+1]-t, t-b.knots[k+i+1-j]
			share := weights[i] / (right + left)
			weights[i], carried = carried+right*share, left*share
		}
		weights[j] = carried
	}
	return first
}

// samples returns parameters from lo to hi, a number of them in each piece between two knots.
func (b *basis) samples(perPiece int) []float64 {
	return subdivided(b.breaks, perPiece)
}

// breaksWithin returns two parameters and the knots between them. On a closed span they may lie past its ends.
func (b *basis) breaksWithin(lo, hi float64) []float64 {
	found, margin := []float64{lo}, 1e-9*b.span.size()
	shifts := []float64{0}
	if b.span.closed {
		shift := lo - b.span.limit(lo)
		shifts = []float64{shift, shift + b.span.size()}
	}
	for _, shift := range shifts {
		for _, knot := range b.breaks {
			if t := knot + shift; t > found[len(found)-1]+margin && t < hi-margin {
				found = append(found, t)
			}
		}
	}
	return append(found, hi)
}

// control is a control point, multiplied by its weight.
type control struct {
	point  vec
	weight float64
}

func (c *control) accumulate(other control, k float64) {
	c.point, c.weight = c.point.add(other.point.scale(k)), c.weight+other.weight*k
}

func (r *reader) controls(points, weights part21.Value) ([]control, bool) {
	ps, ok := r.points(points)
	ws := floats(weights)
	if !ok || ws != nil && (len(ws) != len(ps) || slices.Min(ws) <= 0) {
		return nil, false
	}
	controls := make([]control, len(ps))
	for i, p := range ps {
		if controls[i] = (control{p, 1}); ws != nil {
			controls[i] = control{p.scale(ws[i]), ws[i]}
		}
	}
	return controls, true
}

// splineCurve is a B-spline curve, rational or not. A polyline is one of degree 1.
type splineCurve struct {
	basis
	controls []control
	// The curve as a fine polyline, where searches start.
	ts     []float64
	points []vec
	budget *budget
}

func (r *reader) splineCurve(in part21.Instance) curve {
	own := r.spline(in, "CURVE", 5)
	controls, ok := r.controls(own.common.At(1), own.weights)
	if !ok {
		return nil
	}
	b, ok := newBasis(in.Type(), own.common.At(0), len(controls), own.knots.At(0), own.knots.At(1))
	if !ok {
		return nil
	}
	return r.newSplineCurve(b, controls)
}

func (r *reader) polyline(points []vec) curve {
	if len(points) < 2 || !r.budget.spend(len(points)*pointCost/2) {
		return nil
	}
	controls := make([]control, len(points))
	for i, p := range points {
		controls[i] = control{p, 1}
	}
	b, _ := newBasis("QUASI_UNIFORM", part21.Integer(1), len(points), part21.Value{}, part21.Value{})
	return r.newSplineCurve(b, controls)
}

func (r *reader) newSplineCurve(b basis, controls []control) curve {
	c := &splineCurve{basis: b, controls: controls, budget: r.budget}
	perPiece := 1
	if b.degree > 1 {
		perPiece = max(4, 96/(len(b.samples(1))-1))
	}
	c.ts = b.samples(perPiece)
	if !r.budget.spend(len(c.ts) * b.degree) {
		return nil
	}
	for _, t := range c.ts {
		c.points = append(c.points, c.at(t))
	}
	c.span.closed = c.points[0].distance(c.points[len(c.points)-1]) <= closure*diagonal(c.points)
	return c
}

// closure is the gap, as a share of a curve's size, below which its ends meet.
const closure = 1e-5

func (c *splineCurve) domain() span { return c.span }

func (c *splineCurve) at(t float64) vec {
	var weights [maxDegree + 1]float64
	var sum control
	first := c.weigh(t, &weights)
	for i, w := range weights[:c.degree+1] {
		sum.accumulate(c.controls[first+i], w)
	}
	return sum.point.scale(1 / sum.weight)
}

func (c *splineCurve) locate(p vec) float64 {
	if !c.budget.spend(len(c.points)) {
		return c.span.lo
	}
	best, t := math.Inf(1), c.span.lo
	for i := range len(c.points) - 1 {
		if f, distance := nearestOnSegment(p, c.points[i], c.points[i+1]); distance < best {
			best, t = distance, c.ts[i]+f*(c.ts[i+1]-c.ts[i])
		}
	}
	for range min(c.degree-1, 1) * 4 {
		here, h := c.at(t), c.span.nudge(t)
		tangent := c.at(t + h).sub(c.at(t - h)).scale(0.5 / h)
		better := c.span.limit(t + p.sub(here).dot(tangent)/tangent.dot(tangent))
		if !(c.at(better).distance(p) < here.distance(p)) {
			break
		}
		t = better
	}
	return t
}

func (c *splineCurve) trace(from, to float64) []vec {
	points := []vec{c.at(from)}
	// On a closed curve the stretch may run over the joint.
	shift := from - c.span.limit(from)
	for range 2 {
		for i, t := range c.ts[1:] {
			if t+shift > from && t+shift < to {
				points = append(points, c.points[i+1])
			}
		}
		if shift += c.span.size(); !c.span.closed {
			break
		}
	}
	if c.degree > 1 && len(points) < 16 {
		return simplify(sample(c, from, to, 32))
	}
	if points = append(points, c.at(to)); c.degree == 1 {
		return points
	}
	return simplify(points)
}

// splineParams are the attributes that a B-spline curve or surface has from each of its supertypes.
type splineParams struct{ common, knots, weights part21.Value }

// spline finds them in a simple or a complex instance. count is the number of common attributes.
func (r *reader) spline(in part21.Instance, kind string, count int) splineParams {
	if in.IsComplex() {
		return splineParams{
			record(in, "B_SPLINE_"+kind), record(in, "B_SPLINE_"+kind+"_WITH_KNOTS"),
			record(in, "RATIONAL_B_SPLINE_"+kind).At(0),
		}
	}
	params := in.Params(0).Slice()
	if len(params) < 1+count {
		return splineParams{}
	}
	own := splineParams{common: part21.List(params[1 : 1+count]...)}
	if rest := part21.List(params[1+count:]...); strings.HasPrefix(in.Type(), "RATIONAL") {
		own.weights = rest.At(0)
	} else {
		own.knots = rest
	}
	return own
}

// splineSurface is a B-spline surface, rational or not.
type splineSurface struct {
	u, v     basis
	controls [][]control
	seeds    []seed
	size     float64
	budget   *budget
}

// seed is a point of a surface from which a search may start.
type seed struct {
	at    uv
	point vec
}

func (r *reader) splineSurface(in part21.Instance) surface {
	own := r.spline(in, "SURFACE", 7)
	s := &splineSurface{budget: r.budget}
	weights := own.weights.Slice()
	for i, row := range own.common.At(2).Slice() {
		var rowWeights part21.Value
		if i < len(weights) {
			rowWeights = weights[i]
		}
		controls, ok := r.controls(row, rowWeights)
		if !ok || i > 0 && len(controls) != len(s.controls[0]) {
			return nil
		}
		s.controls = append(s.controls, controls)
	}
	var ok bool
	if s.u, ok = newBasis(in.Type(), own.common.At(0), len(s.controls), own.knots.At(0), own.knots.At(2)); !ok {
		return nil
	}
	if s.v, ok = newBasis(in.Type(), own.common.At(1), len(s.controls[0]), own.knots.At(1), own.knots.At(3)); !ok {
		return nil
	}
	if !s.survey() {
		return nil
	}
	return s
}

// survey plants the seeds, and finds out whether opposite borders meet: the instance's own flags are unreliable.
func (s *splineSurface) survey() bool {
	spread := func(b *basis) []float64 { return b.samples(max(2, 8/(len(b.samples(1))-1))) }
	us, vs := spread(&s.u), spread(&s.v)
	points := make([]vec, 0, len(us)*len(vs))
	for _, u := range us {
		for _, v := range vs {
			if s.budget.spent() {
				return false
			}
			points = append(points, s.at(uv{u, v}))
			s.seeds = append(s.seeds, seed{uv{u, v}, points[len(points)-1]})
		}
	}
	s.size = diagonal(points)
	var gapU, gapV float64
	for i := range vs {
		gapU = max(gapU, points[i].distance(points[len(points)-len(vs)+i]))
	}
	for row := range slices.Chunk(points, len(vs)) {
		gapV = max(gapV, row[0].distance(row[len(row)-1]))
	}
	s.u.span.closed, s.v.span.closed = gapU <= closure*s.size, gapV <= closure*s.size
	return s.size > 0 && s.size < farthest
}

func (s *splineSurface) domain() [2]span { return [2]span{s.u.span, s.v.span} }

func (s *splineSurface) at(p uv) vec {
	s.budget.spend((s.u.degree + 1) * (s.v.degree + 1) / 2)
	var us, vs [maxDegree + 1]float64
	var sum control
	firstU, firstV := s.u.weigh(p[0], &us), s.v.weigh(p[1], &vs)
	for i, a := range us[:s.u.degree+1] {
		row := s.controls[firstU+i][firstV:]
		for j, b := range vs[:s.v.degree+1] {
			sum.accumulate(row[j], a*b)
		}
	}
	return sum.point.scale(1 / sum.weight)
}

func (s *splineSurface) locate(p vec, hint *uv) uv {
	found, miss := uv{}, math.Inf(1)
	if hint != nil {
		if found, miss = descend(s, p, *hint, 1e-7*s.size); miss < 1e-4*s.size {
			return found
		}
	}
	s.budget.spend(len(s.seeds))
	nearest, best := s.seeds[0].at, math.Inf(1)
	for _, seed := range s.seeds {
		if d := seed.point.sub(p); d.dot(d) < best {
			nearest, best = seed.at, d.dot(d)
		}
	}
	// A search cannot leave a border that has shrunk to a point, so it starts a little inside.
	for i, domain := range s.domain() {
		nearest[i] += (domain.at(0.5) - nearest[i]) * 1e-3
	}
	if other, otherMiss := descend(s, p, nearest, 1e-7*s.size); !(otherMiss >= 0.9*miss) {
		return other
	}
	return found
}
