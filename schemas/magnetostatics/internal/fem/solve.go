package fem

import (
	"context"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Problem is div B = 0, where H = Source - grad(potential).
type Problem struct {
	*Mesh
	Materials []*Material   // by element
	Source    func(Vec) Vec // nil for the total potential
	Ties      *Ties
	Leaving   []float64 // by node, the flux that leaves there
	Progress  func(iteration int, fraction float64)
}

// Solution holds a potential for each node, and the rest for each element.
type Solution struct {
	Potential, EnergyDensity []float64
	H, B                     []Vec
	Unknowns, Iterations     int
}

type solver struct {
	Problem
	Solution
	unknowns []int32
	corners  [][]int32 // for each unknown, 4 × element + corner
	shapes   []Shape
	source   []Vec
	matrix   matrix
}

const maxNewtonSteps = 100

// Solve uses Newton's method, which for linear materials is one step.
func (p Problem) Solve(ctx context.Context) (Solution, error) {
	order := p.spatialOrder()
	p.Mesh, p.Materials = &Mesh{Nodes: p.Nodes, Tetrahedra: inOrder(p.Tetrahedra, order)}, inOrder(p.Materials, order)
	s := &solver{Problem: p}
	if err := s.prepare(); err != nil {
		return Solution{}, err
	}
	factor := 1e-12
	linear := !slices.ContainsFunc(p.Materials, func(m *Material) bool { return !m.Linear })
	if !linear {
		factor = 1e-6
	}
	for s.Iterations = 1; s.Iterations <= maxNewtonSteps; s.Iterations++ {
		residual := s.residual(s.Potential)
		s.assemble()
		step, err := s.matrix.solve(ctx, residual, factor, func(fraction float64) { p.Progress(s.Iterations, fraction) })
		if err != nil {
			return Solution{}, err
		}
		length := 1.0
		if !linear {
			length = s.lineSearch(step, dot(residual, step))
		}
		if s.Potential = s.moved(step, length); linear || math.Sqrt(dot(step, step)) <= 1e-9*math.Sqrt(dot(s.Potential, s.Potential)) {
			s.residual(s.Potential)
			s.EnergyDensity = make([]float64, len(s.H))
			s.eachElement(func(e int) { s.EnergyDensity[e] = p.Materials[e].energy(s.H[e].Len()) })
			s.H, s.B, s.EnergyDensity = putBack(s.H, order), putBack(s.B, order), putBack(s.EnergyDensity, order)
			return s.Solution, nil
		}
	}
	return Solution{}, fault.Invalid.Errorf("no convergence after %d steps of Newton's method: check that each B-H curve rises smoothly", maxNewtonSteps)
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func (s *solver) eachElement(do func(int)) {
	sumOver(len(s.Tetrahedra), func(from, to int) float64 {
		for e := from; e < to; e++ {
			do(e)
		}
		return 0
	})
}

func (s *solver) prepare() (err error) {
	n := len(s.Tetrahedra)
	s.shapes, s.source, s.H, s.B = make([]Shape, n), make([]Vec, n), make([]Vec, n), make([]Vec, n)
	s.eachElement(func(e int) {
		if s.shapes[e] = s.Shape(e); s.Source != nil {
			s.source[e] = s.Source(s.Centre(s.Tetrahedra[e][:]))
		}
	})
	if s.unknowns, s.Unknowns, err = s.Ties.number(s.Mesh); err != nil {
		return err
	}
	s.Potential, s.corners = make([]float64, len(s.Nodes)), make([][]int32, s.Unknowns)
	for node := range s.Potential {
		_, _, s.Potential[node] = s.Ties.root(int32(node))
	}
	for e, corners := range s.Tetrahedra {
		for corner, node := range corners {
			if u := s.unknowns[node]; u >= 0 {
				s.corners[u] = append(s.corners[u], int32(4*e+corner))
			}
		}
	}
	a := &s.matrix
	a.starts = make([]int32, 1, s.Unknowns+1)
	lastRow := slices.Repeat([]int{-1}, s.Unknowns)
	for row, corners := range s.corners {
		for _, corner := range corners {
			for _, node := range s.Tetrahedra[corner/4] {
				if u := s.unknowns[node]; u >= 0 && lastRow[u] != row {
					lastRow[u], a.columns = row, append(a.columns, u)
				}
			}
		}
		slices.Sort(a.columns[a.starts[row]:])
		a.starts = append(a.starts, int32(len(a.columns)))
	}
	a.values = make([]float64, len(a.columns))
	return nil
}

func (s *solver) moved(step []float64, length float64) []float64 {
	potential := slices.Clone(s.Potential)
	for node := range potential {
		if u := s.unknowns[node]; u >= 0 {
			potential[node] += length * s.Ties.sign[node] * step[u]
		}
	}
	return potential
}

// residual sets H and B for a potential, and returns the flux that fails to balance at each unknown. The source's own
// flux in free space balances exactly, and is left out so that a coil's sharp field adds no error.
func (s *solver) residual(potential []float64) []float64 {
	s.eachElement(func(e int) {
		s.H[e] = s.source[e]
		for corner, node := range s.Tetrahedra[e] {
			s.H[e] = s.H[e].Plus(-potential[node], s.shapes[e].Gradients[corner])
		}
		s.B[e], _, _ = s.Materials[e].respond(s.H[e])
	})
	r := make([]float64, s.Unknowns)
	for u, corners := range s.corners {
		for _, corner := range corners {
			e := corner / 4
			r[u] += s.Ties.sign[s.Tetrahedra[e][corner%4]] * s.shapes[e].Volume * s.B[e].Plus(-Mu0, s.source[e]).Dot(s.shapes[e].Gradients[corner%4])
		}
	}
	for node, flux := range s.Leaving {
		if u := s.unknowns[node]; u >= 0 {
			r[u] -= s.Ties.sign[node] * flux
		}
	}
	return r
}

// assemble fills the tangent matrix. Each core has rows of its own.
func (s *solver) assemble() {
	clear(s.matrix.values)
	sumOver(s.Unknowns, func(from, to int) float64 {
		for row := from; row < to; row++ {
			for _, corner := range s.corners[row] {
				e, shape := corner/4, &s.shapes[corner/4]
				_, secant, slope := s.Materials[e].respond(s.H[e])
				gradient, h := shape.Gradients[corner%4], s.H[e]
				response := gradient.Times(secant)
				if secant != slope && h != (Vec{}) {
					response = response.Plus((slope-secant)*gradient.Dot(h)/h.Dot(h), h)
				}
				weight := shape.Volume * s.Ties.sign[s.Tetrahedra[e][corner%4]]
				for other, node := range s.Tetrahedra[e] {
					if u := s.unknowns[node]; u >= 0 {
						*s.matrix.at(int32(row), u) += weight * s.Ties.sign[node] * response.Dot(shape.Gradients[other])
					}
				}
			}
		}
		return 0
	})
}

// lineSearch finds about where the co-energy, which is convex, stops falling along a step.
func (s *solver) lineSearch(step []float64, falling float64) float64 {
	low, high, length := 0.0, 1.0, 1.0
	for range 30 {
		slope := dot(s.residual(s.moved(step, length)), step)
		if math.Abs(slope) <= falling/10 || slope > 0 && length == 1 {
			break
		} else if slope > 0 {
			low = length
		} else {
			high = length
		}
		length = (low + high) / 2
	}
	return length
}
