package parts

import (
	"cmp"
	"math"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// candidate is a part of either version, with the evidence of who it is.
type candidate struct {
	*product.Part
	match *candidate
	name  uint64 // the same for it and its match; 0 until it has one

	persistentID string
	wrapper      bool
	form         *shapes.Form // with its wrapped bodies
	tree         uint64       // of its form and all below it; 0 if there is no shape in that
	uses         []use        // where it stands
	holds        []use        // its children, but for wrappers
}

// use is an occurrence, seen from one end.
type use struct {
	other *candidate
	place uint64
}

func readCandidates(g *graph.Graph) []*candidate {
	structure, folded := product.Of(g), newFolder(g, isWrapper)
	all, byPart := make([]*candidate, len(structure.Parts)), map[*product.Part]*candidate{}
	ids := persistentIDs(g)
	for i, part := range structure.Parts {
		all[i] = &candidate{Part: part, persistentID: ids[part.ID], wrapper: isWrapper(part), form: folded.form(part)}
		byPart[part] = all[i]
	}
	for _, parent := range all {
		for i, at := range shapes.Of(g).Placements(parent.Part) {
			child := byPart[parent.Children[i].Child]
			child.uses = append(child.uses, use{parent, at.Key()})
			if !child.wrapper {
				parent.holds = append(parent.holds, use{child, at.Key()})
			}
		}
	}
	return all
}

// persistentIDs returns the UUIDs that a file gives to products, as the CAx-IF recommends.
func persistentIDs(g *graph.Graph) map[part21.ID]string {
	ids := map[part21.ID]string{}
	for _, index := range g.OfType(func(name string) bool { return strings.HasSuffix(name, "UUID_ATTRIBUTE") }) {
		for id := range g.At(index).Refs() {
			ids[id] = strings.ToLower(g.At(index).Param(0).Text())
		}
	}
	return ids
}

// hashTrees gives each candidate the hash of its shape. A class stands for all the forms that were found to be one shape.
func hashTrees(all []*candidate, classOf func(hash uint64) uint64) {
	done := map[*candidate]bool{}
	var hash func(c *candidate) uint64
	hash = func(c *candidate) uint64 {
		if !done[c] {
			done[c], c.tree = true, classOf(c.form.Hash)
			for _, child := range c.holds {
				if below := hash(child.other); below != 0 {
					c.tree += hashmix.Mix(below, child.place)
				}
			}
		}
		return c.tree
	}
	for _, c := range all {
		hash(c)
	}
}

// evidence is one thing that two candidates may have in common. One that lacks it gives 0.
type evidence func(*candidate) uint64

func hashText(text string) uint64 {
	if strings.TrimSpace(text) == "" {
		return 0
	}
	return xxhash.Sum64String(text)
}

func persistentID(c *candidate) uint64 { return hashText(c.persistentID) }
func revision(c *candidate) uint64     { return xxhash.Sum64String(c.Revision) }

func stem(c *candidate) uint64 { return hashText(versionSuffix.ReplaceAllString(c.Number, "")) }

// number may be blank or made up, and so needs other evidence beside it.
func number(c *candidate) uint64 { return xxhash.Sum64String(c.Number) }

func givenNumber(c *candidate) uint64 {
	if c.wrapper {
		return 0
	}
	return hashText(c.Number)
}

func shape(c *candidate) uint64 { return c.tree }

// shapeIfAny lets parts with no shape agree, as all those of a bare product structure do.
func shapeIfAny(c *candidate) uint64 { return hashmix.Mix(c.tree, 0) }

// role keeps a wrapper from being taken for the part whose body it is.
func role(c *candidate) uint64 {
	if c.wrapper {
		return 2
	}
	return 1
}

func isAssembly(c *candidate) uint64 { return uint64(min(len(c.holds), 1)) }

// position is where a part stands, in whichever assemblies.
func position(c *candidate) uint64 {
	h := uint64(1)
	for _, u := range c.uses {
		h += u.place
	}
	return h
}

// nameOf tells an assembly by its match or, until it has one, by its number.
func nameOf(c *candidate) uint64 { return cmp.Or(c.name, number(c)) }

// place is where a part stands, and in which assemblies.
func place(c *candidate) uint64 {
	h := uint64(1)
	for _, u := range c.uses {
		h += hashmix.Mix(nameOf(u.other), u.place)
	}
	return h
}

// assembly is one of the assemblies that hold a part, and the same one in any order.
func assembly(c *candidate) uint64 {
	least := uint64(math.MaxUint64)
	for _, u := range c.uses {
		least = min(least, nameOf(u.other))
	}
	return least
}

func name(c *candidate) uint64 {
	if IsGeneratedNumber(c.Name) {
		return 0
	}
	return hashText(c.Name)
}
