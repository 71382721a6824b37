// Package fem solves for a magnetic scalar potential on linear tetrahedra.
package fem

import (
	"math"
	"runtime"
	"slices"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// Vec is a point or a vector.
type Vec [3]float64

// Plus returns a + k b.
func (a Vec) Plus(k float64, b Vec) Vec { return Vec{a[0] + k*b[0], a[1] + k*b[1], a[2] + k*b[2]} }

// Times returns k a.
func (a Vec) Times(k float64) Vec { return Vec{}.Plus(k, a) }

// Dot returns the scalar product.
func (a Vec) Dot(b Vec) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// Cross returns the vector product.
func (a Vec) Cross(b Vec) Vec {
	return Vec{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// Len returns the length.
func (a Vec) Len() float64 { return math.Sqrt(a.Dot(a)) }

// Mesh is tetrahedra, and named groups of what they are made of.
type Mesh struct {
	Nodes      []Vec
	Tetrahedra [][4]int32
	Groups     []*Group
}

// Group is tetrahedra by number, triangles, or other nodes.
type Group struct {
	Name      string
	Elements  []int32
	Triangles [][3]int32
	Nodes     []int32
}

// Shape is a tetrahedron's volume, and the gradients of its four shape functions.
type Shape struct {
	Volume    float64
	Gradients [4]Vec
}

// Shape returns the shape of an element. That of a flat one has no volume.
func (m *Mesh) Shape(element int) (s Shape) {
	t := m.Tetrahedra[element]
	a, b, c := m.Nodes[t[1]].Plus(-1, m.Nodes[t[0]]), m.Nodes[t[2]].Plus(-1, m.Nodes[t[0]]), m.Nodes[t[3]].Plus(-1, m.Nodes[t[0]])
	det := a.Dot(b.Cross(c))
	if !(math.Abs(det) > 1e-12*a.Len()*b.Len()*c.Len()) {
		return s
	}
	s.Volume = math.Abs(det) / 6
	s.Gradients[1], s.Gradients[2], s.Gradients[3] = b.Cross(c).Times(1/det), c.Cross(a).Times(1/det), a.Cross(b).Times(1/det)
	s.Gradients[0] = s.Gradients[1].Plus(1, s.Gradients[2]).Plus(1, s.Gradients[3]).Times(-1)
	return s
}

// Centre returns the mean of some nodes.
func (m *Mesh) Centre(nodes []int32) (centre Vec) {
	for _, node := range nodes {
		centre = centre.Plus(1/float64(len(nodes)), m.Nodes[node])
	}
	return centre
}

// Area returns the normal of a triangle, with its area as length.
func (m *Mesh) Area(t [3]int32) Vec {
	return m.Nodes[t[1]].Plus(-1, m.Nodes[t[0]]).Cross(m.Nodes[t[2]].Plus(-1, m.Nodes[t[0]])).Times(0.5)
}

// NodesOf returns the nodes of a group, each once.
func (m *Mesh) NodesOf(g *Group) []int32 {
	nodes := slices.Clone(g.Nodes)
	for _, t := range g.Triangles {
		nodes = append(nodes, t[:]...)
	}
	for _, element := range g.Elements {
		nodes = append(nodes, m.Tetrahedra[element][:]...)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// Locate returns the element that holds a point, and the weights of its corners there.
func (m *Mesh) Locate(p Vec) (element int, weights [4]float64, found bool) {
	best := -1e-9
	for e, t := range m.Tetrahedra {
		shape, from := m.Shape(e), p.Plus(-1, m.Nodes[t[0]])
		w := [4]float64{1 + shape.Gradients[0].Dot(from), shape.Gradients[1].Dot(from), shape.Gradients[2].Dot(from), shape.Gradients[3].Dot(from)}
		if least := slices.Min(w[:]); least > best && shape.Volume > 0 {
			element, weights, found, best = e, w, true, least
		}
	}
	return element, weights, found
}

// Sums are taken over a fixed number of ranges, so a result does not depend on the number of cores.
const ranges = 16

// sumOver runs work on all cores, over ranges that cover 0 to n, and adds up what it returns.
func sumOver(n int, work func(from, to int) float64) (sum float64) {
	var sums [ranges]float64
	var working rescue.Team
	cores := min(runtime.GOMAXPROCS(0), ranges, 1+n/4096)
	share := func(core int) {
		for r := core * ranges / cores; r < (core+1)*ranges/cores; r++ {
			sums[r] = work(r*n/ranges, (r+1)*n/ranges)
		}
	}
	for core := 1; core < cores; core++ {
		working.Go(func() { share(core) })
	}
	share(0)
	working.Wait()
	for _, part := range sums {
		sum += part
	}
	return sum
}
