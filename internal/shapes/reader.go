package shapes

import (
	"strings"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// maxNesting is how deep curves, surfaces, shells and mapped items may be defined by one another. It also ends cycles.
const maxNesting = 24

// budget is the work that is left, in units of roughly one point evaluated.
type budget struct{ left int }

func (b *budget) spend(n int) bool { b.left -= n; return b.left > 0 }
func (b *budget) spent() bool      { return b.left <= 0 }

// reader reads geometry in the units of one representation.
type reader struct {
	graph   *graph.Graph
	budget  *budget
	radians float64 // in the unit of angle
	depth   int
	lists   map[part21.ID][]vec // the coordinate lists that have been read
}

func newReader(g *graph.Graph, work *budget) reader {
	return reader{graph: g, budget: work, radians: 1, lists: map[part21.ID][]vec{}}
}

// enter follows a reference, unless that is too deep or too much work. If it does, leave must be called.
func (r *reader) enter(v part21.Value) (part21.Instance, bool) {
	in, ok := r.follow(v)
	if !ok || r.depth >= maxNesting {
		return part21.Instance{}, false
	}
	r.depth++
	return in, true
}

func (r *reader) leave() { r.depth-- }

// follow charges for the size of what it finds, since a file can refer to one huge instance any number of times.
func (r *reader) follow(v part21.Value) (part21.Instance, bool) {
	in, ok := r.graph.Follow(v)
	if !r.budget.spend(1 + len(in.Encoded())/16) {
		return part21.Instance{}, false
	}
	return in, ok
}

// record returns the parameters of one record of a complex instance.
func record(in part21.Instance, name string) part21.Value {
	for i, other := range part21.TypeNames(in.Type()) {
		if other == name {
			return in.Params(i)
		}
	}
	return part21.Value{}
}

// principal returns the type that defines an item's geometry, and its parameters as a simple instance has them.
func principal(in part21.Instance) (name string, params part21.Value) {
	if !in.IsComplex() {
		return in.Type(), in.Params(0)
	}
	var own part21.Value
	for _, r := range in.Records() {
		switch {
		case r.Name == "B_SPLINE_CURVE" || r.Name == "B_SPLINE_SURFACE":
			return r.Name, part21.Value{}
		case r.Name == "BREP_WITH_VOIDS":
			return r.Name, part21.List(part21.Value{}, record(in, "MANIFOLD_SOLID_BREP").At(0), r.Params.At(0))
		case r.Params.Len() > 0 && r.Name != "REPRESENTATION_ITEM" && !strings.HasPrefix(r.Name, "REPOSITIONED"):
			name, own = r.Name, r.Params
		}
	}
	return name, part21.List(append([]part21.Value{{}}, own.Slice()...)...)
}

func isTrue(v part21.Value) bool { return v.Text() != "F" }

func number(v part21.Value) float64 {
	f, _ := v.Float()
	return f
}

func floats(list part21.Value) (numbers []float64) {
	for member := range list.Members() {
		numbers = append(numbers, number(member))
	}
	return numbers
}

func coordinates(list part21.Value) (p vec, ok bool) {
	n := 0
	for member := range list.Members() {
		if n == len(p) {
			return vec{}, false
		}
		if p[n], ok = member.Float(); !ok {
			return vec{}, false
		}
		n++
	}
	return p, ok && p.sane()
}

func (r *reader) point(v part21.Value) (vec, bool) {
	in, _ := r.follow(v)
	if name, params := principal(in); name == "CARTESIAN_POINT" {
		return coordinates(params.At(1))
	}
	return vec{}, false
}

func (r *reader) points(list part21.Value) (points []vec, ok bool) {
	for member := range list.Members() {
		p, ok := r.point(member)
		if !ok {
			return nil, false
		}
		points = append(points, p)
	}
	return points, points != nil
}

func (r *reader) vertex(v part21.Value) (vec, bool) {
	in, _ := r.follow(v)
	return r.point(in.Param(1))
}

// direction returns zero for one that is unset.
func (r *reader) direction(v part21.Value) vec {
	in, _ := r.follow(v)
	d, _ := coordinates(in.Param(1))
	return d.unit()
}

func (r *reader) vector(v part21.Value) vec {
	in, _ := r.follow(v)
	return r.direction(in.Param(1)).scale(number(in.Param(2)))
}

// frame reads a placement or a transformation operator.
func (r *reader) frame(v part21.Value) (frame, bool) {
	in, _ := r.follow(v)
	name, params := principal(in)
	if name == "CARTESIAN_TRANSFORMATION_OPERATOR_3D" {
		return r.operator(params.Slice())
	}
	origin, ok := r.point(params.At(1))
	switch name {
	case "AXIS2_PLACEMENT_3D", "AXIS1_PLACEMENT":
		return newFrame(origin, r.direction(params.At(2)), r.direction(params.At(3))), ok
	case "AXIS2_PLACEMENT_2D":
		return newFrame(origin, vec{}, r.direction(params.At(2))), ok
	}
	return frame{}, false
}

// operator counts its attributes from the end, since editions differ in how many names come first.
func (r *reader) operator(params []part21.Value) (frame, bool) {
	if len(params) < 5 {
		return frame{}, false
	}
	params = params[len(params)-5:]
	origin, ok := r.point(params[2])
	f := newFrame(origin, r.direction(params[4]), r.direction(params[0]))
	if f.y.dot(r.direction(params[1])) < 0 {
		f.y = f.y.scale(-1)
	}
	if k, scaled := params[3].Float(); scaled {
		f = f.after(scaling(k))
	}
	return f, ok
}
