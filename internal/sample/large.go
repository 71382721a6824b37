package sample

import (
	"fmt"
	"strings"
)

// Polyline returns a zigzag of so many points.
func Polyline(points int) string {
	corners := make([]string, points)
	for i := range corners {
		corners[i] = Point(float64(i), float64(i%2), float64(i%3))
	}
	return "{POLYLINE('',(" + strings.Join(corners, ",") + "))}"
}

// Patterns returns the instances of one part that repeats an item ten times at each of several levels.
func Patterns(levels int, item string) string {
	var text strings.Builder
	items := []string{item}
	for level := range levels {
		id := 1000 + 10*level
		fmt.Fprintf(&text, "#%d=SHAPE_REPRESENTATION('',(%s),$);", id, strings.Join(items, ","))
		fmt.Fprintf(&text, "#%d=MAPPED_ITEM('',{REPRESENTATION_MAP(#5,#%d)},#5);", id+1, id)
		items = strings.Fields(strings.Repeat(fmt.Sprintf("#%d ", id+1), 10))
	}
	return Unnest(TextPart{ID: 1, Number: "pattern", Items: items}.String() + text.String())
}

// Tiers returns the instances of an assembly in which each tier uses the next so many times, side by side, down to
// one item.
func Tiers(item string, uses ...int) string {
	below := TextPart{ID: 1, Number: "leaf", Items: []string{item}}
	text, id, width := below.String(), 1000, 10
	for tier, count := range uses {
		above := TextPart{ID: 10 + 10*tier, Number: fmt.Sprint("tier", tier)}
		text += above.String()
		for i := range count {
			text += above.Places(id, below, Axes(float64(i*width), 0, 0))
			id += 2
		}
		below, width = above, width*count
	}
	return Unnest(text)
}
