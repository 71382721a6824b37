package api

import (
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
)

// ProbeRequest is a point, in metres.
type ProbeRequest struct {
	Target
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
}

// GroupRequest names a group of a study's mesh.
type GroupRequest struct {
	Target
	Group string `json:"group,omitempty"`
}

// SurfaceRequest asks for the surface of a study's mesh, cut by a plane.
type SurfaceRequest struct {
	Target
	Field string  `json:"field,omitempty" doc:"potential, h, b or energy_density; the regions by default"`
	Axis  int     `json:"axis,omitempty"`
	Cut   float64 `json:"cut" doc:"from 0 to 1: how much of the mesh to keep along the axis"`
}

// StudyRequest is the request of ImportStudy. File is the mesh.
type StudyRequest struct {
	Authored
	Physics string `json:"physics"`
	Design  string `json:"design,omitempty" doc:"the model that the study was made from, in place of the physics file's"`
}

// PhysicsRequest is the request of SetPhysics.
type PhysicsRequest struct {
	Reference
	Text string `json:"text" doc:"a physics file, as YAML or JSON"`
}

// SolveRequest is the request of Solve.
type SolveRequest struct {
	Reference
	As string `json:"as,omitempty" doc:"the own model that gets the result; needed for a partner's study"`
}

// SolveResult is the result of Solve.
type SolveResult struct {
	Committed
	magnetostatics.Solved
}

// Study describes a study.
type Study struct {
	Source
	Nodes       int                    `json:"nodes"`
	Tetrahedra  int                    `json:"tetrahedra"`
	Fields      []string               `json:"fields"`
	Physics     magnetostatics.Physics `json:"physics"`
	DesignState string                 `json:"design_state,omitempty" enum:"current,stale,denied,unreachable" doc:"stale: the design moved"`
}
