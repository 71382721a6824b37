package parts

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// contents says which instances of a graph make up each side of a part.
type contents struct {
	graph     *graph.Graph
	structure *product.Structure
	schema    *express.Schema

	byPart       map[*product.Part][]int32 // what it alone owns, but for its occurrences and for units and contexts
	byOccurrence map[*product.Occurrence][]int32
	groups       map[*product.Part][]*statements
	groupOf      map[int32]*statements
}

// statements are instances that say something about a part, and refer to one another.
type statements struct {
	members []int32
	onShape bool // they make no sense without the part's own faces, as a colour or a tolerance does not
}

// SchemaOf returns the schema by which package product reads a graph.
func SchemaOf(g *graph.Graph) *express.Schema {
	type key struct{}
	schema, _ := graph.Memo(g, key{}, func() (*express.Schema, error) {
		return cmp.Or(dictionary.For(g.Header().Schemas()...), dictionary.Builtin()), nil
	})
	return schema
}

func readContents(g *graph.Graph) *contents {
	c := &contents{
		graph: g, structure: product.Of(g), schema: SchemaOf(g),
		byPart: map[*product.Part][]int32{}, byOccurrence: map[*product.Occurrence][]int32{},
		groups: map[*product.Part][]*statements{}, groupOf: map[int32]*statements{},
	}
	for index := range int32(g.Len()) {
		if o := c.structure.OccurrenceOf(index); o != nil {
			c.byOccurrence[o] = append(c.byOccurrence[o], index)
		} else if part, _ := c.structure.Owner(index); part != nil && !c.isShared(index) {
			c.byPart[part] = append(c.byPart[part], index)
		}
	}
	return c
}

func (c *contents) is(index int32, entities ...string) bool {
	return slices.ContainsFunc(entities, c.schema.Layout(c.graph.At(index).Type()).IsA)
}

// IsGathering reports whether an instance only lists things of any parts, as a layer does. It keeps none of them alive.
func IsGathering(g *graph.Graph, index int32) bool {
	return slices.ContainsFunc([]string{
		"mechanical_design_geometric_presentation_representation", "product_related_product_category",
		"presentation_layer_assignment", "invisibility",
	}, SchemaOf(g).Layout(g.At(index).Type()).IsA)
}

// isShared reports whether an instance is of a kind that any part may use, although only one does.
func (c *contents) isShared(index int32) bool {
	if c.is(index, "measure_with_unit") {
		return slices.ContainsFunc(c.graph.Users(index), func(user int32) bool {
			return c.is(user, "named_unit", "representation_context")
		})
	}
	return c.is(index, "representation_context", "named_unit", "derived_unit", "derived_unit_element", "dimensional_exponents",
		"application_context", "application_context_element")
}

// isRecord reports whether an instance is one of those that make a part a part, or an occurrence one.
func (c *contents) isRecord(index int32) bool {
	return c.is(index, "product", "product_definition_formation", "product_definition", "product_definition_shape",
		"assembly_component_usage")
}

func (c *contents) users(index int32, entity string) (found []int32) {
	for _, user := range c.graph.Users(index) {
		if c.is(user, entity) {
			found = append(found, user)
		}
	}
	return found
}

// records returns a part's product, formations, definitions and the shapes of those.
func (c *contents) records(part *product.Part) [4][]int32 {
	index, formations, definitions := c.structure.Records(part)
	var shapes []int32
	for _, definition := range definitions {
		shapes = append(shapes, c.users(definition, "product_definition_shape")...)
	}
	return [4][]int32{{index}, formations, definitions, shapes}
}

func (c *contents) aspectOf(index int32) product.Aspect {
	_, aspect := c.structure.Owner(index)
	return aspect
}

func (c *contents) statementsOf(part *product.Part) []*statements {
	if known, ok := c.groups[part]; ok {
		return known
	}
	var all []*statements
	free := map[int32]bool{}
	for _, index := range c.byPart[part] {
		free[index] = c.aspectOf(index) == product.Properties
	}
	for _, index := range c.byPart[part] {
		if free[index] {
			all = append(all, c.gather(index, free))
		}
	}
	c.groups[part] = all
	return all
}

// gather takes from some free instances all that are connected to one.
func (c *contents) gather(first int32, free map[int32]bool) *statements {
	group := &statements{members: []int32{first}}
	free[first] = false
	for i := 0; i < len(group.members); i++ {
		index := group.members[i]
		c.groupOf[index] = group
		group.onShape = group.onShape || c.is(index, "shape_aspect", "styled_item", "geometric_representation_item")
		for _, next := range slices.Concat(c.graph.Uses(index), c.graph.Users(index)) {
			if free[next] {
				free[next], group.members = false, append(group.members, next)
			} else if c.aspectOf(next) == product.Shape && c.is(next, "representation", "representation_item") {
				group.onShape = true
			}
		}
	}
	return group
}

// groupOfFact returns the statements that hold a fact, or nil if it is not the part's alone.
func (c *contents) groupOfFact(part *product.Part, fact *product.Fact) *statements {
	c.statementsOf(part)
	return c.groupOf[fact.Index]
}

// body returns the instances of a part's shape, and of all that is said about its faces.
func (c *contents) body(part *product.Part) (indexes []int32) {
	for _, index := range c.byPart[part] {
		if c.aspectOf(index) == product.Shape && !c.isRecord(index) {
			indexes = append(indexes, index)
		}
	}
	for _, group := range c.statementsOf(part) {
		if group.onShape {
			indexes = append(indexes, group.members...)
		}
	}
	return indexes
}

// placement returns the instances that say where an occurrence stands.
func (c *contents) placement(o *product.Occurrence) []int32 {
	return slices.DeleteFunc(slices.Clone(c.byOccurrence[o]), func(index int32) bool {
		if c.is(index, "property_definition_representation") {
			return !slices.ContainsFunc(c.graph.Uses(index), c.isRecord)
		}
		return !c.is(index, "context_dependent_shape_representation", "representation_relationship", "mapped_item", "placement")
	})
}

func (c *contents) with(in part21.Instance, attribute string, v part21.Value) part21.Instance {
	if field := c.schema.Layout(in.Type()).Field(attribute); field != nil {
		return in.WithParam(field.Record, field.Position, v)
	}
	return in
}

func (c *contents) value(in part21.Instance, attribute string) part21.Value {
	if field := c.schema.Layout(in.Type()).Field(attribute); field != nil {
		return field.Value(in)
	}
	return part21.Value{}
}
