package read

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func packed[N float32 | int8 | uint32](numbers []N) []byte {
	data, _ := binary.Append([]byte{}, binary.LittleEndian, numbers) // they have a fixed size
	return data
}

// Scene returns a graph as lines and triangles.
func Scene(ctx context.Context, source api.Source, g *graph.Graph) (result api.SceneResult, err error) {
	scene, err := shapes.DrawContext(ctx, g)
	if err != nil {
		return result, err
	}
	result = api.SceneResult{Source: source, Shapes: []api.SceneShape{}, Bodies: []api.SceneBody{}, Skipped: scene.Skipped()}
	for i, shape := range scene.Shapes {
		part := product.Of(g).Parts[i]
		next := api.SceneShape{ID: part.ID, Part: part.Number, Origin: shape.Origin, Edges: packed(shape.Edges), Meshes: []api.SceneMesh{}}
		for _, mesh := range shape.Meshes {
			next.Meshes = append(next.Meshes, api.SceneMesh{
				Colour: mesh.Colour, Points: packed(mesh.Points), Normals: packed(mesh.Normals), Triangles: packed(mesh.Triangles),
			})
		}
		result.Shapes = append(result.Shapes, next)
	}
	result.Bodies = slices.Grow(result.Bodies, len(scene.Placed))
	for _, placed := range scene.Placed {
		result.Bodies = append(result.Bodies, api.SceneBody{Shape: placed.Part, Parent: placed.Parent, Placement: placed.Matrix()})
	}
	return result, nil
}
