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
	Cause  int32 // the instance that it needs or describes, for NeedsHidden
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
	NeedsHidden // it cannot do without an instance that is not kept, or describes one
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

	attachments []*attachment  // by index
	blamed      map[int32]bool // replaced, and the Cause of another's fate
	shared      []bool         // by index: a hidden part or a box has it, if not alone
	gone        []int32        // hidden statements whose content is still to be looked at
	holders     map[int32]int  // by content, how many hold it still
}

// Cut returns what is kept, under the same header, and the fate of each instance by index. No kept instance refers to
// one that is not.
func (s *Structure) Cut(cut Cut) (*graph.Graph, []Fate) {
	c := &cutter{
		Structure: s, ownership: s.ownership(), cut: cut, fates: make([]Fate, s.graph.Len()),
		edited: map[int32]part21.Instance{}, sealed: map[int32]bool{}, attachments: s.findAttachments(), blamed: map[int32]bool{},
		shared: make([]bool, s.graph.Len()), holders: map[int32]int{},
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
	c.trimAttachments()
	count := 0
	for _, fate := range c.fates {
		if fate.Reason == Kept {
			count++
		}
	}
	kept := make([]part21.Instance, 0, count)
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

func (c *cutter) isKept(index int32) bool { return c.fates[index].Reason == Kept }

func (c *cutter) hide(index int32, fate Fate) {
	if fate.Reason == NeedsHidden && c.blamed[index] { // or the causes could lead in a circle
		fate = Fate{Reason: ByRule}
	}
	if c.fates[index].Reason == Unused {
		c.fates[index] = fate
		c.dirty = append(c.dirty, c.graph.Users(index)...)
		if c.rank[index] >= 2 && c.rank[index] != unranked {
			c.gone = append(c.gone, index)
		}
	}
}

// hideWith hides an instance because it describes another.
func (c *cutter) hideWith(index, cause int32) { c.hide(index, Fate{NeedsHidden, cause}) }

// keep keeps an instance and all that it needs, and returns found with those that were new.
func (c *cutter) keep(root int32, found []int32) []int32 {
	for stack := []int32{root}; len(stack) > 0; {
		index := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; c.fates[index].Reason != Unused {
			continue
		}
		c.fates[index].Reason, found = Kept, append(found, index)
		if c.attachments[index] != nil {
			l := c.linksOf(index, c.at(index))
			stack = append(append(stack, l.content...), l.single...)
		} else if in, ok := c.edited[index]; ok {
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

func (c *cutter) keepParts() {
	shown := c.chooseParts()
	c.markShared(shown)
	c.applyLevel()
	c.dropStatementsAboutBoxes()
	c.settleDescriptions()
	var kept []int32
	for _, part := range c.Parts {
		if shown[part] {
			kept = c.keep(part.index, kept)
		}
	}
	for rank := uint8(0); rank < lastRank; rank += 2 {
		kept = c.keepStatements(rank, kept)
		// What is not kept by now must not come back through a later statement, as a solid would through its colour.
		for index, fate := range c.fates {
			if fate.Reason == Unused && c.rank[index] <= rank+1 && !c.generic[index] {
				c.hide(int32(index), Fate{Reason: leftOver})
			}
		}
		if rank == 0 { // only now is it known which faces and edges have gone
			c.settleDescriptions()
		} else {
			c.settle()
		}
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

// keepStatements keeps the statements of a rank about what is kept, and returns kept with all that is new.
func (c *cutter) keepStatements(rank uint8, kept []int32) []int32 {
	for i := 0; i < len(kept); i++ {
		subject := kept[i]
		if c.generic[subject] || c.rank[subject] > rank+1 || rank > 0 && c.sealed[subject] {
			continue
		}
		isAbout := c.isAbout
		if c.shared[subject] {
			isAbout = c.isAboutShared
		}
		for _, user := range c.graph.Users(subject) {
			if c.fates[user].Reason == Unused && isAbout(user, subject, rank) {
				c.shared[user] = c.shared[subject]
				kept = c.keep(user, kept)
			}
		}
	}
	return kept
}

// isAbout reports whether a user of a kept subject is to be kept in the round of a rank.
func (c *cutter) isAbout(user, subject int32, rank uint8) bool {
	isDue := c.rank[user] == rank && c.rank[subject] <= rank && c.isStatement(user)
	a := c.attachments[user]
	switch {
	case a == nil || rank == 0 || c.is(user, "draughting_model"):
		return isDue
	case c.rank[user] > rank+1:
		return false
	case a.stylesOnly:
		return isDue || c.isStyle(subject)
	default: // it may rank as content of a list of styles, which does not keep it
		return c.hasKeptSubjects(user)
	}
}

// leftOver is Unused, once that is final.
const leftOver Reason = 255

// isStatement tells the instances of the spine that state something from those that are there to be referred to.
func (c *cutter) isStatement(index int32) bool {
	return c.rank[index] > 0 || !c.is(index, "representation", "representation_item", "item_defined_transformation")
}
