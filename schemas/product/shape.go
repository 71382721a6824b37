package product

import "slices"

// representations returns the shape representations of a definition or an occurrence, the main ones first.
func (s *Structure) representations(subject int32) (found []int32) {
	for _, shape := range s.users(subject, "product_definition_shape") {
		for _, link := range s.users(shape, "property_definition_representation") {
			if r := s.follow(link, "used_representation"); r >= 0 && !slices.Contains(found, r) {
				found = append(found, r)
			}
		}
	}
	return found
}

// Representations returns the indexes of the representations that hold a part's own shape.
func (s *Structure) Representations(part *Part) (found []int32) {
	for _, definition := range part.definitions {
		found = append(found, s.representations(definition)...)
	}
	for i := 0; i < len(found); i++ {
		for _, relation := range s.users(found[i], "representation_relationship") {
			if !s.joinsOwnShapes(relation) {
				continue
			}
			for _, other := range []int32{s.follow(relation, "rep_1"), s.follow(relation, "rep_2")} {
				if other >= 0 && !slices.Contains(found, other) && !s.isMainShape(other) {
					found = append(found, other)
				}
			}
		}
	}
	return found
}

func (s *Structure) joinsOwnShapes(relation int32) bool {
	return s.is(relation, "shape_representation_relationship") && !s.is(relation, "representation_relationship_with_transformation") &&
		len(s.users(relation, "context_dependent_shape_representation")) == 0
}

func (s *Structure) isMainShape(representation int32) bool {
	return slices.ContainsFunc(s.users(representation, "property_definition_representation"), func(link int32) bool {
		shape := s.follow(link, "definition")
		return s.is(shape, "product_definition_shape") && s.byDefinition[s.follow(shape, "definition")] != nil
	})
}

// Placement says where an occurrence puts its part. It holds indexes in the graph, each -1 if it is not there.
type Placement struct {
	Child, Parent int32 // representations
	From, To      int32 // an axis in each, which are made to meet; To may be a transformation operator instead
	Mapped        int32 // the mapped item that states this, if one does
}

// Placements returns the placements of an assembly's occurrences, in the order of its Children.
func (s *Structure) Placements(assembly *Part) []Placement {
	if len(assembly.Children) == 0 {
		return nil
	}
	own := s.Representations(assembly)
	isOccurrence := map[int32]bool{}
	for _, o := range assembly.Children {
		isOccurrence[o.index] = true
	}
	unclaimed := map[int32][]int32{} // mapped items, by the representation that each maps
	for _, item := range s.mappedItems(own) {
		if mapped := s.follow(item, "mapping_source", "mapped_representation"); mapped >= 0 && !isOccurrence[item] {
			unclaimed[mapped] = append(unclaimed[mapped], item)
		}
	}
	placements := make([]Placement, len(assembly.Children))
	for i, o := range assembly.Children {
		if s.is(o.index, "mapped_item") {
			placements[i] = s.mappedPlacement(o.index, own[0])
			continue
		}
		placements[i] = s.relatedPlacement(o, own)
		if placements[i].Child >= 0 || len(unclaimed) == 0 {
			continue
		}
		for _, child := range s.Representations(o.Child) {
			if items := unclaimed[child]; len(items) > 0 {
				named := slices.IndexFunc(items, func(item int32) bool {
					return slices.ContainsFunc(s.representations(o.index), func(r int32) bool {
						return slices.Contains(s.graph.Uses(r), item)
					})
				})
				item := items[max(named, 0)]
				unclaimed[child] = slices.Delete(items, max(named, 0), max(named, 0)+1)
				placements[i] = s.mappedPlacement(item, own[0])
				break
			}
		}
	}
	return placements
}

func (s *Structure) relatedPlacement(o *Occurrence, parentShapes []int32) Placement {
	for _, shape := range s.users(o.index, "product_definition_shape") {
		if links := s.users(shape, "context_dependent_shape_representation"); len(links) > 0 {
			relation := s.follow(links[0], "representation_relation")
			operator := s.follow(relation, "transformation_operator")
			p := Placement{
				s.follow(relation, "rep_1"), s.follow(relation, "rep_2"),
				s.follow(operator, "transform_item_1"), s.follow(operator, "transform_item_2"), -1,
			}
			// Exporters disagree on which side comes first, and some turn only the representations round.
			if slices.Contains(parentShapes, p.Child) && !slices.Contains(parentShapes, p.Parent) {
				p.Child, p.Parent = p.Parent, p.Child
				if p.From >= 0 && (s.holds(p.Parent, p.From) || !s.holds(p.Parent, p.To)) {
					p.From, p.To = p.To, p.From
				}
			} else if p.From >= 0 && s.holds(p.Child, p.To) && !s.holds(p.Child, p.From) && (s.holds(p.Parent, p.From) || !s.holds(p.Parent, p.To)) {
				p.From, p.To = p.To, p.From
			}
			if s.is(operator, "cartesian_transformation_operator") {
				p.To = operator
			}
			return p
		}
	}
	return Placement{-1, -1, -1, -1, -1}
}

func (s *Structure) holds(representation, item int32) bool {
	return item >= 0 && slices.Contains(s.graph.Users(item), representation)
}

// addMappedOccurrences counts the mapped items that put one part into another, beyond the usages between the two.
func (s *Structure) addMappedOccurrences() {
	if len(s.all("mapped_item")) == 0 {
		return
	}
	owners := map[int32][]*Part{} // by representation
	for _, part := range s.Parts {
		for _, representation := range s.Representations(part) {
			owners[representation] = append(owners[representation], part)
		}
	}
	for _, parent := range s.Parts {
		usages := map[*Part]int{}
		for _, o := range parent.Children {
			usages[o.Child]++
		}
		for _, item := range s.mappedItems(s.Representations(parent)) {
			children := owners[s.follow(item, "mapping_source", "mapped_representation")]
			switch {
			case len(children) != 1 || children[0] == parent:
			case usages[children[0]] > 0:
				usages[children[0]]--
			default:
				s.addOccurrence(&Occurrence{
					ID: s.graph.At(item).ID, Name: s.text(item, "name"), Parent: parent, Child: children[0], Quantity: 1, index: item,
				})
			}
		}
	}
}

func (s *Structure) mappedItems(representations []int32) (items []int32) {
	for _, representation := range representations {
		for _, item := range s.members(representation, "items") {
			if s.is(item, "mapped_item") {
				items = append(items, item)
			}
		}
	}
	return items
}

func (s *Structure) mappedPlacement(item, parent int32) Placement {
	source := s.follow(item, "mapping_source")
	return Placement{
		s.follow(source, "mapped_representation"), parent, s.follow(source, "mapping_origin"), s.follow(item, "mapping_target"), item,
	}
}
