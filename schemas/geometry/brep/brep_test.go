package brep

import (
	"math"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

type known struct {
	name   string
	solid  *Solid
	volume float64
}

func rectangle(x0, y0, x1, y1 float64) plane.Contour {
	return plane.Rectangle(plane.Pt(x0, y0), plane.Pt(x1, y1))
}

func disc(x, y, radius float64) plane.Contour { return plane.Circle(plane.Pt(x, y), radius) }

// knownSolids have volumes that textbooks give.
func knownSolids(t *testing.T) []known {
	t.Helper()
	must := func(s *Solid, err error) *Solid {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	const pi = math.Pi
	plate, err := rectangle(0, 0, 20, 10).CutCorners(func(int) plane.Corner { return plane.Round(2) })
	if err != nil {
		t.Fatal(err)
	}
	stave := plane.Arc(plane.Pt(-3, 0), plane.Pt(0, -4), 2*math.Atan2(4, 3))
	block := must(Block(10, 10, 10))
	return []known{
		{"block", must(Block(2, 3, 4)), 24},
		{"cylinder", must(Cylinder(3, 5)), 45 * pi},
		{"cone", must(Cone(3, 0, 5)), 15 * pi},
		{"frustum", must(Cone(1, 3, 6)), 26 * pi},
		{"sphere", must(Sphere(3)), 36 * pi},
		{"torus", must(Torus(5, 2)), 40 * pi * pi},
		{"plate", must(Extrude(plate.Reverse(), 2, disc(5, 5, 2), rectangle(12, 4, 15, 6))), 2 * (200 - 16 - 6)},
		{"elbow", must(Revolve(disc(5, 0, 1), pi/2)), 2.5 * pi * pi},
		{"cake", must(Revolve(rectangle(0, 0, 4, 2), 1.5*pi)), 24 * pi},
		{"lemon", must(Revolve(plane.Contour{stave, plane.Straight(stave.To, stave.From)}, FullTurn)),
			2 * pi * (100 - 64.0/3 - 75*math.Asin(0.8))},
		{"boss", must(block.Boss(disc(5, 5, 2), 0, -3)), 1000 + 12*pi},
		{"pocket", must(block.Hole(disc(5, 5, 2), 10, 7)), 1000 - 12*pi},
		{"flange", must(must(Revolve(rectangle(2, 0, 9, 3), FullTurn)).Hole(disc(0, 6, 1), 0, 3)), 228 * pi},
	}
}

func TestSolidsAreClosedAndHaveTheirVolumes(t *testing.T) {
	for _, k := range knownSolids(t) {
		if math.Abs(k.solid.Volume/k.volume-1) > 1e-9 {
			t.Errorf("%s: volume %g, want %g", k.name, k.solid.Volume, k.volume)
		}
		uses := map[Use]int{}
		for _, face := range k.solid.Faces {
			for _, loop := range face.Loops {
				for _, u := range loop {
					uses[u]++
				}
			}
		}
		for i, e := range k.solid.Edges {
			if uses[Use{i, false}] != 1 || uses[Use{i, true}] != 1 {
				t.Errorf("%s: edge %d is not used once each way", k.name, i)
			}
			if e.Curve.At(0).Sub(k.solid.Vertices[e.From]).Len()+e.Curve.At(1).Sub(k.solid.Vertices[e.To]).Len() > 1e-9 {
				t.Errorf("%s: edge %d misses its vertices", k.name, i)
			}
		}
	}
}

func everySolid(t *testing.T) (part *Part, volume float64) {
	part = &Part{Number: "all"}
	for i, k := range knownSolids(t) {
		tilted := Frame{Vec{X: 40 * float64(i)}, Vec{0, 0.6, 0.8}, Vec{X: 1}}
		part.Solids, volume = append(part.Solids, k.solid.Moved(tilted)), volume+k.volume
	}
	return part, volume
}

func TestOpenCASCADEAgrees(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Open CASCADE")
	}
	part, volume := everySolid(t)
	shape := corpus.OCCT(t, corpus.Save(t, part.Graph(Inch)))
	if !shape.Valid || shape.Solids != len(part.Solids) || math.Abs(shape.Volume/volume-1) > 1e-6 {
		t.Errorf("got %+v, want %d valid solids of volume %g", shape, len(part.Solids), volume)
	}
}

func TestImpossibleSolidsAreRefused(t *testing.T) {
	problem := func(_ *Solid, err error) error { return err }
	square := rectangle(0, 0, 10, 10)
	block, _ := Block(10, 10, 10)
	tube, _ := Revolve(rectangle(2, 0, 9, 3), FullTurn)
	bowTie := plane.Polygon(plane.Pt(0, 0), plane.Pt(2, 2), plane.Pt(2, 0), plane.Pt(0, 3))
	for i, c := range []struct {
		err  error
		want string
	}{
		{problem(Extrude(bowTie, 1)), "crosses or touches itself"},
		{problem(Extrude(square[:3], 1)), "not closed"},
		{problem(Extrude(square, math.NaN())), "more than 0"},
		{problem(Extrude(square, 1, disc(1, 5, 2))), "hole 1: it cuts"},
		{problem(Extrude(square, 1, disc(30, 5, 2))), "does not start inside"},
		{problem(Extrude(square, 1, disc(5, 5, 1), disc(5, 5, 2))), "hole 2: it cuts"},
		{problem(Extrude(square, 1, disc(5, 5, 2), disc(5, 5, 1))), "hole 2: it does not start"},
		{problem(Revolve(rectangle(-1, 0, 2, 2), FullTurn)), "crosses the axis"},
		{problem(Revolve(disc(2, 0, 2), FullTurn)), "single point"},
		{problem(block.Hole(disc(5, 5, 1), 10, -1)), "cuts"},
		{problem(block.Boss(disc(5, 5, 1), 10, 5)), "wrong way"},
		{problem(tube.Hole(disc(0, 2.5, 1), 3, 0)), "cuts"},
		{problem(Torus(1, 2)), "minor radius"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("case %d: got %v, want %q", i, c.err, c.want)
		}
	}
}
