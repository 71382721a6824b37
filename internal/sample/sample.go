// Package sample generates the designs that the demo and the tests share: a trailer axle, and the ball bearing that
// another company supplies for it.
package sample

import (
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Options make a revision of a design. The zero value gives its first version.
type Options struct {
	SeatHole float64            // the diameter of the axle's one locating hole, in the spring seat: 14 mm, at most 60
	Balls    int                // in the bearing: 9, at most 15
	Masses   map[string]float64 // kilograms by part number, in place of what volume and density give
	Unit     brep.Unit
	Renumber uint64 // other than 0, it seeds another order of the instances, as each export from CAD has
}

// Axle returns the axle as an AP214 model. Its BearingPart is a plain ring that stands in for Bearing.
func Axle(o Options) *graph.Graph { return o.export(o.axle()) }

// Bearing returns the bearing as an AP214 model, in the place and of the size of the axle's stand-in.
func Bearing(o Options) *graph.Graph { return o.export(o.bearing()) }

func (o Options) export(root *brep.Part) *graph.Graph {
	g := root.Graph(o.Unit)
	if o.Renumber == 0 {
		return g
	}
	return Shuffle(g, o.Renumber)
}

type material struct {
	name    string
	density float64 // kg/m³
}

var (
	structuralSteel = material{"Steel S355", 7850}
	temperedSteel   = material{"Steel 42CrMo4", 7850}
	bearingSteel    = material{"Steel 100Cr6", 7810}
	greyIron        = material{"Cast iron EN-GJL-250", 7200}
	ductileIron     = material{"Cast iron EN-GJS-500", 7100}
	aluminium       = material{"Aluminium EN AW-6082", 2700}
	brass           = material{"Brass CuZn37", 8440}

	blue   = brep.Color{R: 0.16, G: 0.33, B: 0.56}
	red    = brep.Color{R: 0.78, G: 0.15, B: 0.13}
	gold   = brep.Color{R: 0.83, G: 0.67, B: 0.27}
	silver = brep.Color{R: 0.76, G: 0.78, B: 0.8}
	grey   = brep.Color{R: 0.52, G: 0.55, B: 0.58}
	dark   = brep.Color{R: 0.24, G: 0.26, B: 0.29}
)

func (o Options) piece(number, name string, m material, color brep.Color, s *brep.Solid) *brep.Part {
	mass, given := o.Masses[number]
	if !given {
		mass = plane.Rounded(s.Volume*1e-9*m.density, 3)
	}
	return &brep.Part{Number: number, Name: name, Solids: []*brep.Solid{s}, Color: &color, Material: m.name, Mass: mass}
}

// must is for shapes whose sizes are fixed here, or bounded by the documentation of Options.
func must[T any](value T, err error) T {
	if err != nil {
		panic("sample: " + err.Error())
	}
	return value
}

// polygon takes the coordinates of its corners in pairs.
func polygon(coordinates ...float64) plane.Contour {
	var corners []plane.Point
	for i := 0; i < len(coordinates); i += 2 {
		corners = append(corners, plane.Pt(coordinates[i], coordinates[i+1]))
	}
	return plane.Polygon(corners...)
}

func rounded(c plane.Contour, radius float64) plane.Contour {
	return must(c.CutCorners(func(int) plane.Corner { return plane.Round(radius) }))
}

func turned(profile plane.Contour) *brep.Solid { return must(brep.Revolve(profile, brep.FullTurn)) }

// circleOf returns points spaced evenly about the origin.
func circleOf(count int, radius, firstAngle float64) []plane.Point {
	points := make([]plane.Point, count)
	for i := range points {
		points[i] = plane.Polar(radius, firstAngle+2*math.Pi*float64(i)/float64(count))
	}
	return points
}

func drilled(s *brep.Solid, centers []plane.Point, diameter, from, to float64) *brep.Solid {
	for _, center := range centers {
		s = must(s.Hole(plane.Circle(center, diameter/2), from, to))
	}
	return s
}
