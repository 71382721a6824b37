package sample

import (
	"fmt"
	"math"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Tree spells a model's assemblies for a test to compare, such as "CART(DECK 2*AXLE(ROD))". None may hold itself.
func Tree(g *graph.Graph) string {
	var roots []string
	for _, root := range product.Of(g).Roots() {
		roots = append(roots, branch(root))
	}
	return strings.Join(roots, " ")
}

func branch(part *product.Part) string {
	var children []string
	for _, line := range part.Lines() {
		child := branch(line.Part)
		if line.Quantity != 1 {
			child = fmt.Sprintf("%g*%s", line.Quantity, child)
		}
		children = append(children, child)
	}
	if children == nil {
		return part.Label()
	}
	return part.Label() + "(" + strings.Join(children, " ") + ")"
}

// Extent spells the box around a model to a hundredth of a millimetre, such as "[0 0 0] to [1 2 3]", or is "nothing".
func Extent(g *graph.Graph) string {
	box, drawn := must(geometry.Draw(g)).Bounds()
	if !drawn {
		return "nothing"
	}
	// Going through an integer drops the sign of a zero.
	round := func(x float64) float64 { return float64(int64(math.Round(100*x))) / 100 }
	for axis := range 3 {
		box.Min[axis], box.Max[axis] = round(box.Min[axis]), round(box.Max[axis])
	}
	return fmt.Sprint(box.Min, " to ", box.Max)
}
