package api

import (
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// SceneRequest asks for a version as lines and triangles.
type SceneRequest struct {
	Target
	Deep bool `json:"deep,omitempty" doc:"with the linked models that can be had"`
}

// SceneMesh is triangles of one colour. Its arrays are little-endian: 32-bit floats for points, bytes for normals, and
// 32-bit indexes for triangles.
type SceneMesh struct {
	Colour    string `json:"colour,omitempty"`
	Points    []byte `json:"points"`
	Normals   []byte `json:"normals"`
	Triangles []byte `json:"triangles"`
}

// SceneShape is one part, in its own frame.
type SceneShape struct {
	ID     part21.ID   `json:"id"`
	Part   string      `json:"part"`
	Origin [3]float64  `json:"origin"`
	Edges  []byte      `json:"edges"`
	Meshes []SceneMesh `json:"meshes"`
}

// SceneBody is one occurrence of a shape.
type SceneBody struct {
	Shape     int         `json:"shape"`
	Parent    int         `json:"parent" doc:"the body of its assembly, or -1"`
	Placement [12]float64 `json:"placement"`
}

// SceneResult is what the console draws.
type SceneResult struct {
	Source
	Shapes  []SceneShape     `json:"shapes"`
	Bodies  []SceneBody      `json:"bodies"`
	Skipped geometry.Skipped `json:"skipped"`
}
