package parts

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Use is an occurrence with its place.
type Use struct {
	*product.Occurrence
	At shapes.Placement
}

// UseChange is an occurrence that came, went or changed. The side that lacks it is nil.
type UseChange struct {
	Before, After *Use
	Motion        shapes.Motion
	Moved         bool
}

// Assembly returns the part that holds the occurrence, as it was last.
func (u UseChange) Assembly() *product.Part { return cmp.Or(u.After, u.Before).Parent }

// IsRenamed reports whether a name that someone gave the occurrence changed.
func (u UseChange) IsRenamed() bool {
	if u.Before == nil || u.After == nil {
		return false
	}
	return u.Before.Name != u.After.Name && givenName(u.Before.Occurrence) != givenName(u.After.Occurrence)
}

// IsRecounted reports whether the occurrence came, went, or stands for another quantity.
func (u UseChange) IsRecounted() bool {
	return u.Before == nil || u.After == nil || u.Before.Quantity != u.After.Quantity || u.Before.Unit != u.After.Unit
}

// usesIn returns the occurrences in an assembly, which may be nil, by the id of their part.
func usesIn(g *graph.Graph, assembly *product.Part) map[part21.ID][]*Use {
	uses := map[part21.ID][]*Use{}
	if assembly != nil {
		for i, at := range shapes.Of(g).Placements(assembly) {
			o := assembly.Children[i]
			uses[o.Child.ID] = append(uses[o.Child.ID], &Use{o, at})
		}
	}
	return uses
}

func (c *Comparison) compareUses() {
	isTouched := func(part *product.Part) bool {
		return part != nil && slices.ContainsFunc(part.Children, func(o *product.Occurrence) bool { return c.byID[o.Child.ID].Touched })
	}
	for _, assembly := range c.Deltas {
		if !assembly.Touched && !isTouched(assembly.Before) && !isTouched(assembly.After) {
			continue
		}
		was, now := usesIn(c.Before, assembly.Before), usesIn(c.After, assembly.After)
		if len(was)+len(now) == 0 {
			continue
		}
		tolerance := c.toleranceIn(assembly)
		children := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(now))
		slices.Sort(children)
		for _, id := range slices.Compact(children) {
			if child := c.byID[id]; !child.Wrapped {
				child.Uses = append(child.Uses, slices.DeleteFunc(pairUses(was[id], now[id], tolerance), c.isNamedAsDescribed)...)
			}
		}
	}
}

// isNamedAsDescribed reports whether all that changed is that an exporter named an occurrence by its description.
func (c *Comparison) isNamedAsDescribed(u UseChange) bool {
	if u.Moved || u.IsRecounted() || givenName(u.Before.Occurrence) != "" {
		return false
	}
	usage, _ := c.Before.Get(u.Before.ID)
	description := SchemaOf(c.Before).Layout(usage.Type()).Field("description")
	return description != nil && description.Value(usage).Text() == u.After.Name
}

func (c *Comparison) toleranceIn(assembly *Delta) float64 {
	if assembly.Before == nil || assembly.After == nil {
		return 0
	}
	return shapes.Tolerance(shapes.Of(c.Before).Form(assembly.Before), shapes.Of(c.After).Form(assembly.After))
}

// pairUses returns how the occurrences of one part in one assembly changed. Those that stand still are paired first.
func pairUses(was, now []*Use, tolerance float64) (changes []UseChange) {
	byPlace := func(a, b *Use) int { return cmp.Compare(a.At.Key(), b.At.Key()) }
	left := pairing[*Use]{slices.SortedStableFunc(slices.Values(was), byPlace), slices.SortedStableFunc(slices.Values(now), byPlace)}
	isStill := func(a, b *Use) bool { return !a.At.MotionTo(b.At).Exceeds(tolerance) }
	isNamedAlike := func(a, b *Use) bool { return a.Name == b.Name && a.Name != "" }
	pairs := slices.Concat(
		left.take(func(a, b *Use) bool { return a.Name == b.Name && a.Quantity == b.Quantity && isStill(a, b) }),
		left.take(isStill),
		left.take(func(a, b *Use) bool { return isNamedAlike(a, b) && givenName(a.Occurrence) != "" }),
		takeNearest(&left),
		left.rest())
	for _, pair := range pairs {
		change := UseChange{Before: pair[0], After: pair[1]}
		if pair[0] != nil && pair[1] != nil {
			change.Motion = pair[0].At.MotionTo(pair[1].At)
			change.Moved = change.Motion.Exceeds(tolerance)
		}
		if change.Moved || change.IsRecounted() || change.IsRenamed() {
			changes = append(changes, change)
		}
	}
	return changes
}

// takeNearest pairs the occurrences that moved least.
func takeNearest(left *pairing[*Use]) [][2]*Use {
	const mostPairs = 1 << 18
	if len(left.before)*len(left.after) > mostPairs {
		return nil
	}
	type option struct {
		pair     [2]*Use
		distance float64
	}
	var options []option
	for _, a := range left.before {
		for _, b := range left.after {
			motion := a.At.MotionTo(b.At)
			options = append(options, option{[2]*Use{a, b}, motion.Distance + motion.Angle})
		}
	}
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.distance, b.distance) })
	partners := map[*Use]*Use{}
	for _, o := range options {
		if partners[o.pair[0]] == nil && partners[o.pair[1]] == nil {
			partners[o.pair[0]], partners[o.pair[1]] = o.pair[1], o.pair[0]
		}
	}
	return left.take(func(a, b *Use) bool { return partners[a] == b })
}
