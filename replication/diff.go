package replication

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The kinds of PartChange.
const (
	Added      = "added"
	Removed    = "removed"
	Renamed    = "renamed"
	Quantity   = "quantity"
	Moved      = "moved"
	Shape      = "shape"
	Properties = "properties"
)

// PartChange is one way in which one part changed.
type PartChange struct {
	Part   string    `json:"part"`
	ID     part21.ID `json:"id"`
	Change string    `json:"change" enum:"added,removed,renamed,quantity,moved,shape,properties"`
	Detail string    `json:"detail,omitempty"`
}

type touched struct {
	part   part21.ID
	aspect product.Aspect
}

// DiffParts says in an engineer's words how two versions with stable ids differ.
func DiffParts(a, b *graph.Graph, changes Changes) []PartChange {
	found := []PartChange{}
	if changes.Empty() {
		return found
	}
	before, after := product.Of(a), product.Of(b)
	aspects := touchedAspects(a, b, changes)
	for _, part := range after.Parts {
		note := func(change, detail string) { found = append(found, PartChange{part.Label(), part.ID, change, detail}) }
		was := before.Part(part.ID)
		if was == nil {
			note(Added, part.Name)
			continue
		}
		renamed := was.Number != part.Number || was.Name != part.Name
		if was.Number != part.Number {
			note(Renamed, "was "+was.Label())
		} else if renamed {
			note(Renamed, fmt.Sprintf("%q was %q", part.Name, was.Name))
		}
		if aspects[touched{part.ID, product.Place}] {
			comparePlaces(was, part, note)
		}
		if aspects[touched{part.ID, product.Shape}] {
			note(Shape, "")
		}
		if aspects[touched{part.ID, product.Properties}] || aspects[touched{part.ID, product.Identity}] && !renamed {
			note(Properties, compareProperties(before.Properties(was), after.Properties(part)))
		}
	}
	for _, part := range before.Parts {
		if after.Part(part.ID) == nil {
			found = append(found, PartChange{part.Label(), part.ID, Removed, part.Name})
		}
	}
	return found
}

func touchedAspects(a, b *graph.Graph, changes Changes) map[touched]bool {
	aspects := map[touched]bool{}
	for side, g := range []*graph.Graph{a, b} {
		s, seen := product.Of(g), map[int32]bool{}
		var stack []int32
		for _, id := range slices.Concat([][]part21.ID{changes.Removed, changes.Added}[side], changes.Changed) {
			index, _ := g.Index(id)
			// Shared content that comes or goes does so with a change to its users.
			if part, _ := s.Owner(index); (part != nil || has(changes.Changed, id)) && !onlyPlacesChanged(a, b, id) {
				stack = append(stack, index)
			}
		}
		for len(stack) > 0 {
			index := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; seen[index] {
				continue
			}
			seen[index] = true
			if part, aspect := s.Owner(index); part != nil {
				aspects[touched{part.ID, aspect}] = true
			} else if s.IsContent(index) {
				stack = append(stack, g.Users(index)...)
			}
		}
	}
	return aspects
}

// onlyPlacesChanged reports whether an assembly's representation differs just in the places that it has for children.
func onlyPlacesChanged(a, b *graph.Graph, id part21.ID) bool {
	ownItems := func(g *graph.Graph) (in part21.Instance) {
		if in, _ = g.Get(id); in.IsComplex() || in.Param(1).Kind() != part21.KindList {
			return in
		}
		return in.WithParam(0, 1, part21.List(slices.DeleteFunc(in.Param(1).Slice(), func(item part21.Value) bool {
			target, _ := item.Ref()
			index, ok := g.Index(target)
			if !ok {
				return false
			}
			_, aspect := product.Of(g).Owner(index)
			return aspect == product.Place
		})...))
	}
	return ownItems(a) == ownItems(b)
}

func comparePlaces(was, part *product.Part, note func(change, detail string)) {
	type use struct {
		assembly      string
		before, after float64
	}
	uses := map[part21.ID]*use{}
	var order []*use
	for side, occurrences := range [][]*product.Occurrence{part.Parents, was.Parents} {
		for _, o := range occurrences {
			if uses[o.Parent.ID] == nil {
				uses[o.Parent.ID] = &use{assembly: o.Parent.Label()}
				order = append(order, uses[o.Parent.ID])
			}
			*[]*float64{&uses[o.Parent.ID].after, &uses[o.Parent.ID].before}[side] += o.Quantity
		}
	}
	counted := false
	for _, u := range order {
		if u.before != u.after {
			note(Quantity, fmt.Sprintf("%g → %g in %s", u.before, u.after, u.assembly))
			counted = true
		}
	}
	if !counted {
		note(Moved, "")
	}
}

func compareProperties(before, after []product.Property) (detail string) {
	spelt := func(all []product.Property, name string) string {
		i := slices.IndexFunc(all, func(p product.Property) bool { return p.Name == name })
		if i < 0 {
			return "none"
		} else if number, ok := all[i].Value.Float(); ok {
			return strconv.FormatFloat(number, 'g', 6, 64) + " " + all[i].Unit
		}
		return strconv.Quote(all[i].Value.Text())
	}
	seen := map[string]bool{}
	for _, p := range slices.Concat(after, before) {
		if was, now := spelt(before, p.Name), spelt(after, p.Name); was != now && !seen[p.Name] && len(seen) < 5 {
			if seen[p.Name] = true; detail != "" {
				detail += "; "
			}
			detail += fmt.Sprintf("%s %s → %s", p.Name, was, now)
		}
	}
	return detail
}
