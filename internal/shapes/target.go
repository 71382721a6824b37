package shapes

import (
	"math"
	"sync"
)

// edgeSlack is how far, in millimetres, a point of a face may lie beyond the border of the face that it is found on.
// Exporters approximate edges this loosely. Distances across a surface are held to the tolerance.
const edgeSlack = 0.02

// target is a sheet that is ready to say whether points lie on it.
type target struct {
	sheet
	kind   surfaceKind
	radius float64 // of a cylinder, a sphere or the tube of a torus
	scale  float64 // millimetres in its unit
	undo   frame
	box    Box

	samples    []uv // along its border, and inside
	border     []step
	borderTree func() *boxTree
}

type surfaceKind uint8

const (
	freeForm surfaceKind = iota
	flat
	cylindrical
	conical
	toroidal
)

func classify(s surface) (kind surfaceKind, radius float64) {
	switch s := s.(type) {
	case plane:
		return flat, 0
	case cone:
		if s.slope == 0 {
			return cylindrical, s.radius
		}
		return conical, 0
	case torus:
		return toroidal, s.minor
	}
	return freeForm, 0
}

func newTarget(s sheet, work *budget) *target {
	t := &target{sheet: s, scale: s.frame.x.length(), undo: s.frame.undo(), box: emptyBox(), samples: s.innerPlaces(work)}
	t.kind, t.radius = classify(s.surface)
	t.radius *= t.scale
	for _, place := range t.samples {
		t.box.include(s.frame.place(s.at(place)))
	}
	for _, o := range s.outlines {
		t.border = append(t.border, s.steps(o)...)
	}
	for _, border := range t.border {
		for _, c := range []corner{border.from, border.middle} {
			t.box.include(s.frame.place(c.point))
			if !c.isMade {
				t.samples = append(t.samples, c.at)
			}
		}
	}
	t.box = t.box.grown(edgeSlack + t.box.diagonal()/20)
	t.borderTree = sync.OnceValue(func() *boxTree {
		boxes := make([]Box, len(t.border))
		for i, border := range t.border {
			boxes[i] = boxAround(border.from.point, border.to.point).grown(t.reachOf(border))
		}
		return newBoxTree(boxes)
	})
	return t
}

// reachOf returns how far from a step's chord a point of the true border may be, in the sheet's unit.
func (t *target) reachOf(border step) float64 {
	_, sag := nearestOnSegment(border.middle.point, border.from.point, border.to.point)
	return 1.5*sag + edgeSlack/t.scale
}

// probe is a point of a face, in the part's frame.
type probe struct {
	point, outward vec
	of             *target
}

func (t *target) probe(place uv) probe {
	return probe{t.frame.place(t.at(place)), t.frame.turn(normal(t.surface, place)).unit().scale(t.outward()), t}
}

// holds reports whether a point of another face lies on this one, with the material on the same side.
func (t *target) holds(p probe, tolerance float64) bool {
	// A fillet with another radius strays by less than the radii differ.
	if t.kind == p.of.kind && math.Abs(t.radius-p.of.radius) > tolerance {
		return false
	}
	if (t.shell > 0) != (p.of.shell > 0) || !t.box.holds(p.point) {
		return false
	}
	local := t.undo.place(p.point)
	isOn := func(place uv) bool {
		gap, n := t.frame.turn(local.sub(t.at(place))), t.frame.turn(normal(t.surface, place)).unit().scale(t.outward())
		if gap.length() <= tolerance {
			return n.dot(p.outward) >= 0.7 || n == (vec{}) || p.outward == (vec{})
		}
		return gap.length() <= edgeSlack && math.Abs(gap.dot(n)) <= tolerance && n.dot(p.outward) >= 0.7
	}
	if t.kind != freeForm && !isOn(t.locate(local, nil)) {
		return false
	}
	onBorder := t.borderTree().find(local, func(i int) bool {
		border := t.border[i]
		fraction, distance := nearestOnSegment(local, border.from.point, border.to.point)
		if !(distance <= t.reachOf(border)) {
			return false
		}
		hint, _ := border.at(fraction)
		return t.kind != freeForm || isOn(t.project(local, hint))
	})
	if onBorder {
		return true
	}
	place := t.locate(local, nil)
	if t.kind == freeForm {
		place = t.project(local, place)
		if !isOn(place) {
			place = t.project(local, t.nearestSample(local))
		}
	}
	return isOn(place) && t.covers(place)
}

func (t *target) project(p vec, from uv) uv {
	place, _ := descend(t.surface, p, from, tightestTolerance/t.scale/10)
	return place
}

func (t *target) nearestSample(p vec) uv {
	nearest, best := t.lo, math.Inf(1)
	for i := 0; i < len(t.samples); i += 1 + len(t.samples)/128 {
		if distance := t.at(t.samples[i]).distance(p); distance < best {
			nearest, best = t.samples[i], distance
		}
	}
	return nearest
}
