package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
)

// An owner is a part by its place, an occurrence by its place after all the parts, or one of these.
const (
	nobody  int32 = -1
	several int32 = -2
)

// Instances are found in rounds. Rank 0 is the spine: products, their definitions, shapes and placements. An odd rank
// is content: what the rank before refers to. An even rank is statements: what refers to the ranks before, as a style
// refers to a solid.
const (
	lastRank = 9
	unranked = 255
)

// ownership says which part each instance belongs to.
type ownership struct {
	owner   []int32
	rank    []uint8
	generic []bool    // units, styles and the like: to refer to one says nothing about a part
	spines  [][]int32 // by owner
	placed  []Placement
}

var genericEntities = []string{
	"application_context", "application_context_element", "named_unit", "derived_unit", "derived_unit_element",
	"dimensional_exponents", "representation_context", "uncertainty_measure_with_unit", "presentation_style_assignment",
	"founded_item", "colour", "pre_defined_item", "curve_style", "surface_style_usage", "surface_side_style", "fill_area_style",
}

func isGeneric(l *express.Layout) bool { return slices.ContainsFunc(genericEntities, l.IsA) }

func join(a, b int32) int32 {
	if a == nobody || a == b {
		return b
	} else if b == nobody {
		return a
	}
	return several
}

func (s *Structure) ownerOfOccurrence(o *Occurrence) int32 { return int32(len(s.Parts)) + o.place }

func (s *Structure) findOwners() *ownership {
	n := s.graph.Len()
	o := &ownership{
		owner: slices.Repeat([]int32{nobody}, n), rank: slices.Repeat([]uint8{unranked}, n), generic: s.mark(isGeneric),
		spines: make([][]int32, len(s.Parts)+len(s.Occurrences)), placed: make([]Placement, len(s.Occurrences)),
	}
	for _, part := range s.Parts {
		o.spines[part.place] = s.partSpine(part)
		for i, placement := range s.Placements(part) {
			o.placed[part.Children[i].place] = placement
		}
	}
	for _, occurrence := range s.Occurrences {
		o.spines[s.ownerOfOccurrence(occurrence)] = s.occurrenceSpine(occurrence, o.placed[occurrence.place])
	}
	var found []int32
	for owner, spine := range o.spines {
		for _, index := range spine {
			if o.rank[index] == unranked {
				found = append(found, index)
			}
			o.owner[index], o.rank[index] = join(o.owner[index], int32(owner)), 0
		}
	}
	for rank := uint8(1); len(found) > 0; rank += 2 {
		found = o.spread(found, rank, s.graph.Uses, false)
		if rank == lastRank {
			break
		}
		found = slices.DeleteFunc(o.spread(found, rank+1, s.graph.Users, true), func(index int32) bool { return o.rank[index] != rank+1 })
	}
	return o
}

// spread gives a rank to the unranked neighbours of the instances in from, and to theirs, and hands owners on. It
// returns from with those that it ranked.
func (o *ownership) spread(from []int32, rank uint8, neighbours func(int32) []int32, upward bool) []int32 {
	for stack := slices.Clone(from); len(stack) > 0; {
		index := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; upward && o.generic[index] {
			continue
		}
		for _, next := range neighbours(index) {
			if o.rank[next] == unranked {
				o.rank[next], from = rank, append(from, next)
			}
			if owner := join(o.owner[next], o.owner[index]); o.rank[next] == rank && owner != o.owner[next] {
				o.owner[next], stack = owner, append(stack, next)
			}
		}
	}
	return from
}

func (s *Structure) shapeLinks(subject int32) (links []int32) {
	for _, shape := range s.users(subject, "product_definition_shape") {
		links = append(append(links, shape), s.users(shape, "property_definition_representation")...)
		links = append(links, s.users(shape, "context_dependent_shape_representation")...)
	}
	return links
}

func (s *Structure) partSpine(part *Part) []int32 {
	spine := slices.Concat([]int32{part.product}, part.formations, part.definitions)
	for _, definition := range part.definitions {
		spine = append(spine, s.shapeLinks(definition)...)
	}
	for _, representation := range s.Representations(part) {
		spine = append(spine, representation)
		for _, relation := range s.users(representation, "representation_relationship") {
			if s.joinsOwnShapes(relation) {
				spine = append(spine, relation)
			}
		}
	}
	return spine
}

func (s *Structure) occurrenceSpine(o *Occurrence, p Placement) []int32 {
	spine := append(s.shapeLinks(o.index), o.index, p.Mapped)
	for _, link := range spine {
		relation := s.follow(link, "representation_relation")
		spine = append(spine, relation, s.follow(relation, "transformation_operator"))
	}
	for _, representation := range s.representations(o.index) {
		if !s.isMainShape(representation) {
			spine = append(spine, representation)
		}
	}
	// The place in the assembly is the occurrence's, unless it is also the origin by which the assembly is placed.
	isOrigin := func(user int32) bool {
		return s.is(user, "representation_map") || s.is(user, "item_defined_transformation") && !slices.Contains(spine, user)
	}
	if p.To >= 0 && p.To != p.From && !slices.ContainsFunc(s.graph.Users(p.To), isOrigin) {
		spine = append(spine, p.To)
	}
	return slices.DeleteFunc(spine, func(index int32) bool { return index < 0 })
}

// Aspect is the side of a part that an instance describes.
type Aspect uint8

// The aspects.
const (
	Identity   Aspect = iota // the product, its versions and its definitions
	Shape                    // its geometry
	Place                    // one of its occurrences
	Properties               // colours, annotations, properties and all else that is said about it
)

// Owner returns the part that alone owns the instance at an index, or nil, and the aspect that it describes.
func (s *Structure) Owner(index int32) (*Part, Aspect) {
	o := s.ownership()
	switch owner := int(o.owner[index]); {
	case owner < 0:
		return nil, Properties
	case owner >= len(s.Parts):
		return s.Occurrences[owner-len(s.Parts)].Child, Place
	case o.rank[index] > 1:
		return s.Parts[owner], Properties
	case o.rank[index] == 1 && !o.generic[index]: // most instances, so it is worth sparing them the test of their type
		return s.Parts[owner], Shape
	case s.is(index, "product", "product_definition_formation", "product_definition", "application_context", "application_context_element"):
		return s.Parts[owner], Identity
	default:
		return s.Parts[owner], Shape
	}
}

// IsContent reports whether the instance at an index is there because others refer to it, as a point or a unit is.
func (s *Structure) IsContent(index int32) bool {
	rank := s.ownership().rank[index]
	return rank != unranked && rank%2 == 1
}

// OccurrenceOf returns the occurrence that alone owns the instance at an index, or nil.
func (s *Structure) OccurrenceOf(index int32) *Occurrence {
	if place := int(s.ownership().owner[index]) - len(s.Parts); place >= 0 {
		return s.Occurrences[place]
	}
	return nil
}
