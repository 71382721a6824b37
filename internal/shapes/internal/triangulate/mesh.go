package triangulate

// vertex is on an integer grid, so that which side of a line it lies on is decided exactly.
type vertex struct{ x, y int64 }

// side is positive when c is to the left of the line from a to b.
func side(a, b, c vertex) int64 { return (b.x-a.x)*(c.y-a.y) - (b.y-a.y)*(c.x-a.x) }

// inCircle reports whether d is clearly inside the circle through the anticlockwise a, b and c. The margin keeps
// four points of one circle from being flipped for ever.
func inCircle(a, b, c, d vertex) bool {
	lift := func(p vertex) float64 { return float64((p.x-d.x)*(p.x-d.x) + (p.y-d.y)*(p.y-d.y)) }
	x, y, z := lift(a)*float64(side(d, b, c)), lift(b)*float64(side(d, c, a)), lift(c)*float64(side(d, a, b))
	return x+y+z > 1e-12*(max(x, -x)+max(y, -y)+max(z, -z))
}

const none = -1

// halfEdge is one side of an edge. Triangle t has the half-edges 3t, 3t+1 and 3t+2, anticlockwise.
type halfEdge struct {
	from, twin int
	borders    int // how many times a loop runs along it
}

func next(e int) int { return e - e%3 + (e+1)%3 }
func prev(e int) int { return e - e%3 + (e+2)%3 }

// mesh is a triangulation of one huge triangle, whose corners are the first three vertices.
type mesh struct {
	vertices []vertex
	leaving  []int // a half-edge from each vertex
	edges    []halfEdge
	inside   []bool // by triangle
	last     int    // where the next search starts
	work     int    // steps left
}

func newMesh(work int) *mesh {
	const far = 16 * gridSize
	return &mesh{
		vertices: []vertex{{-far, -far}, {2 * far, -far}, {-far, 2 * far}},
		leaving:  []int{0, 1, 2},
		edges:    []halfEdge{{0, none, 0}, {1, none, 0}, {2, none, 0}},
		inside:   []bool{false},
		work:     work,
	}
}

func (m *mesh) step() bool { m.work--; return m.work > 0 }

func (m *mesh) start(e int) vertex { return m.vertices[m.edges[e].from] }
func (m *mesh) to(e int) int       { return m.edges[next(e)].from }

func (m *mesh) set(e int, edge halfEdge) {
	m.edges[e], m.leaving[edge.from] = edge, e
	if edge.twin != none {
		m.edges[edge.twin].twin = e
	}
}

// locate returns a half-edge of the triangle that holds p.
func (m *mesh) locate(p vertex) int {
	e := m.last
walk:
	for m.step() {
		// Varying the first edge tried keeps the walk from going round in a circle.
		e = e - e%3 + int(uint32(m.work)*2654435761>>16)%3
		for range 3 {
			if side(m.start(e), m.start(next(e)), p) < 0 {
				e = m.edges[e].twin
				continue walk
			}
			e = next(e)
		}
		break
	}
	m.last = e
	return e
}

// insert adds p to the triangle of e, and returns its vertex, which may be an old one.
func (m *mesh) insert(e int, p vertex) int {
	for range 3 {
		if e = next(e); m.start(e) == p {
			return m.edges[e].from
		}
	}
	v, n := len(m.vertices), len(m.edges)
	m.vertices, m.leaving = append(m.vertices, p), append(m.leaving, none)
	old := [3]halfEdge{m.edges[e], m.edges[next(e)], m.edges[prev(e)]}
	m.edges, m.inside = append(m.edges, make([]halfEdge, 6)...), append(m.inside, m.inside[e/3], m.inside[e/3])
	outer := []int{e, n, n + 3}
	for i, at := range outer {
		m.set(at, old[i])
		m.set(next(at), halfEdge{from: old[(i+1)%3].from, twin: prev(outer[(i+1)%3])})
		m.set(prev(at), halfEdge{from: v, twin: next(outer[(i+2)%3])})
	}
	m.legalise(outer)
	return v
}

// around returns the corners of the two triangles at e: e runs from a to b, with c on its left and d on its right.
func (m *mesh) around(e int) (a, b, c, d vertex) {
	return m.start(e), m.start(next(e)), m.start(prev(e)), m.start(prev(m.edges[e].twin))
}

func (m *mesh) canFlip(e int) bool {
	if m.edges[e].twin == none || m.edges[e].borders > 0 {
		return false
	}
	a, b, c, d := m.around(e)
	return side(c, a, d) > 0 && side(d, b, c) > 0
}

// flip makes e the other diagonal of its two triangles.
func (m *mesh) flip(e int) {
	t := m.edges[e].twin
	bc, ca, ad, db := m.edges[next(e)], m.edges[prev(e)], m.edges[next(t)], m.edges[prev(t)]
	m.set(next(e), ca)
	m.set(prev(e), ad)
	m.set(next(t), db)
	m.set(prev(t), bc)
	m.edges[e].from, m.edges[t].from = db.from, ca.from
}

// legalise flips edges, starting from these, until they are Delaunay. That also removes the flat triangle that a
// vertex inserted on an edge leaves.
func (m *mesh) legalise(pending []int) {
	for len(pending) > 0 && m.step() {
		e := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if !m.canFlip(e) {
			continue
		}
		if a, b, c, d := m.around(e); side(a, b, c) == 0 || inCircle(a, b, c, d) {
			m.flip(e)
			t := m.edges[e].twin
			pending = append(pending, next(e), prev(e), next(t), prev(t))
		}
	}
}

// find returns a half-edge from v that matches.
func (m *mesh) find(v int, matches func(e int) bool) int {
	first := m.leaving[v]
	for e := first; e != none && m.step(); {
		if matches(e) {
			return e
		}
		if e = m.edges[prev(e)].twin; e == first {
			break
		}
	}
	return none
}

// between returns a half-edge of the edge between two vertices, of which at most one is a far corner.
func (m *mesh) between(a, b int) int {
	return m.find(max(a, b), func(e int) bool { return m.to(e) == min(a, b) })
}

// border makes the straight line from a to b a chain of edges that are never flipped. It fails if that crosses
// another border.
func (m *mesh) border(a, b int) bool {
	for a != b {
		reached, crossed := m.trace(a, b)
		if reached == none || !m.uncross(a, reached, crossed) {
			return false
		}
		e := m.between(a, reached)
		if e == none {
			return false
		}
		m.edges[e].borders++
		m.edges[m.edges[e].twin].borders++
		a = reached
	}
	return true
}

// trace follows the line from a towards b up to the first vertex on it, and returns the edges that it crosses.
func (m *mesh) trace(a, b int) (reached int, crossed [][2]int) {
	from, to := m.vertices[a], m.vertices[b]
	e := m.find(a, func(e int) bool {
		return side(from, to, m.start(next(e))) <= 0 && side(from, to, m.start(prev(e))) > 0
	})
	if e == none {
		return none, nil
	}
	if side(from, to, m.start(next(e))) == 0 {
		return m.to(e), nil
	}
	for e = next(e); m.edges[e].borders == 0 && m.step(); {
		crossed = append(crossed, [2]int{m.edges[e].from, m.to(e)})
		t := m.edges[e].twin
		switch s := side(from, to, m.start(prev(t))); {
		case s == 0:
			return m.edges[prev(t)].from, crossed
		case s > 0:
			e = next(t)
		default:
			e = prev(t)
		}
	}
	return none, nil
}

// uncross flips edges until none crosses the line from a to b (Sloan's method).
func (m *mesh) uncross(a, b int, queue [][2]int) bool {
	from, to := m.vertices[a], m.vertices[b]
	for ; len(queue) > 0; queue = queue[1:] {
		e := m.between(queue[0][0], queue[0][1])
		if e == none {
			return false
		}
		if m.canFlip(e) {
			m.flip(e)
		}
		if p, q := side(from, to, m.start(e)), side(from, to, m.start(next(e))); p < 0 && q > 0 || p > 0 && q < 0 {
			queue = append(queue, [2]int{m.edges[e].from, m.to(e)})
		}
	}
	return true
}

// fill marks the triangles that an odd number of borders parts from the outside.
func (m *mesh) fill() {
	seen := make([]bool, len(m.inside))
	pending := []int{m.leaving[0] / 3}
	seen[pending[0]] = true
	for len(pending) > 0 {
		t := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		for _, edge := range m.edges[3*t : 3*t+3] {
			if other := edge.twin / 3; edge.twin != none && !seen[other] {
				seen[other], m.inside[other] = true, m.inside[t] != (edge.borders%2 == 1)
				pending = append(pending, other)
			}
		}
	}
}
