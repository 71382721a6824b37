package magnetostatics

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/entities"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// malformed is the panic that ends the loading of a study. It never leaves Of.
type malformed struct{ error }

func need[T any](value T, err error) T {
	if err != nil {
		panic(malformed{err})
	}
	return value
}

// maybe is need for an attribute that may be unset or hidden.
func maybe[T any](value T, err error) T {
	if errors.Is(err, sdai.ErrValueNotSet) {
		return value
	}
	return need(value, err)
}

func require(holds bool, what string) {
	if !holds {
		panic(malformed{errors.New(what)})
	}
}

// Of returns the study that a model, or a view of one, holds. It must not be changed.
func Of(g *graph.Graph) (*Study, error) {
	type key struct{}
	if !Is(g) {
		return nil, fault.Invalid.Errorf("the model is not a study: make one with 'stepmesh sim import'")
	}
	return graph.Memo(g, key{}, func() (s *Study, err error) {
		defer func() {
			switch caught := recover().(type) {
			case nil:
			case malformed:
				s, err = nil, fault.Invalid.Errorf("the study is malformed, or its mesh is hidden: %w", caught.error)
			default:
				panic(caught)
			}
		}()
		all := need(entities.AllStudy(sdai.InMemory(context.Background(), Schema(), g)))
		require(len(all) == 1, "the model must hold one study")
		return load(all[0]), nil
	})
}

func reals(blocks []entities.RealBlock) (all []float64) {
	for _, block := range blocks {
		all = append(all, need(block.Numbers())...)
	}
	return all
}

func indexes(blocks []entities.IndexBlock, below int) (all []int32) {
	for _, block := range blocks {
		for _, n := range need(block.Indexes()) {
			require(n >= 0 && n < int64(below), "an index is out of range")
			all = append(all, int32(n))
		}
	}
	return all
}

func grouped[T, E any](flat []E, size int, join func([]E) T) (all []T) {
	require(len(flat)%size == 0, "a list is cut short")
	for chunk := range slices.Chunk(flat, size) {
		all = append(all, join(chunk))
	}
	return all
}

func vector(numbers []float64) Vec {
	require(len(numbers) == 3, "a vector needs three numbers")
	return Vec(numbers)
}

func load(study entities.Study) *Study {
	mesh := need(study.ItsMesh())
	m := &fem.Mesh{Nodes: grouped(reals(need(mesh.Coordinates())), 3, vector)}
	m.Tetrahedra = grouped(indexes(need(mesh.Tetrahedra()), len(m.Nodes)), 4, func(n []int32) [4]int32 { return [4]int32(n) })
	for _, g := range maybe(mesh.Groups()) {
		m.Groups = append(m.Groups, &fem.Group{
			Name: need(g.Name()), Elements: indexes(need(g.Elements()), len(m.Tetrahedra)), Nodes: indexes(need(g.Nodes()), len(m.Nodes)),
			Triangles: grouped(indexes(need(g.Triangles()), len(m.Nodes)), 3, func(n []int32) [3]int32 { return [3]int32(n) }),
		})
	}
	s := &Study{mesh: m, fields: map[string][]float64{}, Physics: Physics{
		Formulation: string(need(study.ItsFormulation())), Design: maybe(study.Design()), Regions: map[string]Region{},
		Potentials: map[string]float64{}, Fluxes: map[string]float64{}, Floating: map[string]float64{},
	}}
	for _, region := range maybe(study.Regions()) {
		r := Region{Part: maybe(region.Part())}
		if material := maybe(region.ItsMaterial()); material.TypeName() != "" {
			model := need(material.Permeability())
			if r.Model, r.Parameters = strings.ToLower(model.TypeName()), maybe(model.Parameters()); maybe(material.Remanence()) != nil {
				r.Remanence = new(vector(need(material.Remanence())))
			}
		}
		s.Regions[s.groupName(region.Elements())] = r
	}
	for _, constraint := range maybe(study.Constraints()) {
		s.loadConstraint(constraint)
	}
	for _, source := range maybe(study.Sources()) {
		s.loadSource(source.Instance)
	}
	sizes := map[string]int{potentialField: len(m.Nodes), hField: 3 * len(m.Tetrahedra), bField: 3 * len(m.Tetrahedra), energyField: len(m.Tetrahedra)}
	for _, field := range maybe(study.Results()) {
		if name := string(need(field.Name())); sizes[name] > 0 {
			s.fields[name] = reals(need(field.Blocks()))
			require(len(s.fields[name]) == sizes[name], "a result does not fit the mesh")
		}
	}
	return s
}

func (s *Study) groupName(g entities.MeshGroup, err error) string {
	found, _ := findGroup(s.mesh, need(need(g, err).Name()))
	require(found != nil, "a group is not part of the mesh")
	return found.Name
}

func (s *Study) loadConstraint(c entities.Constraint) {
	group, amount := s.groupName(c.Boundary()), need(c.Amount())
	switch i := slices.IndexFunc(amountEntities, c.IsA); {
	case i >= 0:
		[]map[string]float64{s.Potentials, s.Fluxes, s.Floating}[i][group] = amount
	case c.IsA("symmetry"):
		s.Symmetry = append(s.Symmetry, group)
	case c.IsA("antisymmetry"):
		s.Antisymmetry = append(s.Antisymmetry, group)
	default:
		tie := sdai.As[entities.PeriodicConstraint](c.Instance)
		s.Periodic = append(s.Periodic, Periodic{s.groupName(tie.Other()), group, need(tie.Degrees()), c.IsA("anticyclic_constraint"), amount})
	}
}

func (s *Study) loadSource(source sdai.Instance) {
	if source.IsA("uniform_field") {
		s.Field = new(cmp.Or(s.Field, &Vec{}).Plus(1, vector(need(sdai.As[entities.UniformField](source).Strength()))))
		return
	}
	round := sdai.As[entities.CircularCoil](source)
	c := Coil{Current: need(round.Current()), Turns: need(round.Turns()), Axis: Vec{0, 0, 1}}
	if source.IsA("circular_coil") {
		c.Centre, c.Axis = vector(need(round.Centre())), vector(need(round.Axis()))
		c.Radius, c.Thickness, c.Height = need(round.Radius()), need(round.Thickness()), need(round.Height())
	} else {
		c.Corners = grouped(slices.Concat(need(sdai.As[entities.PolygonalCoil](source).Corners())...), 3, vector)
	}
	s.Coils = append(s.Coils, c)
}
