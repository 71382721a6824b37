package shapes_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-4*math.Abs(want)) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestMeasuresAreThoseOfTheTextbook(t *testing.T) {
	const pi = math.Pi
	for name, c := range map[string]struct {
		solid        *brep.Solid
		volume, area float64
		spreads      [3]float64 // the moments for a unit of volume
		size         [3]float64
	}{
		"block":    {must(brep.Block(2, 4, 6)), 48, 88, [3]float64{4. / 12, 16. / 12, 36. / 12}, [3]float64{2, 4, 6}},
		"cylinder": {must(brep.Cylinder(2, 9)), 36 * pi, 44 * pi, [3]float64{1, 1, 81. / 12}, [3]float64{4, 4, 9}},
		"cone":     {must(brep.Cone(3, 0, 4)), 12 * pi, 24 * pi, [3]float64{3 * 16. / 80, 27. / 20, 27. / 20}, [3]float64{6, 6, 4}},
		"sphere":   {must(brep.Sphere(3)), 36 * pi, 36 * pi, [3]float64{1.8, 1.8, 1.8}, [3]float64{6, 6, 6}},
		"torus":    {must(brep.Torus(5, 2)), 40 * pi * pi, 40 * pi * pi, [3]float64{1, 14, 14}, [3]float64{14, 14, 4}},
	} {
		t.Run(name, func(t *testing.T) {
			upright := formOf(graphOf(brep.Millimetre, c.solid)).Measure()
			for axis, size := range upright.Size() {
				wantNear(t, "size", size, c.size[axis])
			}
			farAndTilted := brep.Frame{Origin: brep.Vec{X: 9000, Y: -4000}, Z: brep.Vec{X: 0.6, Z: 0.8}, X: brep.Vec{Y: 1}}
			for _, m := range []shapes.Measures{upright, formOf(graphOf(brep.Inch, c.solid.Moved(farAndTilted))).Measure()} {
				wantNear(t, "volume", m.Volume, c.volume)
				wantNear(t, "area", m.Area, c.area)
				for i, moment := range m.Moments {
					wantNear(t, "moment", moment, c.volume*c.spreads[i])
				}
				if m.Inexact != "" {
					t.Error(m.Inexact)
				}
			}
		})
	}
}

func TestTheVolumeOfAGeneratedSolidIsTheOneThatItWasBuiltWith(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for range 30 {
		b := randomBracket(random)
		solids := b.solids()
		wantNear(t, fmt.Sprintf("%+v", b), formOf(b.rewritten(random)).Measure().Volume, solids[0].Volume+solids[1].Volume)
	}
}

func TestTheCentreIsThatOfAllTheBodies(t *testing.T) {
	m := formOf(graphOf(brep.Millimetre, sample.Block(2, 2, 2)[0], sample.Block(6, 2, 2)[0].Moved(brep.At(10, 0, 0)))).Measure()
	wantNear(t, "x", m.Centre[0], (8*1+24*13)/32.)
}

func TestASolidThatLacksAFaceIsInexact(t *testing.T) {
	g := graphOf(brep.Millimetre, sample.Block(2, 4, 6)...)
	shell := g.At(g.OfType(func(name string) bool { return name == "CLOSED_SHELL" })[0])
	open := shell.WithParam(0, 1, part21.List(shell.Param(1).Slice()[1:]...))
	if formOf(g.Edit([]part21.Instance{open}, nil)).Measure().Inexact == "" {
		t.Error("it counts as exact")
	}
}
