package plib

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/plib/internal/draw"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The geometry levels of a View.
const (
	Flat      = "2d"
	Wireframe = "wireframe"
	Solid     = "solid"
)

// Drawing is one view of one part, in millimetres.
type Drawing struct {
	View View
	part *brep.Part
}

// Draw runs the program of the view that fits best. The format, a file extension, settles what the view leaves open.
func (c *Catalogue) Draw(ctx context.Context, s Selection, wanted View, format string, steps int) (*Drawing, error) {
	class, err := c.Class(s.Class)
	if err != nil {
		return nil, err
	}
	view, ok := chooseView(class.Views(), wanted, format)
	if !ok {
		return nil, fault.NotFound.Errorf("%s has no such view: 'stepmesh catalog show' lists its views", s.Class)
	}
	// A program works in millimetres and degrees, whatever the units of the properties.
	part, err := view.program.Run(express.NewEvaluator(ctx, nil, nil, steps), c.programs, func(name string) express.Value {
		for _, unit := range []string{"mm", "deg"} {
			if x, isNumber := s.Values[name].Float(); isNumber {
				if converted, err := units.Convert(x, s.Units[name], unit); err == nil {
					return express.Real(converted)
				}
			}
		}
		return s.Values[name].Value
	})
	if err != nil {
		return nil, err
	}
	if part.Number, part.Name = s.Name, class.Name(); wanted.Level == Wireframe {
		view.Level, part = Wireframe, &brep.Part{Number: part.Number, Name: part.Name, Curves: part.Wires()}
	}
	return &Drawing{view, part}, nil
}

func chooseView(views []View, wanted View, format string) (View, bool) {
	levels := []string{Solid, Wireframe, Flat}
	if wanted.Level == Wireframe {
		levels = []string{Wireframe, Solid} // a solid's edges are one
	} else if wanted.Level != "" {
		levels = []string{wanted.Level}
	} else if wanted.Side != "" || format == "dxf" || format == "svg" {
		levels = []string{Flat, Wireframe, Solid}
	}
	for _, level := range levels {
		for _, exact := range []bool{true, false} {
			if i := slices.IndexFunc(views, func(v View) bool {
				fits := v.Level == level && cmp.Or(wanted.Detail, v.Detail) == v.Detail && cmp.Or(wanted.Side, v.Side) == v.Side
				return fits && (!exact || v.Detail == "standard" && cmp.Or(v.Side, "front") == "front")
			}); i >= 0 {
				return views[i], true
			}
		}
	}
	return View{}, false
}

// Graph returns the drawing as an AP214 model.
func (d *Drawing) Graph() *graph.Graph { return d.part.Graph(brep.Millimetre) }

// Write writes the drawing in the format of a file extension. DXF and IGES hold the edges of a solid.
func (d *Drawing) Write(w io.Writer, format string) error {
	if isStep := slices.Contains([]string{"", "stp", "step", "p21"}, format); isStep {
		g := d.Graph()
		return part21.Write(w, g.Header(), g.Instances())
	} else if len(d.part.Booleans) > 0 {
		return fault.Invalid.Errorf("the view is a Boolean tree, which only STEP can hold")
	}
	switch format {
	case "dxf":
		return draw.WriteDXF(w, d.part.Wires())
	case "igs", "iges":
		return draw.WriteIGES(w, d.part.Wires(), d.part.Number)
	case "svg":
		if d.View.Level == Flat {
			return draw.WriteSVG(w, d.part.Wires(), d.part.Number)
		}
		scene, err := geometry.Draw(d.Graph())
		if err != nil {
			return err
		}
		return scene.WriteSVG(w, d.part.Number)
	}
	return fault.Usage.Errorf("cannot write .%s: the formats are .stp, .dxf, .igs and .svg", format)
}
