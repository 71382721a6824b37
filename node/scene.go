package node

import (
	"context"
	"encoding/binary"

	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var _ = define(spec{name: "scene", route: "GET /scene", summary: "Read a version as lines and triangles", role: reader}, (*call).scene)

type sceneRequest struct {
	Target
	Deep bool `json:"deep,omitempty" doc:"with the linked models that can be had"`
}

// The arrays of a scene are little-endian: 32-bit floats for points, bytes for normals, 32-bit indexes for triangles.
type sceneMesh struct {
	Colour    string `json:"colour,omitempty"`
	Points    []byte `json:"points"`
	Normals   []byte `json:"normals"`
	Triangles []byte `json:"triangles"`
}

type sceneShape struct {
	ID     part21.ID   `json:"id"`
	Part   string      `json:"part"`
	Origin [3]float64  `json:"origin"`
	Edges  []byte      `json:"edges"`
	Meshes []sceneMesh `json:"meshes"`
}

type sceneBody struct {
	Shape     int         `json:"shape"`
	Parent    int         `json:"parent" doc:"the body of its assembly, or -1"`
	Placement [12]float64 `json:"placement"`
}

type sceneResult struct {
	Source
	Shapes  []sceneShape     `json:"shapes"`
	Bodies  []sceneBody      `json:"bodies"`
	Skipped geometry.Skipped `json:"skipped"`
}

func packed[N float32 | int8 | uint32](numbers []N) []byte {
	data, _ := binary.Append([]byte{}, binary.LittleEndian, numbers) // they have a fixed size
	return data
}

func (c *call) scene(ctx context.Context, request sceneRequest) (result sceneResult, err error) {
	s, source, err := c.fetch(ctx, request.Target)
	if err != nil {
		return result, err
	}
	g := s.graph
	if request.Deep {
		if g, err = c.assemble(ctx, s, request.AsPartner, true); err != nil {
			return result, err
		}
	}
	scene, err := geometry.Draw(g)
	if err != nil {
		return result, err
	}
	result = sceneResult{source, []sceneShape{}, []sceneBody{}, scene.Skipped()}
	for i, shape := range scene.Shapes {
		part := product.Of(g).Parts[i]
		next := sceneShape{part.ID, part.Number, shape.Origin, packed(shape.Edges), []sceneMesh{}}
		for _, mesh := range shape.Meshes {
			next.Meshes = append(next.Meshes, sceneMesh{mesh.Colour, packed(mesh.Points), packed(mesh.Normals), packed(mesh.Triangles)})
		}
		result.Shapes = append(result.Shapes, next)
	}
	for _, placed := range scene.Placed {
		result.Bodies = append(result.Bodies, sceneBody{placed.Part, placed.Parent, placed.Matrix()})
	}
	return result, nil
}
