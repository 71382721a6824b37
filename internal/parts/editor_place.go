package parts

import (
	"fmt"
	"math"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var blank = part21.String("")

// addUsages returns the id of the usage of each placing, and adds those that the host lacks.
func (e *editor) addUsages() (ids []part21.ID) {
	definition := func(part *product.Part) part21.Value {
		if own := e.host.structure.Part(part.ID); own != nil {
			return part21.Ref(e.host.graph.At(e.host.records(own)[2][0]).ID)
		}
		return part21.Ref(e.copyOf(e.guest.records(part)[2][0]))
	}
	for _, p := range e.placed {
		switch {
		case p.kept != nil:
			ids = append(ids, p.kept.ID)
		case p.copy >= 0:
			ids = append(ids, e.copyOf(p.copy))
		default:
			id := e.freshID()
			ids = append(ids, id)
			e.put = append(e.put, part21.NewInstance(id, "next_assembly_usage_occurrence", part21.String(fmt.Sprint(id)),
				part21.String(p.Name), blank, definition(p.Parent), definition(p.Child), part21.Value{}))
		}
	}
	return ids
}

// placer writes places, each in the units of its own assembly.
type placer struct {
	*contents
	added   graph.Builder
	items   map[int32][]part21.Value // by representation, those that it gains
	origins map[int32]part21.Value
}

func (e *editor) writePlaces(g *graph.Graph, usages []part21.ID) *graph.Graph {
	if len(usages) == 0 {
		return g
	}
	p := &placer{
		contents: &contents{graph: g, structure: product.Of(g), schema: e.host.schema},
		added:    graph.Builder{Last: e.lastID}, items: map[int32][]part21.Value{}, origins: map[int32]part21.Value{},
	}
	for i, id := range usages {
		usage, exists := g.Index(id)
		parent, child := p.structure.Part(e.placed[i].Parent.ID), p.structure.Part(e.placed[i].Child.ID)
		if exists && parent != nil && child != nil {
			p.place(usage, p.structure.Representations(parent), p.structure.Representations(child), e.placed[i].At)
		}
	}
	put := p.added.Instances()
	for index, items := range p.items {
		in := g.At(index)
		put = append(put, p.with(in, "items", part21.List(append(p.value(in, "items").Slice(), items...)...)))
	}
	return g.Edit(put, nil)
}

func (p *placer) ref(index int32) part21.Value { return part21.Ref(p.graph.At(index).ID) }

func (p *placer) place(usage int32, outer, inner []int32, at shapes.Placement) {
	if len(outer) == 0 || len(inner) == 0 {
		return
	}
	b := &p.added
	unit, _ := p.structure.Units(outer[0])
	origin := at.Origin()
	point := b.Add("cartesian_point", blank, part21.ListOf([]float64{origin[0] / unit, origin[1] / unit, origin[2] / unit}, part21.Real))
	direction := func(d [3]float64) part21.Value { return b.Add("direction", blank, part21.ListOf(d[:], part21.Real)) }
	x, y, z := at.Axes()
	var transformation part21.Value
	if at.IsRigid() {
		axes := b.Add("axis2_placement_3d", blank, point, direction(z), direction(x))
		p.items[outer[0]] = append(p.items[outer[0]], axes)
		transformation = b.Add("item_defined_transformation", blank, blank, p.originOf(inner[0]), axes)
	} else {
		scale := part21.Real(math.Hypot(math.Hypot(x[0], x[1]), x[2]))
		transformation = b.Add("cartesian_transformation_operator_3d",
			blank, blank, blank, direction(x), direction(y), point, scale, direction(z))
	}
	relation := b.AddComplex(
		part21.NewRecord("representation_relationship", blank, blank, p.ref(inner[0]), p.ref(outer[0])),
		part21.NewRecord("representation_relationship_with_transformation", transformation),
		part21.NewRecord("shape_representation_relationship"))
	if shapes := p.users(usage, "product_definition_shape"); len(shapes) > 0 {
		b.Add("context_dependent_shape_representation", relation, p.ref(shapes[0]))
	} else {
		b.Add("context_dependent_shape_representation", relation, b.Add("product_definition_shape", blank, blank, p.ref(usage)))
	}
}

// originOf returns axes at the origin of a representation, among its items.
func (p *placer) originOf(representation int32) part21.Value {
	if _, known := p.origins[representation]; !known {
		b := &p.added
		triple := func(name string, x, y, z float64) part21.Value {
			return b.Add(name, blank, part21.ListOf([]float64{x, y, z}, part21.Real))
		}
		axes := b.Add("axis2_placement_3d",
			blank, triple("cartesian_point", 0, 0, 0), triple("direction", 0, 0, 1), triple("direction", 1, 0, 0))
		p.origins[representation], p.items[representation] = axes, append(p.items[representation], axes)
	}
	return p.origins[representation]
}
