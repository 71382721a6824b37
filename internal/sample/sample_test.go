package sample

import (
	"math"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

func TestOpenCASCADEFindsValidSolidsOfTheStatedVolume(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Open CASCADE")
	}
	for _, c := range []struct {
		options Options
		design  func(Options) *brep.Part
		solids  int
	}{
		{Options{SeatHole: 60, Renumber: 7}, Options.axle, 33},
		{Options{Balls: 15, Unit: brep.Inch}, Options.bearing, 19},
	} {
		design := c.design(c.options)
		shape := corpus.OCCT(t, corpus.Save(t, c.options.export(design)))
		if !shape.Valid || shape.Solids != c.solids || math.Abs(shape.Volume/design.Volume()-1) > 1e-6 {
			t.Errorf("%s: got %+v, want %d valid solids of volume %g", design.Name, shape, c.solids, design.Volume())
		}
	}
}

func TestRenumberingKeepsTheGraph(t *testing.T) {
	plain, renumbered := Bearing(Options{}), Bearing(Options{Renumber: 1})
	if plain.Digest() == renumbered.Digest() {
		t.Fatal("the numbers did not change")
	}
	corpus.P21(t, "same", corpus.Save(t, plain), corpus.Save(t, renumbered))
}

func TestARevisionChangesLittle(t *testing.T) {
	first := Axle(Options{})
	for _, c := range []struct {
		options Options
		most    int
	}{{Options{Masses: map[string]float64{HubPart: 9}}, 1}, {Options{SeatHole: 18}, 16}} {
		changed := 0
		for i, in := range Axle(c.options).Instances() {
			if in != first.At(int32(i)) {
				changed++
			}
		}
		if changed == 0 || changed > c.most {
			t.Errorf("%+v changes %d instances, want 1 to %d", c.options, changed, c.most)
		}
	}
}
