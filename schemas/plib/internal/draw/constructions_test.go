package draw

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func drawCurve(t *rapid.T) plane.Curve {
	number := func() float64 { return float64(rapid.IntRange(-1000, 1000).Draw(t, "n")) / 97 }
	c := plane.Curve{Origin: plane.Pt(number(), number()), Radius: number()}
	if c.Radius == 0 || rapid.Bool().Draw(t, "line") {
		c.Radius, c.Direction = 0, plane.Polar(1, number())
	}
	return c
}

func on(c plane.Curve, p plane.Point) bool { return math.Abs(c.Side(p)) < 1e-5 }

func TestIntersectionsLieOnBothCurvesAndReversingPicksTheOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := drawCurve(t), drawCurve(t)
		p, ok := plane.Intersection(a, b)
		q, alsoOK := plane.Intersection(a, b.Reverse())
		crosses := math.Abs(a.Heading(p).Cross(b.Heading(p))) > 1e-3
		if ok != alsoOK || ok && (!on(a, p) || !on(b, p) || !on(a, q) || !on(b, q) || crosses && p.Near(q) != (a.IsLine() && b.IsLine())) {
			t.Fatalf("got %v and %v", p, q)
		}
	})
}

func TestFilletsTouchBothCurves(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := drawCurve(t), drawCurve(t)
		if arc, ok := plane.Fillet(a, b, 0.7); ok && (!on(a, arc.From) || !on(b, arc.To) ||
			math.Abs(arc.Curve().Heading(arc.From).Cross(a.Heading(arc.From)))+math.Abs(arc.Curve().Heading(arc.To).Cross(b.Heading(arc.To))) > 1e-5) {
			t.Fatalf("got %+v", arc)
		}
	})
}

// run runs steps that are written as "name: text", with semicolons between them.
func run(t *testing.T, steps string) (*brep.Part, error) {
	p := &Program{Name: "p"}
	for line := range strings.SplitSeq(steps, "; ") {
		name, text, _ := strings.Cut(line, ": ")
		step, err := ParseStep(name, text, []*Program{p})
		if err != nil {
			return nil, err
		}
		p.Steps, p.Kept = append(p.Steps, step), []string{name}
	}
	return p.Run(express.NewEvaluator(t.Context(), nil, nil, 100_000), []*Program{p}, func(string) express.Value { return express.Value{} })
}

func TestTangentsTouchOnTheSideThatOrientationPicks(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		r := [2]float64{rapid.Float64Range(0.1, 4).Draw(t, "r1"), rapid.Float64Range(0.1, 4).Draw(t, "r2")}
		for _, sign := range []string{"", "-"} {
			part, err := run(outer, fmt.Sprintf("o: point(0, 0); e: point(10, 0); a: circle(o, %g); b: circle(e, %g); l: tangent(%sa, b); "+
				"p: intersection(l, a); q: intersection(l, b); s: segment(p, q)", r[0], r[1], sign))
			if err != nil {
				t.Fatal(err)
			}
			line := part.Curves[0]
			from, along := plane.Pt(line.Frame.Origin.X, line.Frame.Origin.Y), plane.Pt(line.Frame.X.X, line.Frame.X.Y)
			to := from.Add(along.Scale(line.Extent))
			if math.Abs(along.Dot(from))+math.Abs(along.Dot(to.Sub(plane.Pt(10, 0)))) > 1e-5 || (from.Y > 0) != (sign == "-") || to.Y > 0 {
				t.Fatalf("%sa: got %v to %v", sign, from, to)
			}
		}
	})
}

func TestAnImpossibleConstructionNamesItsStep(t *testing.T) {
	for _, steps := range []string{
		"o: point(0, 0); a: circle(o, 1); b: circle(o, 2); bad: intersection(a, b)", "o: point(0, 0); bad: line(o, o)",
		"bad: sphere(-1)", "h: regular_polygon(6, 1); bad: fillet(h, 5)", "bad: p()", "o: point(0, 0); bad: extrude(o, 1)",
	} {
		if _, err := run(t, steps); err == nil || !strings.Contains(err.Error(), "bad") {
			t.Errorf("%s: got %v", steps, err)
		}
	}
}
