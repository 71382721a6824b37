package shapes

import (
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Difference is how the shapes of two forms differ.
type Difference struct {
	Same bool
	// The faces that have nothing in common with the other side. One that only grew or shrank is neither.
	FacesAdded, FacesRemoved int
	// CurvesDiffer is about the curves and points that a part has beside its faces. They are no part of its shape.
	CurvesDiffer bool
	// Doubt is set if they may be the same after all, since what differs cannot be read.
	Doubt bool
}

type pairOfForms struct {
	before, after uint64
	tolerance     float64
}

var compared = newCache[pairOfForms, Difference]()

// Compare tells whether two forms are one shape, to within their Tolerance. In doubt they are not.
//
// Pieces that are written alike cancel. Of the rest, each side's faces must lie on the other's, wherever the seams are
// and whatever the kinds of surface. The edges of a solid follow from its surfaces, and exporters only approximate them,
// so they are compared only where a face has no neighbour.
func Compare(before, after *Form) Difference {
	if before.Hash == after.Hash {
		return Difference{Same: true}
	}
	tolerance := Tolerance(before, after)
	return compared.get(pairOfForms{before.Hash, after.Hash, tolerance}, func() Difference {
		work := &budget{maxPartWork}
		a, b := readSide(before, before.without(after), work), readSide(after, after.without(before), work)
		removed, keptAll := a.facesOn(b, tolerance)
		added, hadAll := b.facesOn(a, tolerance)
		same := keptAll && hadAll && before.solids() == after.solids() && a.hasAreaOf(b, tolerance) && a.borders.match(b.borders, tolerance)
		d := Difference{FacesAdded: added, FacesRemoved: removed, CurvesDiffer: !a.curves.match(b.curves, tolerance)}
		if d.CurvesDiffer && (!before.hasFaces() || !after.hasFaces()) {
			same, d.CurvesDiffer = false, false // they are all the shape that there is
		}
		unread := a.unread || b.unread || work.spent()
		d.Same, d.Doubt = same && !unread, unread && added+removed == 0
		return d
	})
}

// without returns the pieces that another form lacks.
func (f *Form) without(other *Form) (left []piece) {
	counts := map[uint64]int{}
	for _, p := range other.pieces {
		counts[p.key]++
	}
	for _, p := range f.pieces {
		if counts[p.key] > 0 {
			counts[p.key]--
		} else {
			left = append(left, p)
		}
	}
	return left
}

func (f *Form) solids() int {
	shells := map[int]bool{}
	for _, p := range f.pieces {
		if p.at.shell > 0 && !p.at.void {
			shells[p.at.shell] = true
		}
	}
	return len(shells)
}

// side is the pieces of a form that are in question.
type side struct {
	faces    []*target
	faceTree *boxTree
	borders  wires // the edges that have a face on one side only
	curves   wires // and points, that stand by themselves
	unread   bool
	work     *budget
}

func readSide(f *Form, pieces []piece, work *budget) *side {
	s, r := &side{work: work, borders: wires{work: work}, curves: wires{work: work}}, newSheetReader(f, work)
	type borderKey struct {
		scopedID
		start, end vec
	}
	free := map[borderKey]wire{}
	var boxes []Box
	for p := range affordable(f, pieces, work) {
		if p.kind != faceItem && p.kind != meshItem {
			s.addLoose(r, p.item)
			continue
		}
		r.onBorder = nil
		if p.at.shell == 0 {
			r.onBorder = func(id part21.ID, border arc) {
				key := borderKey{scopedID{p.at.scope, id}, border.start, border.end}
				if _, shared := free[key]; shared {
					delete(free, key)
				} else {
					free[key] = wire{border, p.at.frame}
				}
			}
		}
		sheets := r.sheets(p.item)
		s.unread = s.unread || sheets == nil
		for _, sheet := range sheets {
			face := newTarget(sheet, work)
			s.faces, boxes = append(s.faces, face), append(boxes, face.box)
		}
	}
	s.borders.all, s.faceTree = slices.Collect(maps.Values(free)), newBoxTree(boxes)
	return s
}

// affordable yields the pieces for a side to read. What is read stays in memory, so all the work is spent once the
// reading is out of proportion to the model, or too much of it has been of a pattern's repeats.
func affordable(f *Form, pieces []piece, work *budget) iter.Seq[piece] {
	const freeWork, workPerByte = 5_000_000, 32
	return func(yield func(piece) bool) {
		all, repeats := budget{freeWork + workPerByte*int(graphsize.Of(f.graph))}, budget{freeWork}
		seen := map[part21.Value]bool{}
		for _, p := range pieces {
			before := work.left
			if work.spent() || !yield(p) {
				return
			}
			if cost := before - work.left; !all.spend(cost) || seen[p.value] && !repeats.spend(cost) {
				work.left = 0
			}
			seen[p.value] = true
		}
	}
}

func (s *side) addLoose(r *sheetReader, it item) {
	r.radians = it.at.radians
	arcs := r.looseArcs(it)
	s.unread = s.unread || arcs == nil
	for _, a := range arcs {
		s.curves.all = append(s.curves.all, wire{a, it.at.frame})
	}
}

// facesOn counts the faces that have nothing in common with another side, and reports whether all lie wholly on it.
func (s *side) facesOn(other *side, tolerance float64) (apart int, all bool) {
	all = true
	for _, face := range s.faces {
		var last *target
		touches, leaves := false, false
		for _, place := range face.samples {
			if touches && leaves || !s.work.spend(pointCost) {
				break
			}
			p := face.probe(place)
			if last == nil || !last.holds(p, tolerance) {
				last = other.faceAt(p, last, tolerance)
			}
			touches = touches || last != nil && last.kind == face.kind
			leaves = leaves || last == nil
		}
		if leaves && !touches {
			apart++
		}
		all = all && !leaves
	}
	return apart, all
}

func (s *side) faceAt(p probe, except *target, tolerance float64) (found *target) {
	s.faceTree.find(p.point, func(i int) bool {
		if face := s.faces[i]; face != except && s.work.spend(pointCost) && face.holds(p, tolerance) {
			found = face
		}
		return found != nil
	})
	return found
}

func (f *Form) hasFaces() bool {
	return slices.ContainsFunc(f.pieces, func(p piece) bool { return p.kind == faceItem || p.kind == meshItem })
}

// hasAreaOf is a second witness. It sees what the slack at the edges lets pass, and a face that is there twice.
func (s *side) hasAreaOf(other *side, tolerance float64) bool {
	const integrationError = 5e-4
	area, border := s.extent()
	otherArea, _ := other.extent()
	return math.Abs(area-otherArea) <= integrationError*area+tolerance*border/10 // noise does not push a whole border one way
}

func (s *side) extent() (area, border float64) {
	for _, face := range s.faces {
		area += face.measure(vec{}, nil, s.work).area
		for _, step := range face.border {
			border += step.from.point.distance(step.to.point) * face.scale
		}
	}
	return area, border
}
