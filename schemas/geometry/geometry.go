// Package geometry turns the B-rep and tessellated shapes of a model into lines and triangles, placed through its
// assembly, for a screen or a drawing.
package geometry

import (
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Scene is the parts of a model, each drawn once, and every place where one stands.
type Scene = shapes.Scene

// Placed is one part in one place. A part comes after the assembly that holds it.
type Placed = shapes.Placed

// Shape is the geometry of one part, in millimetres.
type Shape = shapes.Shape

// Mesh is triangles of one colour.
type Mesh = shapes.Mesh

// Skipped counts what could not be drawn: it is faulty, of a type that is not drawn, or past a limit.
type Skipped = shapes.Skipped

// Box is the least and the greatest coordinates of something, in millimetres.
type Box = shapes.Box

// Draw returns the scene of a model.
func Draw(g *graph.Graph) (*Scene, error) { return shapes.Draw(g) }
