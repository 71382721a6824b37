package meshfile

import (
	"cmp"
	"strconv"
	"strings"
)

// mshTypes gives the nodes and corners of the simplices. Corners come first.
var mshTypes = map[int][2]int{15: {1, 1}, 1: {2, 2}, 8: {3, 2}, 2: {3, 3}, 9: {6, 3}, 4: {4, 4}, 11: {10, 4}}

type mshReader struct {
	*reader
	names     map[[2]int]string // by dimension and tag
	physicals map[[2]int][]int  // of each entity
}

func (r *reader) msh() {
	m := &mshReader{r, map[[2]int]string{}, map[[2]int][]int{}}
	sections := map[string]func(){}
	for more := true; more; more = r.more() {
		name, ok := strings.CutPrefix(r.text, "$")
		if !ok {
			r.fail("expected the start of a section, not %.60q", r.text)
		} else if name == "MeshFormat" {
			sections = m.format()
		} else if sections[name] != nil {
			if sections[name](); r.line() != "$End"+name {
				r.fail("the section %s holds more than it says", name)
			}
		}
		for r.text != "$End"+name {
			r.line()
		}
	}
}

func (m *mshReader) format() map[string]func() {
	version, binary := m.word(), m.whole() != 0
	if binary || version != "4.1" && !strings.HasPrefix(version, "2") {
		m.fail("save the mesh as MSH 4.1 or 2.2, in ASCII")
	} else if version == "4.1" {
		partitioned := func() { m.fail("save the mesh without partitions") }
		return map[string]func(){"PhysicalNames": m.physicalNames, "Entities": m.entities, "Nodes": m.nodes4, "Elements": m.elements4, "PartitionedEntities": partitioned}
	}
	return map[string]func(){"PhysicalNames": m.physicalNames, "Nodes": m.nodes2, "Elements": m.elements2}
}

func (m *mshReader) physicalNames() {
	for range m.count() {
		key := [2]int{m.whole(), m.whole()}
		_, name, _ := strings.Cut(m.text, `"`)
		m.names[key], m.words = strings.TrimSuffix(name, `"`), nil
	}
}

func (m *mshReader) entities() {
	for dimension, count := range []int{m.count(), m.count(), m.count(), m.count()} {
		for range count {
			tag := m.whole()
			for range 3 + 3*min(dimension, 1) {
				m.word()
			}
			m.physicals[[2]int{dimension, tag}], m.words = m.wholes(m.count()), nil
		}
	}
}

func (m *mshReader) nodes4() {
	blocks := m.count()
	m.wholes(3)
	for range blocks {
		m.wholes(3)
		for _, tag := range m.wholes(m.count()) {
			m.addNode(tag)
			m.words = nil // parametric coordinates
		}
	}
}

func (m *mshReader) nodes2() {
	for range m.count() {
		m.addNode(m.whole())
	}
}

func (m *mshReader) element(tag, kind int, physicals []int) {
	size, ok := mshTypes[kind]
	if !ok {
		m.fail("element %d is of Gmsh type %d: only tetrahedra and triangles can be used", tag, kind)
	}
	m.Quadratic = m.Quadratic || size[0] > size[1]
	e := m.addElement(tag, m.wholes(size[0])[:size[1]])
	for _, physical := range physicals {
		if physical = max(physical, -physical); physical != 0 {
			e.joins(m.group(cmp.Or(m.names[[2]int{size[1] - 1, physical}], strconv.Itoa(physical))))
		}
	}
}

func (m *mshReader) elements4() {
	blocks := m.count()
	m.wholes(3)
	for range blocks {
		entity, kind := [2]int{m.whole(), m.whole()}, m.whole()
		for range m.count() {
			m.element(m.whole(), kind, m.physicals[entity])
		}
	}
}

func (m *mshReader) elements2() {
	for range m.count() {
		tag, kind, tags := m.whole(), m.whole(), m.wholes(m.count())
		m.element(tag, kind, tags[:min(1, len(tags))])
	}
}
