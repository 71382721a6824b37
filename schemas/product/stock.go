package product

import (
	"maps"
	"slices"
)

// findStock marks the products that are only what others are made from.
func (s *Structure) findStock() {
	candidates := map[*Part]bool{}
	for _, usage := range s.all("make_from_usage_option") {
		made := s.byDefinition[s.follow(usage, "relating_product_definition")]
		stock := s.byDefinition[s.follow(usage, "related_product_definition")]
		if made != nil && stock != nil && made != stock {
			made.stock, candidates[stock] = append(made.stock, stock), true
		}
	}
	for _, category := range s.all("product_related_product_category") {
		if identifier(s.text(category, "name")) == "raw_material" {
			for _, product := range s.members(category, "products") {
				candidates[s.Part(s.graph.At(product).ID)] = true
			}
		}
	}
	// A model of nothing but stock is about that stock.
	if !slices.ContainsFunc(s.Parts, func(p *Part) bool { return !candidates[p] }) {
		return
	}
	for _, part := range s.Parts {
		part.isStock = candidates[part] && len(part.Parents) == 0 && len(part.Children) == 0
	}
}

// addStock adds to some parts what they are made from, as far as a test allows.
func addStock(parts map[*Part]bool, allows func(made, stock *Part) bool) {
	for queue := slices.Collect(maps.Keys(parts)); len(queue) > 0; queue = queue[1:] {
		for _, stock := range queue[0].stock {
			if stock.isStock && !parts[stock] && allows(queue[0], stock) {
				parts[stock], queue = true, append(queue, stock)
			}
		}
	}
}
