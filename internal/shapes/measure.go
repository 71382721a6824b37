package shapes

import (
	"cmp"
	"math"
	"slices"
)

// Measures are those of a form, in millimetres.
type Measures struct {
	Solids, Faces int
	Volume, Area  float64
	Centre        [3]float64 // of the volume
	// Moments are the volume's principal second moments about its centre, rising.
	Moments [3]float64
	Box     Box // of no size if there is nothing
	// Inexact says why the numbers may be off by more than 0.1%, or is empty.
	Inexact string
}

// Size returns the edges of the box.
func (m Measures) Size() [3]float64 { return vec(m.Box.Max).sub(m.Box.Min) }

// IsLike reports whether two forms may be one shape, whatever their frames and exporters: volume, area and moments agree
// to a share of themselves. That proves no sameness, since a moved hole keeps them.
func (m Measures) IsLike(other Measures, share float64) bool {
	return m.print().Apart(other.print()) <= share
}

// shell is the integrals over the faces of one shell, about a point of its own so that no digits cancel.
type shell struct {
	integrals
	origin  vec
	box     Box
	faces   int
	inexact string
}

// measured is by the sum of the keys of a shell's faces. A revision leaves most solids of a part as they were.
var measured = newCache[uint64, *shell]()

// Measure returns the measures of the form, from its exact faces. What is slow is kept by hash.
func (f *Form) Measure() Measures {
	pieces := make([][]piece, f.shells+1)
	m := Measures{Box: emptyBox()}
	for _, p := range f.pieces {
		switch p.kind {
		case faceItem, meshItem:
			pieces[p.at.shell] = append(pieces[p.at.shell], p)
		case unknownItem:
			m.Inexact = "it has an item that is faulty or given by a construction"
		}
	}
	var solids, voids []*shell
	work := &budget{maxPartWork}
	for number, faces := range pieces {
		if len(faces) == 0 {
			continue
		}
		s := f.measureShell(faces, work)
		m.Faces, m.Area, m.Inexact = m.Faces+s.faces, m.Area+s.area, cmp.Or(m.Inexact, s.inexact)
		m.Box.cover(s.box)
		if faces[0].at.void {
			voids = append(voids, s)
		} else if number > 0 {
			solids = append(solids, s)
		}
	}
	if m.Box.Min[0] > m.Box.Max[0] {
		m.Box = Box{}
	}
	m.addUp(solids, voids)
	return m
}

func (f *Form) measureShell(faces []piece, work *budget) *shell {
	if work.spent() {
		return &shell{box: emptyBox(), faces: len(faces), inexact: tooLarge}
	}
	var key uint64
	for _, p := range faces {
		key += p.key
	}
	return measured.get(key, func() *shell {
		// Its budget is its own, so that what is kept does not depend on the rest of the part.
		own := &budget{maxPartWork}
		s := integrateShell(newSheetReader(f, own), faces)
		work.spend(maxPartWork - own.left)
		return s
	})
}

const tooLarge = "it is too large to measure"

func integrateShell(r *sheetReader, faces []piece) *shell {
	s := &shell{box: emptyBox(), faces: len(faces)}
	var byLoops integrals // if the direction of a face's border says where outside is, and not its flag
	for _, p := range faces {
		sheets := r.sheets(p.item)
		if sheets == nil {
			s.inexact = "a face cannot be read"
		}
		for _, face := range sheets {
			if s.area == 0 {
				s.origin = face.frame.place(face.outlines[0].corners[0].point)
			}
			own := face.measure(s.origin, &s.box, r.budget)
			s.add(own, 1)
			byLoops.add(own, math.Copysign(1, face.outlines[0].area()))
		}
	}
	byLoops.area = s.area
	switch {
	case r.budget.spent():
		s.inexact = tooLarge
	case faces[0].at.shell == 0 || s.isClosed():
	case byLoops.isClosed():
		s.integrals = byLoops
	default:
		s.inexact = cmp.Or(s.inexact, "the faces of a solid do not close")
	}
	return s
}

func (m *Measures) addUp(solids, voids []*shell) {
	about := vec(m.Box.Min).mix(m.Box.Max, 0.5)
	var solid integrals
	// Exporters turn shells inside out, so its role decides a shell's sign.
	for _, s := range solids {
		solid.add(s.movedBy(s.origin.sub(about)), math.Copysign(1, s.volume()))
	}
	for _, s := range voids {
		solid.add(s.movedBy(s.origin.sub(about)), -math.Copysign(1, s.volume()))
	}
	m.Solids = len(solids)
	if m.Volume = solid.volume(); m.Volume > 0 {
		centre := solid.first.scale(1 / m.Volume)
		m.Centre, m.Moments = about.add(centre), eigenvalues(solid.movedBy(centre.scale(-1)).second)
	}
	if !(vec{m.Area, m.Volume, m.Moments[2]}).isFinite() || !vec(m.Centre).isFinite() || !vec(m.Size()).isFinite() {
		*m = Measures{Faces: m.Faces, Inexact: "its numbers are out of range"}
	}
}

func (a vec) isFinite() bool {
	return !slices.ContainsFunc(a[:], func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// eigenvalues returns those of a symmetric matrix, rising (Smith).
func eigenvalues(a [3]vec) vec {
	mean := (a[0][0] + a[1][1] + a[2][2]) / 3
	for i := range a {
		a[i][i] -= mean
	}
	spread := math.Sqrt((a[0].dot(a[0]) + a[1].dot(a[1]) + a[2].dot(a[2])) / 6)
	if spread == 0 {
		return vec{mean, mean, mean}
	}
	cosine := a[0].cross(a[1]).dot(a[2]) / (2 * spread * spread * spread)
	angle := math.Acos(min(max(cosine, -1), 1)) / 3
	most, least := mean+2*spread*math.Cos(angle), mean+2*spread*math.Cos(angle+2*math.Pi/3)
	return vec{least, 3*mean - least - most, most}
}
