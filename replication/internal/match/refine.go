package match

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/internal/hugepage"
)

// maxCandidates bounds the search of a cell for an instance of equal values.
const maxCandidates = 32

// refine pairs free instances that only their place in the graph tells apart, or that nothing does.
//
// The free instances of both sides are the nodes of one partition, which is refined as in Hopcroft's algorithm. A
// group leaves its cell only if it is balanced, with as many nodes from one side as from the other. Between equal
// graphs every group is, so this is plain colour refinement; between different graphs, a difference does not spread.
// When the partition is stable, one pair is chosen from a cell and refinement goes on.
func (m *matcher) refine() {
	p := newPartition(m)
	all := make([]int32, len(p.nodes))
	for i := range all {
		all[i] = int32(i)
	}
	byKey := func(by key) {
		for i, n := range p.nodes {
			p.nodes[i].key = by(p.sides[n.side], n.index)
		}
		p.split(all)
	}
	p.split(all) // by the pairs that each node touches, which newPartition left in its key
	byKey(deepKey)
	byKey(nearKey)
	p.stabilise()
	if slices.Contains(m.new.cyclic, true) {
		p.keyByReach()
		p.split(all)
		p.stabilise()
	}
	if len(m.old.Header().Sections) > 1 {
		byKey(sectionKey(m))
		p.stabilise()
	}
	for _, index := range slices.Backward(m.new.order) {
		if n := p.nodeOf[1][index]; n != none {
			p.choosePartner(n)
		}
	}
	for _, c := range p.cells {
		if c.isPair() {
			m.pair(p.nodes[c.members[0][0]].index, p.nodes[c.members[1][0]].index)
		}
	}
}

func sectionKey(m *matcher) key {
	sections := map[*side][]uint64{}
	for _, s := range []*side{m.old, m.new} {
		sections[s] = make([]uint64, s.Len())
		for number, section := range s.Header().Sections {
			for _, id := range section.Members {
				if index, ok := s.Index(id); ok {
					sections[s][index] = uint64(number)
				}
			}
		}
	}
	return func(s *side, index int32) uint64 { return sections[s][index] }
}

type node struct {
	key         uint64 // what the split under way goes by
	index       int32  // in its graph
	cell, place int32
	side        uint8
	touched     bool
}

type edge struct {
	to    int32
	label uint32 // the reference's position and direction
}

type cell struct {
	members [2][]int32
	queued  bool
}

func (c *cell) balanced() bool { return len(c.members[0]) == len(c.members[1]) }
func (c *cell) isPair() bool   { return c.balanced() && len(c.members[0]) == 1 }

type partition struct {
	sides  [2]*side
	nodeOf [2][]int32
	nodes  []node
	starts []int // of each node's edges
	edges  []edge
	cells  []cell
	queue  []int32 // cells that have yet to split their neighbours

	touched []int32
}

func newPartition(m *matcher) *partition {
	free := m.old.Len() + m.new.Len() - 2*m.pairs
	p := &partition{sides: [2]*side{m.old, m.new}, nodes: hugepage.Make[node](free)[:0], cells: hugepage.Make[cell](free / 2)[:0]}
	cellOfType := map[string]int32{}
	for which, s := range p.sides {
		p.nodeOf[which] = slices.Repeat([]int32{none}, s.Len())
		for index := range int32(s.Len()) {
			if !s.free(index) {
				continue
			}
			c, known := cellOfType[s.At(index).Type()]
			if !known {
				c, p.cells = int32(len(p.cells)), append(p.cells, cell{})
				cellOfType[s.At(index).Type()] = c
			}
			members := &p.cells[c].members[which]
			p.nodeOf[which][index] = int32(len(p.nodes))
			p.nodes = append(p.nodes, node{index: index, cell: c, place: int32(len(*members)), side: uint8(which)})
			*members = append(*members, p.nodeOf[which][index])
		}
	}
	p.link(m)
	for c := range p.cells {
		p.enqueue(int32(c))
	}
	return p
}

// link builds the edges between nodes, and sums into each node's key the pairs that it touches.
func (p *partition) link(m *matcher) {
	eachEdge := func(visit func(from, to, pair int32, label uint32)) {
		for which, s := range p.sides {
			for user := range int32(s.Len()) {
				for position, used := range s.Uses(user) {
					above, below := p.nodeOf[which][user], p.nodeOf[which][used]
					if above != none {
						visit(above, below, m.pairName(s, used), uint32(2*position))
					}
					if below != none {
						visit(below, above, m.pairName(s, user), uint32(2*position+1))
					}
				}
			}
		}
	}
	p.starts = hugepage.Make[int](len(p.nodes) + 2)
	eachEdge(func(from, to, pair int32, label uint32) {
		if to == none {
			p.nodes[from].key += hashmix.Mix(uint64(pair), uint64(label))
		} else {
			p.starts[from+2]++
		}
	})
	for i := 2; i < len(p.starts); i++ {
		p.starts[i] += p.starts[i-1]
	}
	p.edges = hugepage.Make[edge](p.starts[len(p.starts)-1])
	eachEdge(func(from, to, _ int32, label uint32) {
		if to != none {
			p.edges[p.starts[from+1]] = edge{to, label}
			p.starts[from+1]++
		}
	})
}

// keyByReach gives each node the size of its connected group. Nothing else tells a short circle from a long one.
func (p *partition) keyByReach() {
	seen := make([]bool, len(p.nodes))
	var group []int32
	for first := range p.nodes {
		if seen[first] {
			continue
		}
		seen[first], group = true, append(group[:0], int32(first))
		for i := 0; i < len(group); i++ {
			for _, e := range p.edges[p.starts[group[i]]:p.starts[group[i]+1]] {
				if !seen[e.to] {
					seen[e.to], group = true, append(group, e.to)
				}
			}
		}
		for _, n := range group {
			p.nodes[n].key = uint64(len(group))
		}
	}
}

func (p *partition) enqueue(c int32) {
	if p.cells[c].balanced() && !p.cells[c].queued {
		p.cells[c].queued, p.queue = true, append(p.queue, c)
	}
}

func (p *partition) stabilise() {
	for len(p.queue) > 0 {
		c := p.queue[len(p.queue)-1]
		p.queue, p.cells[c].queued, p.touched = p.queue[:len(p.queue)-1], false, p.touched[:0]
		for _, members := range p.cells[c].members {
			for _, member := range members {
				for _, e := range p.edges[p.starts[member]:p.starts[member+1]] {
					p.touch(e)
				}
			}
		}
		for _, n := range p.touched {
			p.nodes[n].touched = false
		}
		p.split(p.touched)
	}
}

func (p *partition) touch(e edge) {
	n := &p.nodes[e.to]
	if !n.touched {
		if p.cells[n.cell].isPair() {
			return
		}
		n.touched, n.key, p.touched = true, 0, append(p.touched, e.to)
	}
	n.key += hashmix.Mix(0, uint64(e.label))
}

// split moves each balanced group of one cell and one key to a cell of its own.
func (p *partition) split(nodes []int32) {
	order := func(a, b int32) int {
		x, y := &p.nodes[a], &p.nodes[b]
		if x.cell != y.cell {
			return int(x.cell - y.cell)
		}
		return cmp.Compare(x.key, y.key)
	}
	slices.SortFunc(nodes, order)
	for len(nodes) > 0 {
		size, news := 0, 0
		for ; size < len(nodes) && order(nodes[0], nodes[size]) == 0; size++ {
			news += int(p.nodes[nodes[size]].side)
		}
		if 2*news == size {
			p.separate(nodes[:size]...)
		}
		nodes = nodes[size:]
	}
}

func (p *partition) separate(group ...int32) {
	from, to := p.nodes[group[0]].cell, int32(len(p.cells))
	rest := &p.cells[from]
	if len(group) == len(rest.members[0])+len(rest.members[1]) {
		return
	}
	before := rest.members
	for _, moved := range group {
		n := &p.nodes[moved]
		members := rest.members[n.side]
		last := len(members) - 1
		members[n.place], members[last] = members[last], moved
		p.nodes[members[n.place]].place = n.place
		rest.members[n.side] = members[:last]
	}
	var fresh cell
	for which, members := range before {
		fresh.members[which] = members[len(rest.members[which]):]
		for place, moved := range fresh.members[which] {
			p.nodes[moved].cell, p.nodes[moved].place = to, int32(place)
		}
	}
	// Once a cell has split its neighbours, either half tells what the other would. Taking the smaller gives n log n.
	restSuffices := rest.balanced() && !rest.queued && len(rest.members[0]) < len(fresh.members[0])
	if p.cells = append(p.cells, fresh); restSuffices {
		p.enqueue(from)
	} else {
		p.enqueue(to)
	}
}

// choosePartner pairs a node of new with an equal one in its cell, if the cell is balanced.
func (p *partition) choosePartner(n int32) {
	c := &p.cells[p.nodes[n].cell]
	if !c.balanced() || c.isPair() {
		return
	}
	want := p.sides[1].deep[p.nodes[n].index]
	for _, o := range c.members[0][:min(maxCandidates, len(c.members[0]))] {
		if p.sides[0].deep[p.nodes[o].index] == want {
			p.separate(o, n)
			p.stabilise()
			return
		}
	}
}
