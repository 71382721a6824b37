package ledger

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Learn records what the view of main's newest version hides. Served is the view that the partner has, or nil.
func (l *Ledger) Learn(c *Cut, served *graph.Graph) { l.learn(c, served, true) }

// LearnAside is Learn for an earlier version, or one on a branch. What the partner sees now is not taken from it.
func (l *Ledger) LearnAside(c *Cut, served *graph.Graph) { l.learn(c, served, false) }

// lesson is the learning from one version.
type lesson struct {
	*Cut
	served   *graph.Graph
	newest   bool
	exposure *exposure
}

func (l *Ledger) learn(c *Cut, served *graph.Graph, newest bool) {
	if served == nil {
		served = nothing
	}
	ls := &lesson{Cut: c, served: served, newest: newest, exposure: exposureOfKnownParts(c.Graph, served)}
	done := map[string]bool{}
	for _, r := range c.rules {
		e := l.Entries[r.key()]
		if e == nil || done[r.key()] {
			continue
		}
		done[r.key()] = true
		e.Matches = e.Matches || newest && len(c.matches(r)) > 0
		found := values{}
		switch {
		case r.kind == onlyPart:
			ls.learnUnselected(e, found)
		case r.kind == hideAttribute:
			ls.learnAttributes(c.matches(r), found)
		case r.namesInstances():
			ls.learnInstances(r, e, found)
		default:
			ls.learnParts(e, ls.partsOf(c.matches(r)), r.kind == blackBox, found)
		}
		maps.DeleteFunc(found, func(hash uint64, _ string) bool { return e.Values.has(hash) })
		found.dropThoseIn(c.Graph)
		found.dropThoseIn(served)
		maps.Copy(e.Values, found)
	}
}

var nothing, _ = graph.New(part21.Header{}, nil)

func (c *Cut) partsOf(ids []part21.ID) (found []*product.Part) {
	for _, id := range ids {
		if part := product.Of(c.whole).Part(id); part != nil {
			found = append(found, part)
		}
	}
	return found
}

func (ls *lesson) remembered(e *entry) []*product.Part {
	return ls.partsOf(slices.Collect(maps.Keys(e.Parts)))
}

// learnParts records the parts that a rule names, and all that is hidden below them or below those that it named before.
func (ls *lesson) learnParts(e *entry, named []*product.Part, boxed bool, found values) {
	below := product.Below(slices.Concat(named, ls.remembered(e))...)
	isNamed := map[*product.Part]bool{}
	for _, part := range named {
		isNamed[part] = true
	}
	var hidden []*product.Part
	for _, part := range product.Of(ls.whole).Parts {
		record := e.Parts[part.ID]
		isBox := record == nil && boxed && isNamed[part] || record != nil && record.Boxed
		if !below[part] || has(ls.Graph, part.ID) && !isBox {
			continue
		}
		hidden = append(hidden, part)
		record = ls.record(e, part)
		if record != nil {
			record.Named, record.Boxed = record.Named || isNamed[part], isBox
		}
	}
	ls.learnContents(e, hidden, found)
}

// learnUnselected records all that no --part selects.
func (ls *lesson) learnUnselected(e *entry, found values) {
	var selected []*product.Part
	for _, r := range ls.rules {
		if r.kind != onlyPart {
			continue
		}
		for _, id := range ls.matches(r) {
			if e.Parts[id] == nil && ls.newest && !slices.Contains(e.Selected[r.flag], id) {
				e.Selected[r.flag] = append(e.Selected[r.flag], id)
			}
		}
		selected = slices.Concat(selected, ls.partsOf(ls.matches(r)), ls.partsOf(e.Selected[r.flag]))
	}
	inside := product.Below(selected...)
	movedIn := product.Below(slices.DeleteFunc(ls.remembered(e), func(part *product.Part) bool { return !inside[part] })...)
	roots := product.Below(product.Of(ls.whole).Roots()...) // stock goes with what is made from it
	var hidden []*product.Part
	for _, part := range product.Of(ls.whole).Parts {
		if (!inside[part] || movedIn[part]) && roots[part] && !has(ls.Graph, part.ID) {
			hidden = append(hidden, part)
			ls.record(e, part)
		}
	}
	ls.learnContents(e, hidden, found)
}

// record returns the record of a hidden part, or nil if the partner is to go on seeing it.
func (ls *lesson) record(e *entry, part *product.Part) *hiddenPart {
	record := e.Parts[part.ID]
	if record == nil {
		if !ls.newest && has(ls.served, part.ID) {
			return nil
		}
		record = &hiddenPart{}
		e.Parts[part.ID] = record
	}
	if ls.newest || record.Number == "" {
		record.Number = part.Number
		if ls.near == nil || ls.near[part.ID] {
			record.Faces = ls.exposure.sampleOfFaces(ls.whole, part)
		}
	}
	record.Present = record.Present || ls.newest
	return record
}

func (ls *lesson) learnContents(e *entry, hidden []*product.Part, found values) {
	for _, part := range hidden {
		found.addPart(product.Of(ls.whole), part)
	}
	e.addSolids(solidsOf(ls.whole, hidden), ls.exposure)
}

// learnAttributes records the values that a rule has blanked.
func (ls *lesson) learnAttributes(ids []part21.ID, found values) {
	for _, id := range ids {
		whole, _ := ls.whole.Get(id)
		if seen, shown := ls.Graph.Get(id); shown && seen.Type() == whole.Type() {
			found.addBlanked(whole, seen)
		}
	}
}

// learnInstances records the instances that a rule names, and the values, solids and parts that went with them.
func (ls *lesson) learnInstances(r rule, e *entry, found values) {
	var named []int32
	for _, id := range slices.Concat(ls.matches(r), slices.Collect(maps.Keys(e.Instances))) {
		index, exists := ls.whole.Index(id)
		if !exists || has(ls.Graph, id) {
			continue
		}
		named = append(named, index)
		in := ls.whole.At(index)
		found.addInstance(ls.whole, in, r)
		if !r.remembersInstances() || !ls.newest && has(ls.served, id) {
			continue
		}
		if e.Instances[id] == nil {
			e.Instances[id] = &hiddenInstance{}
		}
		e.Instances[id].Type, e.Instances[id].Present = in.Type(), e.Instances[id].Present || ls.newest
	}
	needing := ls.hiddenFrom(named, ls.whole.Users)
	gone, cutInto := ls.partsHitBy(needing)
	ls.learnParts(e, gone, false, found)
	e.addSolids(solidsOf(ls.whole, cutInto), ls.exposure)
	for _, index := range ls.hiddenFrom(needing, ls.whole.Uses) {
		found.addStated(ls.whole.At(index))
	}
}

// hiddenFrom returns some instances, and those that they lead to by way of hidden ones alone.
func (ls *lesson) hiddenFrom(start []int32, next func(int32) []int32) []int32 {
	reached := make([]bool, ls.whole.Len())
	for _, index := range start {
		reached[index] = true
	}
	all := slices.Clone(start)
	for i := 0; i < len(all); i++ {
		for _, index := range next(all[i]) {
			if !reached[index] && !has(ls.Graph, ls.whole.At(index).ID) {
				reached[index], all = true, append(all, index)
			}
		}
	}
	return all
}

// partsHitBy returns the parts that went with some hidden instances, and the shown ones that lost some of their shape.
func (ls *lesson) partsHitBy(indexes []int32) (gone, cutInto []*product.Part) {
	structure, done := product.Of(ls.whole), map[*product.Part]bool{}
	for _, index := range indexes {
		part, aspect := structure.Owner(index)
		switch {
		case part == nil || done[part]:
		case !has(ls.Graph, part.ID) && (aspect == product.Identity || aspect == product.Place):
			done[part], gone = true, append(gone, part)
		case has(ls.Graph, part.ID) && aspect == product.Shape && ls.terms.Level != product.LevelStructure:
			done[part], cutInto = true, append(cutInto, part)
		}
	}
	return gone, cutInto
}
