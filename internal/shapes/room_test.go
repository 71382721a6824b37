package shapes_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/schemas/product"
)

const triangle = "{TRIANGULATED_FACE('',{COORDINATES_LIST('',3,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.)))},3,(),$,(),((1,2,3)))}"

func TestPatternsOfPatternsAreRefused(t *testing.T) {
	_, err := shapes.Draw(corpus.Parse(t, sample.Patterns(8, sample.Polyline(200))))
	testkit.WantLimit(t, err, "too much geometry")
}

func TestASceneCountsAgainstTheBudget(t *testing.T) {
	for name, text := range map[string]string{
		"lines":       sample.Patterns(3, sample.Polyline(100)),
		"triangles":   sample.Patterns(4, triangle),
		"nothing":     sample.Patterns(5, "#5"),
		"occurrences": sample.Tiers(triangle, 100, 100),
	} {
		t.Run(name, func(t *testing.T) {
			g := corpus.Parse(t, text)
			_, err := shapes.DrawContext(testkit.WithMemory(t, 50<<20), g)
			testkit.Check(t, err)
			_, err = shapes.DrawContext(testkit.WithMemory(t, 2<<20), g)
			testkit.WantTooLarge(t, err)
		})
	}
}

func TestADrawingCountsItsPageAndItsLines(t *testing.T) {
	for name, c := range map[string]struct {
		text   string
		budget int64
	}{
		"page":  {sample.Tiers(triangle), 1 << 20},
		"lines": {sample.Tiers(sample.Polyline(2000), 100), 20 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			scene, err := shapes.DrawContext(testkit.WithMemory(t, c.budget), corpus.Parse(t, c.text))
			testkit.Check(t, err)
			testkit.WantTooLarge(t, scene.WriteSVG(io.Discard, ""))
		})
	}
}

func TestADrawingOfTooManyPointsIsRefusedBeforeAnyIsPlaced(t *testing.T) {
	scene := &shapes.Scene{Shapes: []shapes.Shape{{Edges: make([]float32, 600_000)}}, Placed: make([]shapes.Placed, 500_000)}
	testkit.WantLimit(t, scene.WriteSVG(io.Discard, ""), "too large for one drawing")
}

func TestDrawingStopsWhenItsCallerLeaves(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	scene, err := shapes.DrawContext(ctx, corpus.Parse(t, sample.Tiers(triangle)))
	testkit.Check(t, err)
	leave()
	if err := scene.WriteSVG(io.Discard, ""); !errors.Is(err, context.Canceled) {
		t.Errorf("the drawing ends with %v", err)
	}
	midway := &leavingContext{Context: t.Context(), looks: 10}
	if _, err := shapes.DrawContext(midway, corpus.Parse(t, sample.Patterns(2, triangle))); !errors.Is(err, context.Canceled) {
		t.Errorf("the scene ends with %v", err)
	}
}

// leavingContext ends once it has been looked at so many times.
type leavingContext struct {
	context.Context
	looks int
}

func (c *leavingContext) Err() error {
	c.looks--
	if c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestPartsThatShareAPatternHaveABoundedNumberOfPieces(t *testing.T) {
	var text string
	for i := range 4 {
		text += sample.TextPart{ID: 10 + 10*i, Number: "twin", Items: slices.Repeat([]string{"#1051"}, 10)}.String()
	}
	text += sample.TextPart{ID: 90, Number: "plain", Items: []string{triangle}}.String()
	g := corpus.Parse(t, sample.Patterns(6, triangle)+strings.ReplaceAll(sample.Unnest(text), "#1000", "#2000"))
	var forms []*shapes.Form
	pieces := 0
	for _, part := range product.Of(g).Parts {
		forms = append(forms, shapes.Of(g).Form(part))
		pieces += forms[len(forms)-1].Len()
	}
	if pieces > 401_000 {
		t.Errorf("the parts have %d pieces", pieces)
	}
	if plain := forms[len(forms)-1]; plain.Measure().Area != 0.5 {
		t.Errorf("the plain part measures %+v", plain.Measure())
	}
	if got := forms[0].With(slices.Repeat([]shapes.Body{{Form: forms[0]}}, 4)).Len(); got > 401_000 {
		t.Errorf("a part with its bodies has %d pieces", got)
	}
}

func TestComparingGivesUpOnWhatRepeatsTooOften(t *testing.T) {
	trimmed := slices.Repeat([]string{"{TRIMMED_CURVE('',#70,(PARAMETER_VALUE(0.)),(PARAMETER_VALUE(1.)),.T.,.PARAMETER.)}"}, 1000)
	for name, text := range map[string]string{
		"a pattern":      sample.Patterns(3, "#70") + "#71=PADDING('" + strings.Repeat("x", 2<<20) + "');",
		"a shared curve": sample.Unnest(sample.TextPart{ID: 1, Number: "p", Items: trimmed}.String()),
	} {
		t.Run(name, func(t *testing.T) {
			formWith := func(x float64) *shapes.Form {
				line := "#70=POLYLINE('',(" + strings.Repeat("#72,#73,", 500) + "#72));#72=CARTESIAN_POINT('',(0.,0.,0.));"
				g := corpus.Parse(t, text+line+"#73=CARTESIAN_POINT('',"+sample.Reals(x, 0, 0)+");")
				return shapes.Of(g).Form(product.Of(g).Parts[0])
			}
			if got := shapes.Compare(formWith(1), formWith(2)); got.Same || !got.Doubt {
				t.Errorf("got %+v", got)
			}
		})
	}
}
