package shapes

import "math"

// Solids returns a form for each shell of each solid, and one for all the faces and meshes that are in none.
func (f *Form) Solids() []*Form {
	byShell := make([][]piece, f.shells+1)
	for _, p := range f.pieces {
		if p.kind == faceItem || p.kind == meshItem {
			number := p.at.shell
			p.at.shell, p.at.void = min(number, 1), false
			byShell[number] = append(byShell[number], p)
		}
	}
	var solids []*Form
	for _, pieces := range byShell {
		if len(pieces) > 0 {
			solid := &Form{graph: f.graph, pieces: pieces, accuracy: f.accuracy, scopes: f.scopes, shells: 1}
			solid.sum()
			solids = append(solids, solid)
		}
	}
	return solids
}

// Print is a shape's area, volume and principal moments. They do not depend on its units, its frame or its exporter.
type Print [5]float64

// Print returns the print of a form. Its area is 0 if nothing could be measured.
func (f *Form) Print() Print { return f.Measure().print() }

func (m Measures) print() Print {
	return Print{m.Area, m.Volume, m.Moments[0], m.Moments[1], m.Moments[2]}
}

// Area returns the first number of the print.
func (p Print) Area() float64 { return p[0] }

// Apart returns the largest share by which two prints differ, from 0 to 1. A print with no area is like no other.
func (p Print) Apart(other Print) (share float64) {
	if p.Area() <= 0 {
		return 1
	}
	for i := range p {
		if p[i] != other[i] {
			share = max(share, math.Abs(p[i]-other[i])/max(math.Abs(p[i]), math.Abs(other[i])))
		}
	}
	return min(share, 1)
}

// LikePrints is the share by which two exporters' prints of one shape may differ.
const LikePrints = 2e-3
