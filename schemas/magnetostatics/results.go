package magnetostatics

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
)

// Fields returns the names of the results that the study has.
func (s *Study) Fields() []string { return append([]string{}, slices.Sorted(maps.Keys(s.fields))...) }

// Size returns how many nodes and tetrahedra the mesh has.
func (s *Study) Size() (nodes, tetrahedra int) { return len(s.mesh.Nodes), len(s.mesh.Tetrahedra) }

func (s *Study) need(fields ...string) error {
	if slices.ContainsFunc(fields, func(name string) bool { return s.fields[name] != nil }) {
		return nil
	}
	return fault.NotFound.Errorf("the study has no result %s: run 'stepmesh sim solve', or ask its owner to share it", fields[0])
}

func (s *Study) vector(field string, element int) Vec { return Vec(s.fields[field][3*element:]) }

// Sample is the results at one point, as far as the study has them.
type Sample struct {
	Potential *float64 `json:"potential" doc:"in amperes"`
	H         *Vec     `json:"h" doc:"in amperes a metre"`
	B         *Vec     `json:"b" doc:"in teslas"`
}

// Probe returns the results at a point.
func (s *Study) Probe(p Vec) (sample Sample, err error) {
	if err := s.need(potentialField, hField, bField); err != nil {
		return sample, err
	}
	e, weights, found := s.mesh.Locate(p)
	if !found {
		return sample, fault.Invalid.Errorf("%g is outside the mesh, which spans %g to %g in metres", p, s.mesh.Bounds()[0], s.mesh.Bounds()[1])
	}
	corners := s.mesh.Tetrahedra[e]
	if values := s.fields[potentialField]; values != nil {
		sample.Potential = new(0.0)
		for i, node := range corners {
			*sample.Potential += weights[i] * values[node]
		}
	}
	// An element holds the source's field at its centre, and the source is known exactly anywhere.
	correction := s.sourceField(p).Plus(-1, s.sourceField(s.mesh.Centre(corners[:])))
	if s.fields[hField] != nil {
		sample.H = new(s.vector(hField, e).Plus(1, correction))
	}
	if s.fields[bField] != nil {
		sample.B = new(s.vector(bField, e).Plus(fem.Mu0, correction))
	}
	return sample, nil
}

func (s *Study) named(name string) (*fem.Group, error) {
	g, names := findGroup(s.mesh, name)
	if g == nil {
		return nil, fault.NotFound.Errorf("the mesh has no group %q; its groups are %s", name, names)
	}
	return g, nil
}

// Energy returns the joules in a group of tetrahedra, or with no name in the whole mesh.
func (s *Study) Energy(name string) (energy float64, err error) {
	if err := s.need(energyField); err != nil {
		return 0, err
	} else if name == "" {
		for e, density := range s.fields[energyField] {
			energy += density * s.mesh.Shape(e).Volume
		}
		return energy, nil
	}
	g, err := s.named(name)
	if err != nil || len(g.Elements) == 0 {
		return 0, cmp.Or(err, fault.Invalid.Errorf("the group %s has no tetrahedra", name))
	}
	for _, e := range g.Elements {
		energy += s.fields[energyField][e] * s.mesh.Shape(int(e)).Volume
	}
	return energy, nil
}

func faceKey(t [3]int32) [3]int32 {
	slices.Sort(t[:])
	return t
}

// facesOf returns the four faces of an element, each anticlockwise from outside.
func (s *Study) facesOf(element int) (faces [4][3]int32) {
	t := s.mesh.Tetrahedra[element]
	if s.mesh.Area([3]int32(t[:])).Dot(s.mesh.Nodes[t[3]].Plus(-1, s.mesh.Nodes[t[0]])) < 0 {
		t[0], t[1] = t[1], t[0]
	}
	return [4][3]int32{{t[0], t[2], t[1]}, {t[0], t[1], t[3]}, {t[1], t[2], t[3]}, {t[2], t[0], t[3]}}
}

// Flux returns the webers through a group of triangles: outwards on the boundary, and inside as each triangle faces.
func (s *Study) Flux(name string) (flux float64, err error) {
	g, err := s.named(name)
	if err = cmp.Or(err, s.need(bField)); err != nil || len(g.Triangles) == 0 {
		return 0, cmp.Or(err, fault.Invalid.Errorf("the group %s has no triangles", name))
	}
	sides := map[[3]int32][]int{}
	for _, t := range g.Triangles {
		sides[faceKey(t)] = []int{}
	}
	for e := range s.mesh.Tetrahedra {
		for i, face := range s.facesOf(e) {
			if found, ok := sides[faceKey(face)]; ok {
				sides[faceKey(face)] = append(found, 4*e+i)
			}
		}
	}
	for _, t := range g.Triangles {
		for _, side := range sides[faceKey(t)] {
			if b := s.vector(bField, side/4); len(sides[faceKey(t)]) == 1 {
				flux += b.Dot(s.mesh.Area(s.facesOf(side / 4)[side%4]))
			} else {
				flux += b.Dot(s.mesh.Area(t)) / 2
			}
		}
	}
	return flux, nil
}

// Surface is what shows of a mesh, with a value at each corner of each triangle.
type Surface struct {
	Points  []float32 `json:"points" doc:"nine coordinates for each triangle"`
	Values  []float32 `json:"values" doc:"the field's size, or the region's place"`
	Low     float64   `json:"low"`
	High    float64   `json:"high"`
	Regions []string  `json:"regions"`
}

// Surface returns the outside of the elements that lie below a fraction of the mesh's extent along an axis. With no
// field, its values are regions.
func (s *Study) Surface(field string, axis int, fraction float64) (Surface, error) {
	surface := Surface{Points: []float32{}, Values: []float32{}, Regions: append([]string{}, slices.Sorted(maps.Keys(s.Regions))...)}
	if field != "" && s.need(field) != nil || axis < 0 || axis > 2 {
		return surface, cmp.Or(s.need(field), fault.Usage.Errorf("an axis is 0, 1 or 2"))
	}
	regions, _ := s.regionOfElements() // an element with none is drawn too
	value := func(e int, node int32) float64 {
		switch field {
		case "":
			return float64(slices.Index(surface.Regions, regions[e]))
		case potentialField:
			return s.fields[field][node]
		case energyField:
			return s.fields[field][e]
		}
		return s.vector(field, e).Len()
	}
	box, open := s.mesh.Bounds(), map[[3]int32]int{}
	surface.Low, surface.High = math.MaxFloat32, -math.MaxFloat32
	for e, corners := range s.mesh.Tetrahedra {
		for i, face := range s.facesOf(e) {
			surface.Low, surface.High = min(surface.Low, value(e, corners[i])), max(surface.High, value(e, corners[i]))
			if _, inner := open[faceKey(face)]; s.mesh.Centre(corners[:])[axis] > box[0][axis]+fraction*(box[1][axis]-box[0][axis]) {
				continue
			} else if open[faceKey(face)] = 4*e + i; inner {
				delete(open, faceKey(face))
			}
		}
	}
	for _, side := range slices.Sorted(maps.Values(open)) {
		for _, node := range s.facesOf(side / 4)[side%4] {
			p := s.mesh.Nodes[node]
			surface.Points, surface.Values = append(surface.Points, float32(p[0]), float32(p[1]), float32(p[2])), append(surface.Values, float32(value(side/4, node)))
		}
	}
	return surface, nil
}
