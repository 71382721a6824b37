package api

import (
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// PackedVersion describes a version that is sent to an SDAI session.
type PackedVersion struct {
	Source
	Branch   string     `json:"branch"`
	Digest   graph.Hash `json:"digest"`
	Schema   graph.Hash `json:"schema,omitzero"`
	ReadOnly bool       `json:"read_only,omitempty"`
}

// BundleRequest names the sources of an added schema, by its name or their hash.
type BundleRequest struct {
	Name string     `json:"name,omitempty"`
	Hash graph.Hash `json:"hash,omitzero"`
}

// PackedChange is an SDAI session's commit, as a delta from its base.
type PackedChange struct {
	Reference
	Base    int        `json:"base" doc:"0 for a new model"`
	Branch  string     `json:"branch,omitempty"`
	Message string     `json:"message,omitempty"`
	Delta   []byte     `json:"delta"`
	Digest  graph.Hash `json:"digest"`
}
