package product

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Level is how much of each part a Cut keeps.
type Level string

// The levels.
const (
	LevelFull      Level = "full"
	LevelShape     Level = "shape"     // structure, geometry and colours
	LevelStructure Level = "structure" // parts and the assembly tree
)

// Cut says what to keep of a model.
type Cut struct {
	Level  Level
	Only   []*Part // these and what is below them; nil is all
	Hidden []*Part
	Boxes  []*Part // keep only their numbers, names and places

	HiddenInstances []int32
	Replaced        map[int32]part21.Instance
	// Schema tells which references can be dropped. With none, only the built-in dictionary does.
	Schema *express.Schema
}

// Fate is what became of an instance in a Cut, and why.
type Fate struct {
	Reason Reason
	Cause  int32 // the instance that it needs, for NeedsHidden
}

// Reason is why an instance is kept or not.
type Reason uint8

// The reasons.
const (
	Unused       Reason = iota // nothing that is kept uses it, or it belongs to no part
	Kept                       // perhaps with some values left out
	ByRule                     // it is among HiddenInstances
	InHiddenPart               // its part or occurrence is not kept
	InBox
	AboveLevel
	GivesAway   // a measure of an assembly, from which a hidden part's would follow
	NeedsHidden // it cannot do without an instance that is not kept
)

// cutter works from what is allowed: an instance is kept only when a kept one leads to it.
type cutter struct {
	*Structure
	*ownership
	cut    Cut
	fates  []Fate
	edited map[int32]part21.Instance
	sealed map[int32]bool // kept, but nothing may be said about them
	dirty  []int32
}

// Cut returns what is kept, under the same header, and the fate of each instance by index. No kept instance refers to
// one that is not.
func (s *Structure) Cut(cut Cut) (*graph.Graph, []Fate) {
	c := &cutter{
		Structure: s, ownership: s.ownership(), cut: cut, fates: make([]Fate, s.graph.Len()),
		edited: map[int32]part21.Instance{}, sealed: map[int32]bool{},
	}
	maps.Copy(c.edited, cut.Replaced)
	for _, index := range cut.HiddenInstances {
		c.hide(index, Fate{Reason: ByRule})
	}
	if len(s.Parts) == 0 {
		c.keepWhatIsLeft()
	} else {
		c.keepParts()
	}
	var kept []part21.Instance
	for index, fate := range c.fates {
		if fate.Reason == Kept {
			kept = append(kept, c.at(int32(index)))
		}
	}
	g, _ := graph.New(s.graph.Header(), kept) // the ids are those of a graph
	return g, c.fates
}

// Extract returns the parts and what is below them as a model of their own.
func (s *Structure) Extract(parts ...*Part) *graph.Graph {
	g, _ := s.Cut(Cut{Only: parts})
	header := g.Header()
	return g.WithHeader(part21.Header{Entities: header.Entities, References: header.References})
}

func (c *cutter) at(index int32) part21.Instance {
	if in, ok := c.edited[index]; ok {
		return in
	}
	return c.graph.At(index)
}

func (c *cutter) isHidden(index int32) bool { return c.fates[index].Reason > Kept }

func (c *cutter) hide(index int32, fate Fate) {
	if c.fates[index].Reason == Unused {
		c.fates[index] = fate
		c.dirty = append(c.dirty, c.graph.Users(index)...)
	}
}

// keep keeps an instance and all that it refers to, and returns found with those that were new.
func (c *cutter) keep(root int32, found []int32) []int32 {
	for stack := []int32{root}; len(stack) > 0; {
		index := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; c.fates[index].Reason != Unused {
			continue
		}
		c.fates[index].Reason, found = Kept, append(found, index)
		if in, ok := c.edited[index]; ok {
			for id := range in.Refs() {
				if used, ok := c.graph.Index(id); ok {
					stack = append(stack, used)
				}
			}
		} else {
			stack = append(stack, c.graph.Uses(index)...)
		}
	}
	return found
}

// keepWhatIsLeft cuts a model that has no parts.
func (c *cutter) keepWhatIsLeft() {
	if c.cut.Level == LevelShape || c.cut.Level == LevelStructure {
		return
	}
	c.settle()
	reached := make([]bool, c.graph.Len())
	for _, onlyRoots := range []bool{true, false} { // the rest are circles that nothing uses
		for index := range int32(c.graph.Len()) {
			if !reached[index] && (!onlyRoots || len(c.graph.Users(index)) == 0) {
				c.graph.Reach(reached, index)
				c.keep(index, nil)
			}
		}
	}
}

func (c *cutter) keepParts() {
	shown := c.chooseParts()
	c.applyLevel()
	c.settle()
	var kept []int32
	for _, part := range c.Parts {
		if shown[part] {
			kept = c.keep(part.index, kept)
		}
	}
	for rank := uint8(0); rank < lastRank; rank += 2 {
		for i := 0; i < len(kept); i++ {
			subject := kept[i]
			if c.generic[subject] || c.rank[subject] > rank || rank > 0 && c.sealed[subject] {
				continue
			}
			for _, user := range c.graph.Users(subject) {
				if c.rank[user] == rank && c.fates[user].Reason == Unused && c.isStatement(user) {
					kept = c.keep(user, kept)
				}
			}
		}
		// What is not kept by now must not come back through a later statement, as a solid would through its colour.
		for index, fate := range c.fates {
			if fate.Reason == Unused && c.rank[index] <= rank+1 && !c.generic[index] {
				c.hide(int32(index), Fate{Reason: leftOver})
			}
		}
		c.dropStatementsAboutBoxes(rank)
		c.settle()
	}
	for index, fate := range c.fates {
		if fate.Reason == leftOver {
			c.fates[index].Reason = Unused
		}
	}
	for _, index := range c.all("application_protocol_definition") {
		if !slices.ContainsFunc(c.graph.Uses(index), func(used int32) bool { return c.fates[used].Reason != Kept }) {
			c.keep(index, nil)
		}
	}
}

// leftOver is Unused, once that is final.
const leftOver Reason = 255

// isStatement tells the instances of the spine that state something from those that are there to be referred to.
func (c *cutter) isStatement(index int32) bool {
	return c.rank[index] > 0 || !c.is(index, "representation", "representation_item", "item_defined_transformation")
}
