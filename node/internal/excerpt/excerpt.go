// Package excerpt cuts a revision down to what its changes concern, so that the work for each partner is as small as the
// change, and not as large as the model.
package excerpt

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Excerpt is the same instances of two versions: all of the parts that changed and of the assemblies above them, and of
// the other parts only the tree. References to the rest dangle.
type Excerpt struct {
	Before, After *graph.Graph
	// Near are the parts that it has whole.
	Near map[part21.ID]bool

	versions [2]*graph.Graph
	changes  replication.Changes
	ids      map[part21.ID]bool
}

// Of returns the excerpt of a revision, or nil if its changes are not confined to a part of the model.
func Of(before, after *graph.Graph, changes replication.Changes) *Excerpt {
	x := &Excerpt{Near: map[part21.ID]bool{}, versions: [2]*graph.Graph{before, after}, changes: changes, ids: map[part21.ID]bool{}}
	largest := after.Len() / 2
	schema := dictionary.For(after.Header().Schemas()...)
	isPlain := schema != nil && slices.Equal(before.Header().Schemas(), after.Header().Schemas()) &&
		len(before.Header().References)+len(after.Header().References) == 0
	if !isPlain || len(x.changed()) > largest || len(product.Of(after).Parts) == 0 || !x.findNearParts() {
		return nil
	}
	for _, g := range x.versions {
		if !x.gather(g, schema, largest) {
			return nil
		}
	}
	x.Before, x.After = x.from(before), x.from(after)
	if !hasTreeOf(x.Before, before) || !hasTreeOf(x.After, after) || !x.holdsNewReferences() {
		return nil
	}
	return x
}

func (x *Excerpt) changed() []part21.ID {
	return slices.Concat(x.changes.Added, x.changes.Changed, x.changes.Removed)
}

// findNearParts reports false if something changed that several parts use, such as a unit.
func (x *Excerpt) findNearParts() bool {
	for _, g := range x.versions {
		for _, id := range x.changed() {
			index, exists := g.Index(id)
			if !exists {
				continue
			}
			part, _ := product.Of(g).Owner(index)
			if part != nil {
				x.Near[part.ID] = true
			} else if _, edited := slices.BinarySearch(x.changes.Changed, id); edited && !isList(g, index) {
				return false
			}
		}
	}
	changed := slices.Collect(maps.Keys(x.Near))
	for _, g := range x.versions {
		var parts []*product.Part
		for _, id := range changed {
			if part := product.Of(g).Part(id); part != nil {
				parts = append(parts, part)
			}
		}
		for part := range product.Above(parts...) {
			x.Near[part.ID] = true
		}
	}
	return true
}

// isList reports whether nothing depends on an instance, as with a file's one list of all its colours.
func isList(g *graph.Graph, index int32) bool { return len(g.Users(index)) == 0 }

// gathering finds the instances of the excerpt in one version.
type gathering struct {
	*Excerpt
	graph     *graph.Graph
	structure *product.Structure
	schema    *express.Schema
	taken     []bool
	queue     []int32
}

func (x *Excerpt) gather(g *graph.Graph, schema *express.Schema, largest int) bool {
	ga := &gathering{Excerpt: x, graph: g, structure: product.Of(g), schema: schema, taken: make([]bool, g.Len())}
	ga.takeStarts()
	for i := 0; i < len(ga.queue) && len(ga.queue) <= largest; i++ {
		index := ga.queue[i]
		x.ids[g.At(index).ID] = true
		for _, used := range g.Uses(index) {
			if !ga.taken[used] && !ga.isFarContent(used, index) {
				ga.take(used)
			}
		}
		for _, user := range g.Users(index) {
			if part, _ := ga.structure.Owner(user); part == nil && !ga.structure.IsContent(user) {
				ga.take(user)
			}
		}
	}
	return len(ga.queue) <= largest
}

func (ga *gathering) take(index int32) {
	if !ga.taken[index] {
		ga.taken[index], ga.queue = true, append(ga.queue, index)
	}
}

var treeEntities = []string{
	"product", "product_definition_formation", "product_definition", "product_definition_relationship", "product_related_product_category",
}

func (ga *gathering) takeStarts() {
	for _, index := range ga.graph.OfType(func(name string) bool { return slices.ContainsFunc(treeEntities, ga.schema.Layout(name).IsA) }) {
		ga.take(index)
	}
	for _, id := range ga.changed() {
		if index, exists := ga.graph.Index(id); exists {
			ga.take(index)
		}
	}
	var last *product.Part // neighbours most often have one owner, which spares the map
	isNear := false
	for index := range int32(ga.graph.Len()) {
		part := holderOf(ga.structure, index)
		if part != last {
			last, isNear = part, part != nil && ga.Near[part.ID]
		}
		if isNear {
			ga.take(index)
		}
	}
}

// holderOf returns the part that owns an instance, or nil. An occurrence counts as its assembly's.
func holderOf(structure *product.Structure, index int32) *product.Part {
	if o := structure.OccurrenceOf(index); o != nil {
		return o.Parent
	}
	part, _ := structure.Owner(index)
	return part
}

// isFarContent reports whether an instance is a body or a property of a part that is not near. Such a part's frame is
// still needed, to place it.
func (ga *gathering) isFarContent(index, user int32) bool {
	part, aspect := ga.structure.Owner(index)
	if part == nil || aspect == product.Identity || ga.Near[part.ID] && aspect != product.Place {
		return false
	}
	is := func(index int32, entity string) bool { return ga.schema.Layout(ga.graph.At(index).Type()).IsA(entity) }
	isFrame := is(index, "placement") || is(user, "placement")
	return aspect == product.Properties || is(index, "representation_item") && !isFrame
}

func (x *Excerpt) from(g *graph.Graph) *graph.Graph {
	var instances []part21.Instance
	for id := range x.ids {
		if in, exists := g.Get(id); exists {
			instances = append(instances, in)
		}
	}
	excerpt, _ := graph.New(g.Header(), instances) // the ids are those of a graph
	return excerpt
}

// hasTreeOf reports whether an excerpt has the parts and the tree of its version. It lacks occurrences that are only
// mapped items, and cannot tell a product's revisions apart by their shapes.
func hasTreeOf(excerpt, whole *graph.Graph) bool {
	a, b := product.Of(excerpt), product.Of(whole)
	sameID := func(p, q *product.Part) bool { return p.ID == q.ID }
	return len(a.Occurrences) == len(b.Occurrences) && slices.EqualFunc(a.Parts, b.Parts, sameID) &&
		slices.EqualFunc(a.Roots(), b.Roots(), sameID)
}

// holdsNewReferences reports whether the excerpt has all that the revision newly refers to.
func (x *Excerpt) holdsNewReferences() bool {
	for _, id := range slices.Concat(x.changes.Added, x.changes.Changed) {
		was, _ := x.Before.Get(id)
		now, _ := x.After.Get(id)
		had := referencesIn(was)
		for target := range now.Refs() {
			if !had[target] && x.lacks(target) {
				return false
			}
		}
	}
	return true
}

// referencesIn returns what an instance refers to. The zero instance refers to nothing.
func referencesIn(in part21.Instance) map[part21.ID]bool {
	targets := map[part21.ID]bool{}
	if in != (part21.Instance{}) {
		for target := range in.Refs() {
			targets[target] = true
		}
	}
	return targets
}

// lacks reports whether a version has an instance that the excerpt leaves out.
func (x *Excerpt) lacks(id part21.ID) bool {
	_, exists := x.versions[1].Index(id)
	return exists && !x.ids[id]
}
