package view

import (
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Memory is what each rule matched in one version, by the rule's text.
type Memory map[string]Matched

// Matched is the instances that a rule matched, and for a part every number that it has had.
type Matched struct {
	IDs     []part21.ID `json:"ids,omitempty"`
	Numbers []string    `json:"numbers,omitempty"`
}

// recall adds to a rule's matches those that it had before, and reports whether it has lost any.
func (v *View) recall(r rule, indexes []int32, before Matched) (all []int32, lapsed bool) {
	if r.kind == hideType || r.kind == hideAttribute {
		before = Matched{} // an instance keeps its type, so these lose none
	}
	g := v.source.Graph
	now := Matched{}
	if all = slices.Clone(indexes); r.kind != onlyPart {
		now.Numbers = slices.Clone(before.Numbers)
		for _, number := range before.Numbers {
			for _, part := range product.Of(g).Find(number) {
				index, _ := g.Index(part.ID)
				all = append(all, index)
			}
		}
		slices.Sort(all)
		matching := all
		for _, id := range before.IDs {
			index, exists := g.Index(id)
			if _, still := slices.BinarySearch(matching, index); exists && still {
				continue
			}
			// Under a condition, instances come and go with each revision. Only one that is left with none has lapsed.
			if lapsed = lapsed || r.namesPart() || len(matching) == 0; exists {
				all = append(slices.Clip(all), index)
			}
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	for _, index := range all {
		now.IDs = append(now.IDs, g.At(index).ID)
		if part := product.Of(g).Part(g.At(index).ID); r.namesPart() && r.text[0] != '#' && part != nil &&
			part.Number != "" && !slices.Contains(now.Numbers, part.Number) {
			now.Numbers = append(now.Numbers, part.Number)
		}
	}
	v.Memory[r.String()] = now
	return all, lapsed
}

// judge decides whether something new in the view could be what a rule has lost sight of.
func (v *View) judge(r rule, earlier *graph.Graph, before Matched) {
	suspect := ""
	if r.namesPart() {
		was := product.Of(earlier)
		for _, part := range product.Of(v.Graph).Parts {
			known := was.Part(part.ID) != nil && was.Part(part.ID).Number == part.Number || part.Number != "" && len(was.Find(part.Number)) > 0
			if !known && !slices.Contains(v.Boxes, part.ID) {
				suspect = "the new part " + part.Label()
			}
		}
	} else {
		lost := map[string]bool{}
		for _, id := range before.IDs {
			if _, exists := v.source.Graph.Index(id); !exists {
				in, _ := earlier.Get(id)
				lost[in.Type()] = true
			}
		}
		for _, index := range v.Graph.OfType(func(name string) bool { return lost[name] || r.kind == hideAttribute }) {
			if _, known := earlier.Index(v.Graph.At(index).ID); !known {
				suspect = fmt.Sprintf("the new instance #%d", v.Graph.At(index).ID)
			}
		}
	}
	if suspect == "" {
		v.Notes = append(v.Notes, fmt.Sprintf("%s no longer matches all that it did; what it hid stays hidden", r))
		return
	}
	v.Unsafe = true
	v.Notes = append(v.Notes, fmt.Sprintf("%s no longer matches all that it did, and %s may be what it hid", r, suspect))
}
