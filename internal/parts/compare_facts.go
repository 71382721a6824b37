package parts

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// FactChange is a fact before and after. One that was not stated is nil.
type FactChange struct {
	Name          string
	Before, After *product.Fact
	// Elsewhere is set if it has the same value, in another place.
	Elsewhere bool
}

func sameValue(a, b *product.Fact) bool {
	x, aIsNumber := a.Value.Float()
	y, bIsNumber := b.Value.Float()
	if aIsNumber && bIsNumber {
		const noise = 1e-7
		return a.Unit == b.Unit && (math.Abs(x-y) <= noise*max(math.Abs(x), math.Abs(y)) || a.Value == b.Value)
	}
	return a.Value == b.Value
}

// compareFacts cancels equal facts, and pairs the others by name. Faces can be told apart only if both sides write them alike.
func (c *Comparison) compareFacts(d *Delta, facesAlike bool) []FactChange {
	return changedFacts([2][]product.Fact{product.Of(c.Before).Facts(d.Before), product.Of(c.After).Facts(d.After)},
		func(a, b *product.Fact) bool { return !facesAlike || facesOf(c.Before, a) == facesOf(c.After, b) })
}

// Unowned returns the changes in what is said about several parts at once, or about none.
func (c *Comparison) Unowned() []FactChange {
	return changedFacts([2][]product.Fact{product.Of(c.Before).Facts(nil), product.Of(c.After).Facts(nil)},
		func(_, _ *product.Fact) bool { return true })
}

func changedFacts(sides [2][]product.Fact, sameFaces func(a, b *product.Fact) bool) (changes []FactChange) {
	byName := map[string]*[2][]*product.Fact{}
	var names []string
	for side, facts := range sides {
		for i, fact := range facts {
			if byName[fact.Name] == nil {
				byName[fact.Name], names = &[2][]*product.Fact{}, append(names, fact.Name)
			}
			byName[fact.Name][side] = append(byName[fact.Name][side], &facts[i])
		}
	}
	slices.Sort(names)
	for _, name := range names {
		left := pairing[*product.Fact]{byName[name][0], byName[name][1]}
		left.take(func(a, b *product.Fact) bool { return sameValue(a, b) && sameFaces(a, b) })
		for _, pair := range slices.Concat(left.take(sameFaces), left.take(sameValue), left.rest()) {
			elsewhere := pair[0] != nil && pair[1] != nil && sameValue(pair[0], pair[1])
			changes = append(changes, FactChange{name, pair[0], pair[1], elsewhere})
		}
	}
	return changes
}

func facesOf(g *graph.Graph, fact *product.Fact) (sum uint64) {
	for _, id := range fact.On {
		sum += shapes.Of(g).HashOf(id)
	}
	return sum
}

// compareColours compares which colours a part has and, on the faces that are written alike, where.
func compareColours(before, after *shapes.Form) (change FactChange, changed bool) {
	was, now := before.Colours(), after.Colours()
	asFact := func(colours map[string][]uint64) *product.Fact {
		names := slices.DeleteFunc(slices.Sorted(maps.Keys(colours)), func(name string) bool { return name == "" })
		if len(names) == 0 {
			return nil
		}
		return &product.Fact{Name: "colour", Value: part21.String(strings.Join(names, ", ")), Index: -1}
	}
	change = FactChange{Name: "colour", Before: asFact(was), After: asFact(now)}
	if change.Before == nil || change.After == nil {
		return change, change.Before != change.After
	}
	if !sameValue(change.Before, change.After) {
		return change, true
	}
	// Equal faces may have different colours, so it takes the sum over them to be independent of their order.
	paint := func(colours map[string][]uint64) map[uint64]uint64 {
		painted := map[uint64]uint64{}
		for name, faces := range colours {
			for _, face := range faces {
				painted[face] += xxhash.Sum64String(name)
			}
		}
		return painted
	}
	earlier := paint(was)
	for face, colour := range paint(now) {
		change.Elsewhere = change.Elsewhere || earlier[face] != 0 && earlier[face] != colour
	}
	return change, change.Elsewhere
}

func curvesChange(before, after *shapes.Form) FactChange {
	const name = "construction curves and points"
	count := func(f *shapes.Form) *product.Fact {
		return &product.Fact{Name: name, Value: part21.Real(float64(f.Curves())), Index: -1}
	}
	return FactChange{Name: name, Before: count(before), After: count(after), Elsewhere: before.Curves() == after.Curves()}
}

// pairing is the things of two sides that have no partner yet.
type pairing[T comparable] struct{ before, after []T }

// take removes the pairs that pass a test, and returns them. It is quick if they come in the same order.
func (p *pairing[T]) take(test func(a, b T) bool) (pairs [][2]T) {
	var unpaired []T
	for _, a := range p.before {
		i := slices.IndexFunc(p.after, func(b T) bool { return test(a, b) })
		if i < 0 {
			unpaired = append(unpaired, a)
			continue
		}
		pairs = append(pairs, [2]T{a, p.after[i]})
		copy(p.after[1:i+1], p.after[:i])
		p.after = p.after[1:]
	}
	p.before = unpaired
	return pairs
}

// rest pairs what is left in order, with the zero T for a partner that is missing.
func (p *pairing[T]) rest() [][2]T {
	pairs := make([][2]T, max(len(p.before), len(p.after)))
	for side, things := range [][]T{p.before, p.after} {
		for i, thing := range things {
			pairs[i][side] = thing
		}
	}
	return pairs
}
