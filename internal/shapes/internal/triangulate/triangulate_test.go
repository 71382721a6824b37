package triangulate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func area(loop []Point) (sum float64) {
	for i, p := range loop {
		q := loop[(i+1)%len(loop)]
		sum += (p[0]*q[1] - p[1]*q[0]) / 2
	}
	return sum
}

func covered(t *testing.T, loops [][]Point, inner []Point) (sum float64) {
	t.Helper()
	points := append(slices.Concat(loops...), inner...)
	triangles, _ := Region(loops, inner)
	for corners := range slices.Chunk(triangles, 3) {
		a := area([]Point{points[corners[0]], points[corners[1]], points[corners[2]]})
		if a < -1e-4 {
			t.Fatalf("triangle %v is clockwise", corners)
		}
		sum += a
	}
	return sum
}

func star(r *rand.Rand, least, most float64) []Point {
	loop := make([]Point, 8+r.IntN(60))
	for i := range loop {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(loop)))
		radius := least + r.Float64()*(most-least)
		loop[i] = Point{radius * cos, radius * sin}
	}
	return loop
}

func TestTrianglesCoverAStarWithAHole(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		outer, hole := star(r, 5, 12), star(r, 1, 4)
		inner := make([]Point, r.IntN(80))
		for i := range inner {
			inner[i] = Point{float64(r.IntN(30) - 15), float64(r.IntN(30) - 15)}
		}
		if got, want := covered(t, [][]Point{hole, outer}, inner), area(outer)-area(hole); math.Abs(got-want) > 1e-3 {
			t.Fatalf("covered %g of %g", got, want)
		}
	}
}

func TestAwkwardLoops(t *testing.T) {
	square := []Point{{0, 0}, {2, 0}, {4, 0}, {4, 4}, {0, 4}}
	for name, c := range map[string]struct {
		loops [][]Point
		want  float64
	}{
		"a hole that touches": {[][]Point{square, {{1, 0}, {2, 1}, {1, 1}}}, 15.5},
		"a slit":              {[][]Point{{{0, 0}, {4, 0}, {4, 4}, {2, 2}, {4, 4}, {0, 4}}}, 16},
		"repeated points":     {[][]Point{{{0, 0}, {0, 0}, {4, 0}, {0, 4}, {0, 0}}}, 8},
		"a line":              {[][]Point{{{0, 0}, {1, 1}, {2, 2}}}, 0},
		"not a number":        {[][]Point{{{0, 0}, {1, math.NaN()}, {2, 0}}}, 0},
		"nothing":             {nil, 0},
	} {
		if got := covered(t, c.loops, nil); math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%s: covered %g, want %g", name, got, c.want)
		}
	}
	crossing := [][]Point{square, {{1, -0.001}, {2, 1}, {1, 1}}}
	if got := covered(t, crossing, nil); math.Abs(got-15.5) > 0.01 {
		t.Errorf("a hole that crosses the outline: covered %g", got)
	}
}
