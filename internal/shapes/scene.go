package shapes

import (
	"context"
	"fmt"
	"iter"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// The limits on one scene.
const (
	maxSceneWork = 600_000_000
	maxPlaced    = 1_000_000
)

// Scene is the parts of a model, each drawn once, and every place where one stands.
type Scene struct {
	Shapes []Shape // one for each of product.Structure.Parts
	Placed []Placed

	ctx context.Context // of the call that drew it, or nil
}

// Placed is one part in one place. A part comes after the assembly that holds it.
type Placed struct {
	Part   int // among the shapes
	Parent int // among the placed, or -1
	frame  frame
}

// Matrix returns the part's x, y and z axes and its origin in the scene, in millimetres.
func (p Placed) Matrix() (m [12]float64) {
	for i, column := range []vec{p.frame.x, p.frame.y, p.frame.z, p.frame.origin} {
		copy(m[3*i:], column[:])
	}
	return m
}

// Draw returns the scene of a model.
func Draw(g *graph.Graph) (*Scene, error) { return DrawContext(context.Background(), g) }

// DrawContext is Draw within a call's time and memory. So is the scene's WriteSVG.
func DrawContext(ctx context.Context, g *graph.Graph) (*Scene, error) {
	if err := memory.Reserve(ctx, graphsize.ToRead(g.Len())); err != nil {
		return nil, err
	}
	model, work := Of(g), &budget{maxSceneWork}
	structure, room := model.structure, newRoom(ctx, g, work)
	w := &walker{reader: newReader(g, work), model: model, room: room}
	s := &Scene{Shapes: make([]Shape, len(structure.Parts)), ctx: ctx}
	places, frames := map[*product.Part]int{}, map[*product.Occurrence]frame{}
	for place, part := range structure.Parts {
		for i, placement := range model.Placements(part) {
			frames[part.Children[i]] = placement.frame
		}
		places[part] = place
		w.visit = (&drawer{reader: &w.reader, room: room, shape: &s.Shapes[place], edges: map[scopedID][]vec{}}).draw
		w.part(part)
		if room.err != nil {
			return nil, room.err
		}
	}
	for _, root := range structure.Roots() {
		s.Placed = append(s.Placed, Placed{places[root], -1, identity})
	}
	for i := 0; i < len(s.Placed); i++ {
		children := structure.Parts[s.Placed[i].Part].Children
		if err := room.meter.Add(placedBytes * int64(len(children))); err != nil {
			return nil, err
		}
		for _, o := range children {
			if !s.isWithin(i, places[o.Child]) {
				s.Placed = append(s.Placed, Placed{places[o.Child], i, s.Placed[i].frame.after(frames[o])})
			}
		}
		if len(s.Placed) > maxPlaced {
			return nil, fault.Limit.Errorf("the assembly places more than %d parts: draw a part of it", maxPlaced)
		}
	}
	return s, nil
}

func (s *Scene) context() context.Context {
	if s.ctx == nil {
		return context.Background()
	}
	return s.ctx
}

// placedPoints counts the points of the scene, in every place where they stand.
func (s *Scene) placedPoints() (points int) {
	for _, placed := range s.Placed {
		shape := &s.Shapes[placed.Part]
		points += len(shape.Edges) / 3
		for _, mesh := range shape.Meshes {
			points += len(mesh.Points) / 3
		}
	}
	return points
}

func (s *Scene) isWithin(placed, part int) bool {
	for placed >= 0 && s.Placed[placed].Part != part {
		placed = s.Placed[placed].Parent
	}
	return placed >= 0
}

func (s *Scene) placedShapes(view frame) iter.Seq2[*Shape, frame] {
	return func(yield func(*Shape, frame) bool) {
		for _, placed := range s.Placed {
			if s.context().Err() != nil {
				return
			}
			if shape := &s.Shapes[placed.Part]; !shape.empty() && !yield(shape, view.after(placed.frame)) {
				return
			}
		}
	}
}

func (s *Scene) box(view frame, withFaces bool) (Box, bool) {
	box := emptyBox()
	for shape, placement := range s.placedShapes(view) {
		all := [][]float32{shape.Edges}
		for _, mesh := range shape.Meshes {
			if withFaces || len(shape.Edges) == 0 {
				all = append(all, mesh.Points)
			}
		}
		for _, coordinates := range all {
			for i := range len(coordinates) / 3 {
				box.include(placement.place(shape.point(coordinates, i)))
			}
		}
	}
	return box, box.Min[0] <= box.Max[0]
}

// Bounds returns the box around the scene's edges, and whether there are any.
func (s *Scene) Bounds() (Box, bool) { return s.box(identity, false) }

// Skipped counts what could not be drawn, once for each part.
func (s *Scene) Skipped() (all Skipped) {
	for _, shape := range s.Shapes {
		all.add(shape.Skipped)
	}
	return all
}

func (s Skipped) String() string {
	return fmt.Sprintf("%d edges, %d faces and %d other items", s.Edges, s.Faces, s.Other)
}
