package product

import (
	"cmp"
	"slices"
)

// readParts makes a part of each product, and of each further revision of it that has content of its own.
func (s *Structure) readParts() {
	for _, index := range s.all("product") {
		first := s.newPart(index, index)
		hasContent := false
		for _, formation := range s.users(index, "product_definition_formation") {
			part, definitions := first, s.users(formation, "product_definition")
			if slices.ContainsFunc(definitions, s.hasContent) {
				if hasContent {
					part = s.newPart(formation, index)
				}
				hasContent, part.Revision = true, s.text(formation, "id")
			} else if len(first.formations) == 0 {
				part.Revision = s.text(formation, "id")
			}
			part.formations = append(part.formations, formation)
			part.definitions = append(part.definitions, definitions...)
		}
	}
	slices.SortFunc(s.Parts, func(a, b *Part) int { return cmp.Compare(a.ID, b.ID) })
	for place, part := range s.Parts {
		part.place = int32(place)
		slices.Sort(part.definitions)
		for _, definition := range part.definitions {
			s.byDefinition[definition] = part
		}
	}
}

func (s *Structure) newPart(index, product int32) *Part {
	part := &Part{
		ID: s.graph.At(index).ID, Number: s.text(product, "id"), Name: s.text(product, "name"),
		Description: s.text(product, "description"), index: index, product: product,
	}
	s.Parts = append(s.Parts, part)
	return part
}

// hasContent reports whether a definition has a shape, children or a place in an assembly.
func (s *Structure) hasContent(definition int32) bool {
	return len(s.representations(definition)) > 0 || len(s.users(definition, "assembly_component_usage")) > 0
}

// withRevisions returns a part, and if it has its product's id, the product's other revisions too.
func (s *Structure) withRevisions(part *Part) []*Part {
	parts := []*Part{part}
	if part.index == part.product {
		for _, formation := range s.users(part.product, "product_definition_formation") {
			if revision := s.Part(s.graph.At(formation).ID); revision != nil {
				parts = append(parts, revision)
			}
		}
	}
	return parts
}

// Records returns the indexes of a part's product, of its formations and of its definitions.
func (s *Structure) Records(part *Part) (product int32, formations, definitions []int32) {
	return part.product, slices.Clip(part.formations), slices.Clip(part.definitions)
}
