// Package product reads the product structure of AP203, AP214 and AP242 data: parts, their occurrences in assemblies,
// their properties, and which instances belong to which. It also cuts models down, and joins them.
package product

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Part is a product. Where a model uses several revisions of one product, each is a Part, and all but the first have the
// ID of their product_definition_formation.
type Part struct {
	ID                        part21.ID
	Number, Name, Description string
	Revision                  string
	Children                  []*Occurrence // what it is made of
	Parents                   []*Occurrence // where it is used

	index       int32 // of the instance that has the ID
	product     int32
	place       int32 // in Structure.Parts
	formations  []int32
	definitions []int32
	stock       []*Part // what it is made from
	isStock     bool
}

// Label returns the part's number, or its #ID if it has none.
func (p *Part) Label() string {
	if strings.TrimSpace(p.Number) == "" {
		return "#" + strconv.FormatUint(uint64(p.ID), 10)
	}
	return p.Number
}

// Occurrence is one use of a part in an assembly: a usage, or a mapped item that no usage stands for.
type Occurrence struct {
	ID            part21.ID
	Name          string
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
	statements   func() [][]int32 // by part, what is said about it alone; and last, what is said about no one part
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
	s.statements = sync.OnceValue(s.findStatements)
	s.byNumber = sync.OnceValue(func() map[string][]*Part {
		all := map[string][]*Part{}
		for _, part := range s.Parts {
			all[part.Number] = append(all[part.Number], part)
		}
		return all
	})
	s.readParts()
	for _, index := range s.all("assembly_component_usage") {
		// The other kinds repeat what the levels between already say.
		if !s.is(index, "specified_higher_usage_occurrence") && !s.is(index, "promissory_usage_occurrence") {
			s.addUsage(index)
		}
	}
	s.addMappedOccurrences()
	s.findStock()
	return s
}

func (s *Structure) addUsage(index int32) {
	o := &Occurrence{
		ID: s.graph.At(index).ID, Quantity: 1, index: index,
		Name:   cmp.Or(s.text(index, "name"), s.text(index, "reference_designator")),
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
	s.addOccurrence(o)
}

func (s *Structure) addOccurrence(o *Occurrence) {
	o.place = int32(len(s.Occurrences))
	s.Occurrences = append(s.Occurrences, o)
	o.Parent.Children, o.Child.Parents = append(o.Parent.Children, o), append(o.Child.Parents, o)
}

// Find returns every part with a number, or with an id written as #12. A product's id names all its revisions.
func (s *Structure) Find(name string) []*Part {
	if digits, ok := strings.CutPrefix(name, "#"); ok {
		if id, err := strconv.ParseUint(digits, 10, 64); err == nil && s.Part(part21.ID(id)) != nil {
			return s.withRevisions(s.Part(part21.ID(id)))
		}
	}
	return slices.Clip(s.byNumber()[name])
}

// Part returns the part with an id, or nil.
func (s *Structure) Part(id part21.ID) *Part {
	if place, ok := slices.BinarySearchFunc(s.Parts, id, func(p *Part, id part21.ID) int { return cmp.Compare(p.ID, id) }); ok {
		return s.Parts[place]
	}
	return nil
}

// Roots returns the parts that no other uses, and one part of each circle that nothing else leads to. Raw material and
// stock are no roots.
func (s *Structure) Roots() (roots []*Part) {
	for _, part := range s.Parts {
		if len(part.Parents) == 0 && !part.isStock {
			roots = append(roots, part)
		}
	}
	reached := Below(roots...)
	for _, part := range s.Parts {
		if !reached[part] && !part.isStock {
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
