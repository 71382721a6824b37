package magnetostatics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
)

var solvableModels = map[string]bool{
	"constant_model": true, "simple_analytical_saturation": true, "adjustable_analytical_saturation": true, "spline_saturation": true,
}

func (r Region) material() (*fem.Material, error) {
	m, p := &fem.Material{Remanence: *cmp.Or(r.Remanence, &Vec{})}, r.Parameters
	switch {
	case r.Model == "":
		return nil, errors.New("it has no material, or that is hidden from you")
	case !solvableModels[r.Model]:
		return nil, fmt.Errorf("the model %s can be exchanged, but not solved", r.Model)
	case r.Model == "spline_saturation":
		rising := len(p) >= 2 && len(p)%2 == 0 && p[0] >= 0 && (p[0] == 0) == (p[1] == 0) && p[1] >= 0
		for i := 2; i < len(p); i++ {
			rising = rising && p[i] > p[i-2]
		}
		if !rising {
			return nil, errors.New("its curve needs pairs of H and B that both rise from 0")
		}
		m.Curve = fem.Table(p)
	case len(p) != len(Schema().Entity(r.Model).Derived) || slices.Min(p) <= 0 || len(p) > 1 && p[0] <= 1 || len(p) > 2 && p[2] >= 1:
		return nil, errors.New("mu_r and js must be positive, mu_r above 1 where it saturates, and a knee between 0 and 1")
	case len(p) == 1:
		m.Curve, m.Linear = fem.Constant(p[0]), true
	case len(p) == 2:
		m.Curve = fem.Arctangent(p[0], p[1])
	default:
		m.Curve = fem.Knee(p[0], p[1], p[2])
	}
	return m, nil
}

func (s *Study) group(name string) *fem.Group {
	g, _ := findGroup(s.mesh, name)
	return g
}

// regionOfElements returns the name of each element's region.
func (s *Study) regionOfElements() ([]string, error) {
	regions := make([]string, len(s.mesh.Tetrahedra))
	for _, name := range slices.Sorted(maps.Keys(s.Regions)) {
		for _, e := range cmp.Or(s.group(name), &fem.Group{}).Elements {
			if other := regions[e]; other != "" && other != name {
				return regions, fault.Invalid.Errorf("the regions %s and %s overlap", other, name)
			}
			regions[e] = name
		}
	}
	bare := slices.Index(regions, "")
	if bare < 0 {
		return regions, nil
	}
	for _, g := range s.mesh.Groups {
		if slices.Contains(g.Elements, int32(bare)) {
			return regions, fault.Invalid.Errorf("the region %s has no material: add it under 'regions'", g.Name)
		}
	}
	return regions, fault.Invalid.Errorf("the elements at %.4g are in no group, and so have no material", s.mesh.Centre(s.mesh.Tetrahedra[bare][:]))
}

// Solved is what a solution took.
type Solved struct {
	Unknowns   int `json:"unknowns"`
	Iterations int `json:"iterations" doc:"of Newton's method; 1 for linear materials"`
}

// Solve returns the study with its results.
func (s *Study) Solve(ctx context.Context, progress func(iteration int, fraction float64)) (*Study, Solved, error) {
	problem, err := s.problem()
	if err != nil {
		return nil, Solved{}, err
	}
	problem.Progress = progress
	solution, err := problem.Solve(ctx)
	return &Study{Physics: s.Physics, mesh: s.mesh, fields: map[string][]float64{
		potentialField: solution.Potential, hField: flatten(solution.H, components), bField: flatten(solution.B, components), energyField: solution.EnergyDensity,
	}}, Solved{solution.Unknowns, solution.Iterations}, err
}

func (s *Study) problem() (p fem.Problem, err error) {
	if s.Formulation != totalPotential && s.Formulation != reducedPotential {
		return p, fault.Invalid.Errorf("the formulation %s can be described and exchanged, but not solved", strings.ReplaceAll(s.Formulation, "_", "-"))
	}
	regions, err := s.regionOfElements()
	if err != nil {
		return p, err
	}
	materials := map[string]*fem.Material{}
	for _, name := range slices.Sorted(maps.Keys(s.Regions)) {
		if materials[name], err = s.Regions[name].material(); err != nil {
			return p, fault.Invalid.Errorf("the region %s: %w", name, err)
		}
	}
	p = fem.Problem{Mesh: s.mesh, Ties: fem.NewTies(len(s.mesh.Nodes)), Leaving: make([]float64, len(s.mesh.Nodes)), Source: s.sourceField}
	for e, region := range regions {
		if p.Materials = append(p.Materials, materials[region]); s.mesh.Shape(e).Volume == 0 {
			return p, fault.Invalid.Errorf("the element at %.4g is flat", s.mesh.Centre(s.mesh.Tetrahedra[e][:]))
		}
	}
	return p, s.constrain(&p)
}

func (s *Study) constrain(p *fem.Problem) error {
	fixed := maps.Clone(s.Potentials)
	for _, name := range s.Antisymmetry {
		fixed[name] = 0
	}
	for _, name := range slices.Sorted(maps.Keys(fixed)) {
		for _, node := range s.mesh.NodesOf(s.group(name)) {
			if !p.Ties.Tie(node, p.Ties.Ground(), 1, fixed[name]) {
				return fault.Invalid.Errorf("%s touches a group with another potential, at %.4g", name, s.mesh.Nodes[node])
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Floating)) {
		nodes := s.mesh.NodesOf(s.group(name))
		for _, node := range nodes {
			if p.Leaving[node] += s.Floating[name] / float64(len(nodes)); !p.Ties.Tie(node, nodes[0], 1, 0) {
				return fault.Invalid.Errorf("the floating group %s touches two different potentials", name)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Fluxes)) {
		for _, triangle := range s.group(name).Triangles {
			for _, node := range triangle {
				p.Leaving[node] += s.Fluxes[name] * s.mesh.Area(triangle).Len() / 3
			}
		}
	}
	for _, tie := range s.Periodic {
		if err := s.tiePeriodic(p.Ties, tie); err != nil {
			return err
		}
	}
	return nil
}

func (s *Study) tiePeriodic(ties *fem.Ties, tie Periodic) error {
	from, to := s.mesh.NodesOf(s.group(tie.From)), s.mesh.NodesOf(s.group(tie.To))
	sin, cos := math.Sincos(tie.Degrees * math.Pi / 180)
	turn := func(v Vec) Vec { return Vec{cos*v[0] - sin*v[1], sin*v[0] + cos*v[1], v[2]} }
	// Sorted along a skew line, a node's twin is among its near neighbours.
	skew, shift, low, high := Vec{0.5376, 0.7139, 0.4487}, s.mesh.Centre(to).Plus(-1, turn(s.mesh.Centre(from))), s.mesh.Bounds()[0], s.mesh.Bounds()[1]
	tolerance := 1e-7 * high.Plus(-1, low).Len()
	slices.SortFunc(to, func(a, b int32) int { return cmp.Compare(s.mesh.Nodes[a].Dot(skew), s.mesh.Nodes[b].Dot(skew)) })
	for _, node := range from {
		image := turn(s.mesh.Nodes[node]).Plus(1, shift)
		first, _ := slices.BinarySearchFunc(to, image.Dot(skew)-tolerance, func(n int32, at float64) int { return cmp.Compare(s.mesh.Nodes[n].Dot(skew), at) })
		twin := slices.IndexFunc(to[first:], func(n int32) bool { return s.mesh.Nodes[n].Plus(-1, image).Len() < tolerance })
		if twin < 0 || len(from) != len(to) {
			return fault.Invalid.Errorf("%s and %s are not meshed alike, so they cannot be periodic", tie.From, tie.To)
		} else if !ties.Tie(to[first+twin], node, map[bool]float64{false: 1, true: -1}[tie.Anti], tie.Step) {
			return fault.Invalid.Errorf("the potentials on %s and %s contradict their being periodic", tie.From, tie.To)
		}
	}
	return nil
}

func (s *Study) sourceField(p Vec) Vec {
	field := *cmp.Or(s.Field, &Vec{})
	for _, c := range s.Coils {
		for i, corner := range c.Corners {
			field = field.Plus(c.Current*c.Turns, fem.WireField(corner, c.Corners[(i+1)%len(c.Corners)], p))
		}
		if c.Corners != nil {
			continue
		}
		// The cross-section is a grid of loops, a tenth of the radius apart.
		loops := func(extent float64) float64 { return min(max(math.Ceil(10*extent/c.Radius), 1), 400) }
		across, along, axis := loops(c.Thickness), loops(c.Height), c.Axis.Times(1/c.Axis.Len())
		for i := 0.5; i < across; i++ {
			for j := 0.5; j < along; j++ {
				loop := fem.LoopField(c.Centre.Plus((j/along-0.5)*c.Height, axis), axis, c.Radius+(i/across-0.5)*c.Thickness, p)
				field = field.Plus(c.Current*c.Turns/(across*along), loop)
			}
		}
	}
	return field
}
