package ledger

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// gate is the judging of one view.
type gate struct {
	*Cut
	ledger *Ledger
	served *graph.Graph
	had    *exposure // of served

	unknown []*product.Part // the parts of the view that no served version had
	changed []solid         // the solids of the view that the partner lacks
	doubts  map[part21.ID]string
}

// Watch notes the parts that may be hidden ones, in a version that is not served. A later edit then cannot disguise them.
func (l *Ledger) Watch(c *Cut, served *graph.Graph) { l.watch(c, served) }

func (l *Ledger) watch(c *Cut, served *graph.Graph) *gate {
	g := &gate{Cut: c, ledger: l, served: cmp.Or(served, nothing), doubts: map[part21.ID]string{}}
	for _, part := range product.Of(c.Graph).Parts {
		if !l.Known[part.ID] {
			g.unknown = append(g.unknown, part)
		}
	}
	g.had = exposureOf(func() []solid { return solidsOf(g.served, g.wholeParts(g.served)) })
	g.findChangedSolids()
	all := map[part21.ID]string{}
	for _, key := range l.keys() {
		e := l.Entries[key]
		g.doubts = map[part21.ID]string{}
		g.checkSuspects(e)
		g.checkIDs(key, e)
		g.checkSolids(key, e)
		g.checkNumbers(key, e)
		g.checkFaces(key, e)
		g.checkValues(key, e)
		g.noteSuspects(e)
		maps.Copy(all, g.doubts)
	}
	g.doubts = all
	return g
}

// Doubts returns what in a view may be something hidden. With any, the view must not be served until the owner approves.
// Served is the view that the partner has, or nil. With holdNew, each new part is a doubt.
func (l *Ledger) Doubts(c *Cut, served *graph.Graph, holdNew bool) []string {
	g := l.watch(c, served)
	if g.hasStrangers() {
		return []string{"it came from a file of the same name that shares no part with the model"}
	}
	for _, key := range l.keys() {
		g.checkLostParts(key, l.Entries[key])
		g.checkUnreadShapes(key, l.Entries[key])
	}
	for _, r := range c.rules {
		if e := l.Entries[r.key()]; e != nil {
			g.checkLostInstances(r, e)
		}
	}
	for _, part := range g.unknown {
		if holdNew && l.isNew(part) {
			g.doubt(part.ID, "the part %s is new", part.Label())
		}
	}
	var doubts []string
	for _, id := range slices.Sorted(maps.Keys(g.doubts)) {
		doubts = append(doubts, g.doubts[id])
	}
	return doubts
}

// Contradicts reports whether a view shows a part or an instance that the ledger knows to be hidden.
func (l *Ledger) Contradicts(c *Cut) bool {
	g := &gate{Cut: c, doubts: map[part21.ID]string{}}
	for key, e := range l.Entries {
		g.checkIDs(key, e)
	}
	return len(g.doubts) > 0
}

// doubt keeps the first reason to doubt a part or an instance.
func (g *gate) doubt(id part21.ID, format string, names ...any) {
	if g.doubts[id] == "" {
		g.doubts[id] = fmt.Sprintf(format, names...)
	}
}

func (g *gate) hasStrangers() bool {
	strangers, shown := g.ledger.Strangers, product.Of(g.Graph).Parts
	if strangers == nil {
		return false
	}
	isStranger := func(part *product.Part) bool { return strangers[part.ID] }
	if slices.ContainsFunc(g.unknown, isStranger) || len(product.Of(g.whole).Parts) == 0 {
		return true
	}
	// Parts with names such as "Part 1" take the ids of the model's own.
	return slices.ContainsFunc(shown, isStranger) && !outline.ShareAPart(g.served, g.Graph)
}

// wholeParts returns the parts of a view, less those of which an excerpt has only the records.
func (g *gate) wholeParts(view *graph.Graph) []*product.Part {
	isFar := func(part *product.Part) bool { return g.near != nil && !g.near[part.ID] }
	return slices.DeleteFunc(slices.Clone(product.Of(view).Parts), isFar)
}

func (g *gate) findChangedSolids() {
	for _, e := range g.ledger.Entries {
		if len(e.Solids) > 0 {
			had := g.had.hashes()
			g.changed = slices.DeleteFunc(solidsOf(g.Graph, g.wholeParts(g.Graph)), func(s solid) bool { return had[s.Hash] })
			return
		}
	}
}

// checkSuspects doubts again what was doubted before, unless it is back to what the partner has.
func (g *gate) checkSuspects(e *entry) {
	for _, part := range g.unknown {
		if reason, suspect := e.Suspects[part.ID]; suspect {
			g.doubts[part.ID] = reason
		}
	}
	for _, s := range g.changed {
		if reason, suspect := e.Suspects[s.part.ID]; suspect {
			g.doubts[s.part.ID] = reason
		}
	}
}

// noteSuspects keeps the doubts about parts, and the shapes that those parts have now.
func (g *gate) noteSuspects(e *entry) {
	var suspects []*product.Part
	for _, id := range slices.Sorted(maps.Keys(g.doubts)) {
		if part := product.Of(g.Graph).Part(id); part != nil {
			e.Suspects[id], suspects = g.doubts[id], append(suspects, part)
		}
	}
	e.addSolids(solidsOf(g.Graph, suspects), g.had)
}

func (g *gate) checkIDs(key string, e *entry) {
	for id, part := range e.Parts {
		if g.shows(id, part) {
			g.doubt(id, "%s is a part that %s hid", product.Of(g.Graph).Part(id).Label(), key)
		}
	}
	for id := range e.Instances {
		if has(g.Graph, id) {
			g.doubt(id, "%s is an instance that %s hid", byID(id), key)
		}
	}
}

func (g *gate) checkSolids(key string, e *entry) {
	if len(g.changed) == 0 || len(e.Solids) == 0 {
		return
	}
	areaOf := func(h *hiddenSolid) float64 { return h.Print.Area() }
	sorted := slices.SortedStableFunc(slices.Values(e.Solids), func(a, b *hiddenSolid) int { return cmp.Compare(areaOf(a), areaOf(b)) })
	byHash := map[uint64][]*hiddenSolid{} // one that cannot be measured has no area to find it by
	for _, h := range sorted {
		byHash[h.Hash] = append(byHash[h.Hash], h)
	}
	for _, s := range g.changed {
		for _, h := range slices.Concat(byHash[s.Hash], withAreaNear(sorted, areaOf, s.print().Area())) {
			if h.mayBe(s) && g.withMargin(h).mayBe(s) {
				g.doubt(s.part.ID, "%s has the shape of %s, which %s hid", s.part.Label(), h.Label, key)
			}
		}
	}
}

// checkUnreadShapes doubts a part that is too large to read whole, since a hidden solid may be in the rest.
func (g *gate) checkUnreadShapes(key string, e *entry) {
	if len(e.Solids) == 0 {
		return
	}
	for _, part := range g.wholeParts(g.Graph) {
		if shapes.Of(g.Graph).Form(part).IsCutShort() {
			g.doubt(part.ID, "%s is too large to compare with what %s hid", part.Label(), key)
		}
	}
}

// withMargin corrects a margin by what the partner has, since one that was learnt from an excerpt knows only of that.
func (g *gate) withMargin(h *hiddenSolid) *hiddenSolid {
	h.Margin = min(h.Margin, g.had.marginOf(h))
	return h
}

// checkNumbers finds a new part with the number of a hidden one that has gone.
func (g *gate) checkNumbers(key string, e *entry) {
	gone := map[string]bool{}
	for id, part := range e.Parts {
		if !has(g.whole, id) && part.Number != "" && !parts.IsGeneratedNumber(part.Number) {
			gone[part.Number] = true
		}
	}
	for _, part := range g.unknown {
		if gone[part.Number] && !slices.Contains(g.Boxes, part.ID) && len(product.Of(g.served).Find(part.Number)) == 0 {
			g.doubt(part.ID, "the new part %s has the number of one that %s hid", part.Label(), key)
		}
	}
}

// checkFaces finds a new part that is a hidden one after an edit.
func (g *gate) checkFaces(key string, e *entry) {
	if len(g.unknown) == 0 {
		return
	}
	holders := map[uint64][]part21.ID{}
	for _, id := range slices.Sorted(maps.Keys(e.Parts)) {
		for _, face := range e.Parts[id].Faces {
			holders[face] = append(holders[face], id)
		}
	}
	if len(holders) == 0 {
		return
	}
	had := g.had.faces()
	for _, part := range g.unknown {
		shared := map[part21.ID]int{}
		for _, face := range slices.Compact(slices.Sorted(slices.Values(shapes.Of(g.Graph).Form(part).Keys()))) {
			if had[face] {
				continue
			}
			for _, id := range holders[face] {
				shared[id]++
				if 2*shared[id] >= len(e.Parts[id].Faces) {
					g.doubt(part.ID, "the new part %s has many faces of %s, which %s hid", part.Label(), e.Parts[id].Number, key)
				}
			}
		}
	}
}

func (g *gate) checkValues(key string, e *entry) {
	holders := map[uint64]part21.ID{} // the first of each value
	for hash, id := range e.Values.in(g.Graph) {
		if _, found := holders[hash]; !found {
			holders[hash] = id
		}
	}
	if len(holders) == 0 {
		return
	}
	e.Values.dropThoseIn(g.served) // an excerpt may have taken for a secret what the rest of the view shows
	for hash, id := range holders {
		if !e.Values.has(hash) {
			continue
		}
		if part := product.Of(g.Graph).Part(id); part != nil {
			g.doubt(id, "%s has a name or a description that %s hid", part.Label(), key)
		} else {
			g.doubt(id, "%s holds a value that %s hid", byID(id), key)
		}
	}
}

// checkLostParts doubts what came as a hidden part went, since that may have been renamed and remodelled at once. Any new
// part may be one that the rule named. Those below it come and go, so for them it takes a likeness.
func (g *gate) checkLostParts(key string, e *entry) {
	isLost := func(id part21.ID) bool { return e.Parts[id] != nil && e.Parts[id].Present && !has(g.whole, id) }
	for _, id := range slices.Sorted(maps.Keys(e.Parts)) {
		lost := e.Parts[id]
		if !lost.Named || !isLost(id) {
			continue
		}
		for _, part := range g.unknown {
			if !slices.Contains(g.Boxes, part.ID) {
				g.doubt(part.ID, "%s, which %s hid, is gone, and the new part %s may be it", lost.Number, key, part.Label())
			}
		}
	}
	lost := slices.DeleteFunc(slices.Clone(e.Solids), func(h *hiddenSolid) bool { return h.Margin == 0 || !isLost(h.Part) })
	if len(lost) == 0 {
		return
	}
	for _, s := range g.changed {
		toOwn := g.distanceToOwn(s)
		if i := slices.IndexFunc(lost, func(h *hiddenSolid) bool { return s.print().Apart(h.Print) < toOwn-noise }); i >= 0 {
			g.doubt(s.part.ID, "%s, which %s hid, is gone, and %s has become like it", lost[i].Label, key, s.part.Label())
		}
	}
}

// distanceToOwn returns how far a solid's print is from the nearest that its part had, but no more than an edit explains.
func (g *gate) distanceToOwn(s solid) float64 {
	const anEdit = 0.25
	distance := anEdit
	if was := product.Of(g.served).Part(s.part.ID); was != nil {
		for _, own := range solidsOf(g.served, []*product.Part{was}) {
			distance = min(distance, s.print().Apart(own.print()))
		}
	}
	return distance
}

// checkLostInstances doubts the new instances that may stand for those that a rule has lost. Under a condition instances
// come and go with each revision, so only a rule that is left with none has lost any.
func (g *gate) checkLostInstances(r rule, e *entry) {
	if g.mayMatch(r, e) {
		return
	}
	lost := map[string]bool{}
	for id, instance := range e.Instances {
		if instance.Present && !has(g.version, id) {
			lost[instance.Type] = true
		}
	}
	lostItsType := r.kind == hideAttribute && e.Matches
	for _, index := range g.Graph.OfType(func(name string) bool { return lost[name] || lostItsType }) {
		if id := g.Graph.At(index).ID; id > g.ledger.LastID {
			g.doubt(id, "%s no longer matches anything, and the new instance %s may be what it hid", r.flag, byID(id))
			return
		}
	}
}
