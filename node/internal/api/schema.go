package api

import (
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// AddSchemaRequest names files that are compiled together. Supply them by WithFiles.
type AddSchemaRequest struct {
	Files []string `json:"files"`
}

// AddedSchema describes a schema that the node has.
type AddedSchema struct {
	express.Summary
	Hash    graph.Hash `json:"hash,omitzero"`
	BuiltIn bool       `json:"built_in,omitempty"`
}

// ShowSchemaRequest is the request of ShowSchema.
type ShowSchemaRequest struct {
	Name        string `json:"name"`
	Declaration string `json:"declaration,omitempty" doc:"an entity, type, function or rule"`
}

// SchemaText is the result of ShowSchema.
type SchemaText struct {
	express.Summary
	Text string `json:"text"`
}
