package magnetostatics

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/entities"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const blockSize = 12 << 10

// writer keeps the first error of a series of calls.
type writer struct {
	model       *sdai.Model
	groups      map[string]entities.MeshGroup
	constraints []entities.Constraint
	err         error
}

func (w *writer) do(errs ...error) { w.err = cmp.Or(w.err, cmp.Or(errs...)) }

func (w *writer) create(entity string) sdai.Instance {
	instance, err := w.model.Create(entity)
	w.do(err)
	return instance
}

func (w *writer) reals(numbers []float64) (blocks []entities.RealBlock) {
	for chunk := range slices.Chunk(numbers, blockSize) {
		block, err := entities.NewRealBlock(w.model)
		w.do(err, block.SetNumbers(chunk))
		blocks = append(blocks, block)
	}
	return blocks
}

func (w *writer) indexes(numbers []int32) (blocks []entities.IndexBlock) {
	for chunk := range slices.Chunk(numbers, blockSize) {
		wide := make([]int64, len(chunk))
		for i, n := range chunk {
			wide[i] = int64(n)
		}
		block, err := entities.NewIndexBlock(w.model)
		w.do(err, block.SetIndexes(wide))
		blocks = append(blocks, block)
	}
	return blocks
}

func flatten[T, E any](all []T, parts func(*T) []E) (flat []E) {
	for i := range all {
		if i == 1 {
			flat = slices.Grow(flat, len(flat)*len(all))
		}
		flat = append(flat, parts(&all[i])...)
	}
	return flat
}

func components(v *Vec) []float64 { return v[:] }

// Graph returns the study as a model.
func (s *Study) Graph() (*graph.Graph, error) {
	w := &writer{model: sdai.InMemory(context.Background(), Schema(), nil), groups: map[string]entities.MeshGroup{}}
	study, mesh := sdai.As[entities.Study](w.create("study")), sdai.As[entities.Mesh](w.create("mesh"))
	w.do(mesh.SetCoordinates(w.reals(flatten(s.mesh.Nodes, components))),
		mesh.SetTetrahedra(w.indexes(s.corners())))
	var groups []entities.MeshGroup
	for _, g := range s.mesh.Groups {
		group := sdai.As[entities.MeshGroup](w.create("mesh_group"))
		w.do(group.SetName(g.Name), group.SetElements(w.indexes(g.Elements)), group.SetNodes(w.indexes(g.Nodes)),
			group.SetTriangles(w.indexes(flatten(g.Triangles, func(t *[3]int32) []int32 { return t[:] }))))
		w.groups[g.Name], groups = group, append(groups, group)
	}
	w.do(mesh.SetGroups(groups), study.SetItsMesh(mesh), study.SetItsFormulation(entities.Formulation(s.Formulation)),
		study.SetRegions(w.regions(s.Regions)), study.SetConstraints(w.allConstraints(s.Physics)), study.SetSources(w.sources(s.Physics)))
	if s.Design != "" {
		w.do(study.SetDesign(s.Design))
	}
	var results []entities.ResultField
	for _, name := range s.Fields() {
		field := sdai.As[entities.ResultField](w.create("result_field"))
		placed := map[bool]entities.Location{true: entities.LocationAtNodes, false: entities.LocationInElements}[name == potentialField]
		w.do(field.SetName(entities.Variable(name)), field.SetPlaced(placed), field.SetBlocks(w.reals(s.fields[name])))
		results = append(results, field)
	}
	// With no results the set is unset, just as in a view that hides them all.
	if w.do(study.SetResults(results)); len(results) == 0 {
		w.do(study.Set("results", part21.Value{}))
	}
	return w.model.Graph(), w.err
}

func (w *writer) regions(all map[string]Region) (regions []entities.Region) {
	for _, name := range slices.Sorted(maps.Keys(all)) {
		r, region := all[name], sdai.As[entities.Region](w.create("region"))
		if w.do(region.SetElements(w.groups[name])); r.Part != "" {
			w.do(region.SetPart(r.Part))
		}
		if regions = append(regions, region); r.Model == "" {
			continue
		}
		material, model := sdai.As[entities.Material](w.create("material")), sdai.As[entities.PropertyModel](w.create(r.Model))
		if w.do(model.SetParameters(r.Parameters), material.SetPermeability(model), region.SetItsMaterial(material)); r.Remanence != nil {
			w.do(material.SetRemanence(r.Remanence[:]))
		}
	}
	return regions
}

func (w *writer) constraint(entity, group string, amount float64) sdai.Instance {
	c := sdai.As[entities.Constraint](w.create(entity))
	w.do(c.SetBoundary(w.groups[group]), c.SetAmount(amount))
	w.constraints = append(w.constraints, c)
	return c.Instance
}

var amountEntities = []string{"dirichlet_constraint", "neumann_constraint", "floating_constraint"}

func (w *writer) allConstraints(p Physics) []entities.Constraint {
	for i, amounts := range []map[string]float64{p.Potentials, p.Fluxes, p.Floating} {
		for _, group := range slices.Sorted(maps.Keys(amounts)) {
			w.constraint(amountEntities[i], group, amounts[group])
		}
	}
	for i, groups := range [][]string{p.Symmetry, p.Antisymmetry} {
		for _, group := range groups {
			w.constraint([]string{"symmetry", "antisymmetry"}[i], group, 0)
		}
	}
	for _, tie := range p.Periodic {
		entity := "translation_constraint"
		if tie.Anti {
			entity = "anticyclic_constraint"
		} else if tie.Degrees != 0 {
			entity = "cyclic_constraint"
		}
		c := sdai.As[entities.PeriodicConstraint](w.constraint(entity, tie.To, tie.Step))
		w.do(c.SetOther(w.groups[tie.From]), c.SetDegrees(tie.Degrees))
	}
	return w.constraints
}

func (w *writer) sources(p Physics) (sources []entities.FieldSource) {
	if p.Field != nil {
		field := sdai.As[entities.UniformField](w.create("uniform_field"))
		w.do(field.SetStrength(p.Field[:]))
		sources = append(sources, field.FieldSource)
	}
	for _, c := range p.Coils {
		var coil entities.Coil
		if c.Corners == nil {
			round := sdai.As[entities.CircularCoil](w.create("circular_coil"))
			w.do(round.SetCentre(c.Centre[:]), round.SetAxis(c.Axis[:]), round.SetRadius(c.Radius), round.SetThickness(c.Thickness), round.SetHeight(c.Height))
			coil = round.Coil
		} else {
			path := sdai.As[entities.PolygonalCoil](w.create("polygonal_coil"))
			w.do(path.SetCorners(slices.Collect(slices.Chunk(flatten(c.Corners, components), 3))))
			coil = path.Coil
		}
		w.do(coil.SetCurrent(c.Current), coil.SetTurns(c.Turns))
		sources = append(sources, coil.FieldSource)
	}
	return sources
}
