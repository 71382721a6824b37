package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// data reads a graph by the names of types and attributes. The index -1 is an instance that is not there, and every
// method accepts it.
type data struct {
	graph  *graph.Graph
	schema *express.Schema
}

func (d data) layout(index int32) *express.Layout { return d.schema.Layout(d.graph.At(index).Type()) }

func (d data) is(index int32, entities ...string) bool {
	return index >= 0 && slices.ContainsFunc(entities, d.layout(index).IsA)
}

func (d data) all(entity string) []int32 {
	return d.graph.OfType(func(name string) bool { return d.schema.Layout(name).IsA(entity) })
}

// mark returns, for each instance, whether its type passes a test.
func (d data) mark(test func(*express.Layout) bool) []bool {
	marks := make([]bool, d.graph.Len())
	for _, index := range d.graph.OfType(func(name string) bool { return test(d.schema.Layout(name)) }) {
		marks[index] = true
	}
	return marks
}

func (d data) value(index int32, attribute string) part21.Value {
	if index >= 0 {
		if field := d.layout(index).Field(attribute); field != nil {
			return field.Value(d.graph.At(index))
		}
	}
	return part21.Value{}
}

func (d data) text(index int32, attribute string) string { return d.value(index, attribute).Text() }

func (d data) target(v part21.Value) int32 {
	if id, ok := v.Ref(); ok {
		if index, ok := d.graph.Index(id); ok {
			return index
		}
	}
	return -1
}

// targets returns all that a value refers to, at any depth.
func (d data) targets(v part21.Value) (indexes []int32) {
	for id := range v.Refs() {
		if index, ok := d.graph.Index(id); ok {
			indexes = append(indexes, index)
		}
	}
	return indexes
}

func (d data) follow(index int32, path ...string) int32 {
	for _, attribute := range path {
		index = d.target(d.value(index, attribute))
	}
	return index
}

func (d data) members(index int32, attribute string) (indexes []int32) {
	for member := range d.value(index, attribute).Members() {
		if target := d.target(member); target >= 0 {
			indexes = append(indexes, target)
		}
	}
	return indexes
}

// users returns the instances of an entity that refer to an instance.
// It indexes only that entity's references, since the index of all of them takes a third as much memory as the graph.
func (d data) users(index int32, entity string) []int32 {
	type key struct {
		schema *express.Schema
		entity string
	}
	byTarget, _ := graph.Memo(d.graph, key{d.schema, entity}, func() (map[int32][]int32, error) { return d.indexUsers(entity), nil })
	return slices.Clone(byTarget[index])
}

func (d data) indexUsers(entity string) map[int32][]int32 {
	byTarget := map[int32][]int32{}
	for _, user := range d.all(entity) {
		for id := range d.graph.At(user).Refs() {
			target, exists := d.graph.Index(id)
			if known := byTarget[target]; exists && (len(known) == 0 || known[len(known)-1] != user) {
				byTarget[target] = append(known, user)
			}
		}
	}
	return byTarget
}

func (d data) with(in part21.Instance, attribute string, v part21.Value) part21.Instance {
	if field := d.schema.Layout(in.Type()).Field(attribute); field != nil {
		return in.WithParam(field.Record, field.Position, v)
	}
	return in
}

func (d data) ref(index int32) part21.Value { return part21.Ref(d.graph.At(index).ID) }
