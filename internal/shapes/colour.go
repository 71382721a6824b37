package shapes

import (
	"fmt"
	"math"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var namedColours = map[string]string{
	"black": "#000000", "red": "#ff0000", "green": "#00ff00", "blue": "#0000ff",
	"yellow": "#ffff00", "magenta": "#ff00ff", "cyan": "#00ffff", "white": "#ffffff",
}

// styleChain is the types that lead from a styled item to the colour of its surfaces.
var styleChain = map[string]bool{
	"PRESENTATION_STYLE_ASSIGNMENT": true, "SURFACE_STYLE_USAGE": true, "SURFACE_SIDE_STYLE": true,
	"SURFACE_STYLE_FILL_AREA": true, "FILL_AREA_STYLE": true, "FILL_AREA_STYLE_COLOUR": true,
	"SURFACE_STYLE_RENDERING": true, "SURFACE_STYLE_RENDERING_WITH_PROPERTIES": true,
}

// readColours returns the surface colour of each item that has one.
func readColours(g *graph.Graph) map[part21.ID]string {
	ofStyle := map[int32]string{}
	var colourOf func(index int32, depth int) string
	colourOf = func(index int32, depth int) string {
		colour, known := ofStyle[index]
		if known || depth > maxNesting {
			return colour
		}
		ofStyle[index] = ""
		if in := g.At(index); !styleChain[in.Type()] {
			colour = colourValue(in)
		} else {
			for _, used := range g.Uses(index) {
				if colour = colourOf(used, depth+1); colour != "" {
					break
				}
			}
		}
		ofStyle[index] = colour
		return colour
	}

	colours := map[part21.ID]string{}
	for _, kind := range []string{"STYLED_ITEM", "OVER_RIDING_STYLED_ITEM"} {
		for _, index := range g.OfType(func(name string) bool { return name == kind }) {
			item, _ := g.At(index).Param(2).Ref()
			for style := range g.At(index).Param(1).Refs() {
				if at, ok := g.Index(style); ok && colourOf(at, 0) != "" {
					colours[item] = colourOf(at, 0)
				}
			}
		}
	}
	return colours
}

func colourValue(in part21.Instance) string {
	switch in.Type() {
	case "COLOUR_RGB":
		level := func(i int) uint8 { return uint8(math.Round(255 * min(max(number(in.Param(i)), 0), 1))) }
		return fmt.Sprintf("#%02x%02x%02x", level(1), level(2), level(3))
	case "DRAUGHTING_PRE_DEFINED_COLOUR":
		return namedColours[strings.ToLower(in.Param(0).Text())]
	}
	return ""
}
