// Package product reads the product structure of AP203, AP214 and AP242 data: parts, their occurrences in assemblies,
// their properties, and which instances belong to which. It also cuts models down, and joins them.
package product

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Part is a product.
type Part struct {
	ID                        part21.ID
	Number, Name, Description string
	Children                  []*Occurrence // what it is made of
	Parents                   []*Occurrence // where it is used

	index       int32
	place       int32 // in Structure.Parts
	definitions []int32
}

// Label returns the part's number, or its #ID if it has none.
func (p *Part) Label() string {
	if strings.TrimSpace(p.Number) == "" {
		return "#" + strconv.FormatUint(uint64(p.ID), 10)
	}
	return p.Number
}

// Occurrence is one use of a part in an assembly.
type Occurrence struct {
	ID            part21.ID
	Parent, Child *Part
	Quantity      float64
	Unit          string // empty for a count

	index int32
	place int32 // in Structure.Occurrences
}

// Structure is the parts of one graph. It is safe for concurrent use, and must not be changed.
type Structure struct {
	Parts       []*Part // by ID
	Occurrences []*Occurrence

	data
	byDefinition map[int32]*Part
	byNumber     func() map[string][]*Part
	ownership    func() *ownership
}

// Of returns the structure of a graph. It is empty for schemas without products.
func Of(g *graph.Graph) *Structure {
	type key struct{}
	s, _ := graph.Memo(g, key{}, func() (*Structure, error) { return read(g), nil })
	return s
}

// Count returns the number of products in a graph, without building any index.
func Count(g *graph.Graph) (n int) {
	for _, in := range g.Instances() {
		if in.Type() == "PRODUCT" {
			n++
		}
	}
	return n
}

func read(g *graph.Graph) *Structure {
	s := &Structure{data: data{g, dictionary.For(g.Header().Schemas()...)}, byDefinition: map[int32]*Part{}}
	if s.schema == nil {
		s.schema = dictionary.Builtin() // products are the same in every protocol that has them
	}
	s.ownership = sync.OnceValue(s.findOwners)
	s.byNumber = sync.OnceValue(func() map[string][]*Part {
		all := map[string][]*Part{}
		for _, part := range s.Parts {
			all[part.Number] = append(all[part.Number], part)
		}
		return all
	})
	byProduct := map[int32]*Part{}
	for _, index := range s.all("product") {
		byProduct[index] = &Part{
			ID: g.At(index).ID, Number: s.text(index, "id"), Name: s.text(index, "name"),
			Description: s.text(index, "description"), index: index, place: int32(len(s.Parts)),
		}
		s.Parts = append(s.Parts, byProduct[index])
	}
	for _, index := range s.all("product_definition") {
		if part := byProduct[s.follow(index, "formation", "of_product")]; part != nil {
			s.byDefinition[index], part.definitions = part, append(part.definitions, index)
		}
	}
	for _, index := range s.all("assembly_component_usage") {
		// The other kinds repeat what the levels between already say.
		if !s.is(index, "specified_higher_usage_occurrence") && !s.is(index, "promissory_usage_occurrence") {
			s.addOccurrence(index)
		}
	}
	return s
}

func (s *Structure) addOccurrence(index int32) {
	o := &Occurrence{
		ID: s.graph.At(index).ID, Quantity: 1, index: index, place: int32(len(s.Occurrences)),
		Parent: s.byDefinition[s.follow(index, "relating_product_definition")],
		Child:  s.byDefinition[s.follow(index, "related_product_definition")],
	}
	if o.Parent == nil || o.Child == nil {
		return
	}
	if measure := s.follow(index, "quantity"); measure >= 0 {
		if quantity, ok := s.value(measure, "value_component").Float(); ok {
			o.Quantity, o.Unit = quantity, s.unit(s.follow(measure, "unit_component"), 0).countedAs()
		}
	}
	s.Occurrences = append(s.Occurrences, o)
	o.Parent.Children, o.Child.Parents = append(o.Parent.Children, o), append(o.Child.Parents, o)
}

// Find returns every part with a number, or the one with an id written as #12.
func (s *Structure) Find(name string) []*Part {
	if digits, ok := strings.CutPrefix(name, "#"); ok {
		if id, err := strconv.ParseUint(digits, 10, 64); err == nil && s.Part(part21.ID(id)) != nil {
			return []*Part{s.Part(part21.ID(id))}
		}
	}
	return slices.Clip(s.byNumber()[name])
}

// Part returns the part with an id, or nil.
func (s *Structure) Part(id part21.ID) *Part {
	index, _ := s.graph.Index(id)
	if place, ok := slices.BinarySearchFunc(s.Parts, index, func(p *Part, index int32) int { return int(p.index - index) }); ok {
		return s.Parts[place]
	}
	return nil
}

// Roots returns the parts that no other uses, and one part of each circle that nothing else leads to.
func (s *Structure) Roots() (roots []*Part) {
	for _, part := range s.Parts {
		if len(part.Parents) == 0 {
			roots = append(roots, part)
		}
	}
	reached := Below(roots...)
	for _, part := range s.Parts {
		if !reached[part] {
			roots = append(roots, part)
			walk(reached, []*Part{part}, func(p *Part) []*Occurrence { return p.Children })
		}
	}
	return roots
}

// Below returns the parts and all that they are made of.
func Below(parts ...*Part) map[*Part]bool {
	return walk(map[*Part]bool{}, parts, func(p *Part) []*Occurrence { return p.Children })
}

// Above returns the parts and all the assemblies that hold them.
func Above(parts ...*Part) map[*Part]bool {
	return walk(map[*Part]bool{}, parts, func(p *Part) []*Occurrence { return p.Parents })
}

func walk(seen map[*Part]bool, from []*Part, next func(*Part) []*Occurrence) map[*Part]bool {
	for stack := slices.Clone(from); len(stack) > 0; {
		part := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; seen[part] {
			continue
		}
		seen[part] = true
		for _, o := range next(part) {
			stack = append(stack, o.Parent, o.Child)
		}
	}
	return seen
}

// Line is all the occurrences of one part in one assembly.
type Line struct {
	Part     *Part
	Quantity float64
	Unit     string
}

// Lines returns what a part is made of, in order of first occurrence.
func (p *Part) Lines() (lines []Line) {
	places := map[Line]int{}
	for _, o := range p.Children {
		line := Line{Part: o.Child, Unit: o.Unit}
		if _, ok := places[line]; !ok {
			places[line], lines = len(lines), append(lines, line)
		}
		lines[places[line]].Quantity += o.Quantity
	}
	return lines
}
