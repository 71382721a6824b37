package brep

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Boolean is a CSG tree, which is written as it is and not worked out: a Solid, or an Operator on two Operands.
type Boolean struct {
	Solid    *Solid
	Operator string // union, difference or intersection
	Operands []*Boolean
}

func (w *writer) boolean(b *Boolean, written map[*Boolean]part21.Value) part21.Value {
	if _, done := written[b]; done {
		return written[b]
	} else if b.Solid != nil {
		return w.solid(b.Solid)
	}
	written[b] = w.Add("BOOLEAN_RESULT", noName, part21.Enum(b.Operator), w.boolean(b.Operands[0], written), w.boolean(b.Operands[1], written))
	return written[b]
}

// Wires returns the part's own curves and the edges of its solids.
func (p *Part) Wires() []Curve {
	curves := slices.Clone(p.Curves)
	for _, solid := range p.Solids {
		for _, edge := range solid.Edges {
			curves = append(curves, edge.Curve)
		}
	}
	return curves
}
