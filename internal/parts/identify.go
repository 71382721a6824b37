package parts

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Identifier finds which parts of a version are which of an earlier one.
type Identifier struct {
	sides   [2][]*candidate // before and after; those with no match yet
	all     [2][]*candidate
	classes map[uint64]uint64 // by the hash of a form, that of another with the same shape
	matches uint64
}

// NewIdentifier reads the evidence in two versions. Their ids need have nothing to do with each other.
func NewIdentifier(before, after *graph.Graph) *Identifier {
	id := &Identifier{classes: map[uint64]uint64{}}
	id.all = [2][]*candidate{readCandidates(before), readCandidates(after)}
	id.sides = [2][]*candidate{slices.Clone(id.all[0]), slices.Clone(id.all[1])}
	return id
}

// Identify returns the earlier part of each later one that has one. Suggested settles what nothing else tells apart.
//
// The evidence is tried from the strongest to the weakest: a persistent id; shape and number; shape and place; shape
// alone; what is left of a shape or of an assembly; number; name. With none, a part is new.
func (id *Identifier) Identify(suggested func(after *product.Part) *product.Part) map[*product.Part]*product.Part {
	suggestion := id.evidenceOf(suggested)
	id.pairUnique(persistentID)
	id.pairUnique(persistentID, revision)

	id.pairUnchanged(suggestion)
	if id.findRewrittenShapes() {
		id.pairUnchanged(suggestion)
	}
	id.pairRenamed()
	id.pairEdited()

	earlier := map[*product.Part]*product.Part{}
	for _, c := range id.all[1] {
		if c.match != nil {
			earlier[c.Part] = c.match.Part
		}
	}
	return earlier
}

func (id *Identifier) evidenceOf(suggested func(*product.Part) *product.Part) evidence {
	pairs := map[*product.Part]uint64{}
	for i, c := range id.all[1] {
		if was := suggested(c.Part); was != nil {
			pairs[c.Part], pairs[was] = uint64(i+1), uint64(i+1)
		}
	}
	return func(c *candidate) uint64 { return pairs[c.Part] }
}

// pairUnchanged pairs parts of one shape and number. Twins are told apart from the top of the tree down.
func (id *Identifier) pairUnchanged(suggestion evidence) {
	for _, side := range id.all {
		hashTrees(side, id.classOf)
	}
	id.pairUnique(shapeIfAny, number, revision, role)
	id.pairUnique(shapeIfAny, number, role)
	id.downTheTree(func() { id.pairUnique(shapeIfAny, number, place) })
	id.pairUnique(shapeIfAny, number, position, suggestion)
	id.downTheTree(func() { id.pairInOrder(shapeIfAny, number, place) })
}

// pairRenamed pairs the other parts that have kept their shape.
func (id *Identifier) pairRenamed() {
	id.pairUnique(shapeIfAny, number, assembly)
	id.pairInOrder(shape, number, position, role)
	id.pairInOrder(shape, givenNumber)
	id.pairUnique(shape, name, role)
	id.downTheTree(func() { id.pairUnique(shape, place, role) })
	id.pairUnique(shape, position, role)
	id.pairUnique(shape, role)
	id.downTheTree(func() { id.pairInOrder(shape, place, role) })
	id.pairInOrder(shape, assembly, role)
}

// pairEdited pairs the parts whose shapes have changed.
func (id *Identifier) pairEdited() {
	id.downTheTree(func() { id.pairUnique(givenNumber, place, isAssembly) })
	id.pairByOverlap(pieces)
	for range maxRounds { // each level of assemblies is known by the one below
		if !id.pairByOverlap(children) {
			break
		}
	}
	id.downTheTree(func() {
		id.pairUnique(givenNumber, revision)
		id.pairUnique(givenNumber)
		id.pairUnique(number, place)
		id.pairUnique(givenNumber, assembly)
		id.pairUnique(givenNumber, name)
	})
	id.pairUnique(name, role)
	id.pairUnique(id.numberOrName(0))
	id.pairUnique(id.numberOrName(1))
	id.pairUnique(stem, role, assembly)
	id.pairByMeasures()
	id.pairUnique(shape)
	id.pairInOrder(givenNumber, place)
}

// numberOrName reads the name on one side and the number on the other, since some systems write one in place of the other.
func (id *Identifier) numberOrName(sideWithNames int) evidence {
	named := map[*candidate]bool{}
	for _, c := range id.sides[sideWithNames] {
		named[c] = true
	}
	return func(c *candidate) uint64 {
		if named[c] {
			return name(c)
		}
		return givenNumber(c)
	}
}

const maxRounds = 32

// downTheTree repeats a round for as long as it finds pairs, each of which tells more of its children's places.
func (id *Identifier) downTheTree(round func()) {
	for range maxRounds {
		before := id.matches
		round()
		if id.matches == before {
			return
		}
	}
}

// pairUnique pairs two candidates that agree in all of some evidence, if no others do.
func (id *Identifier) pairUnique(by ...evidence) {
	id.pairGroups(by, func(before, after []*candidate) int {
		if len(before) == 1 && len(after) == 1 {
			return 1
		}
		return 0
	})
}

// pairInOrder pairs candidates that agree in all of some evidence, as they come.
func (id *Identifier) pairInOrder(by ...evidence) {
	id.pairGroups(by, func(before, after []*candidate) int { return min(len(before), len(after)) })
}

func (id *Identifier) pairGroups(by []evidence, howMany func(before, after []*candidate) int) {
	if len(id.sides[0]) == 0 || len(id.sides[1]) == 0 {
		return
	}
	groups := map[uint64]*[2][]*candidate{}
	var order []uint64
	for side, candidates := range id.sides {
		for _, c := range candidates {
			key := combine(c, by)
			if key == 0 {
				continue
			}
			if groups[key] == nil {
				groups[key], order = &[2][]*candidate{}, append(order, key)
			}
			groups[key][side] = append(groups[key][side], c)
		}
	}
	for _, key := range order {
		before, after := groups[key][0], groups[key][1]
		for i := range howMany(before, after) {
			id.pair(before[i], after[i])
		}
	}
	id.dropPaired()
}

func combine(c *candidate, by []evidence) (key uint64) {
	for _, read := range by {
		value := read(c)
		if value == 0 {
			return 0
		}
		key = hashmix.Mix(key, value)
	}
	return key
}

func (id *Identifier) pair(before, after *candidate) {
	if before.match != nil || after.match != nil || id.isOwnBody(before, after) {
		return
	}
	id.matches++
	before.match, after.match = after, before
	before.name = hashmix.Mix(id.matches, 0)
	after.name = before.name
}

// isOwnBody reports whether one of two is an assembly that has the other's shape only because it holds it, while a part
// of the assembly's own number waits.
func (id *Identifier) isOwnBody(before, after *candidate) bool {
	holder, waiting := before, id.sides[1]
	if len(before.Children) == 0 {
		holder, waiting = after, id.sides[0]
	}
	return (len(before.Children) == 0) != (len(after.Children) == 0) && before.Number != after.Number &&
		slices.ContainsFunc(waiting, func(c *candidate) bool { return c.match == nil && c.Number == holder.Number })
}

func (id *Identifier) dropPaired() {
	for side := range id.sides {
		id.sides[side] = slices.DeleteFunc(id.sides[side], func(c *candidate) bool { return c.match != nil })
	}
}
