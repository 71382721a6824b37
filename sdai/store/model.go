package store

import (
	"time"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Main is the branch that every model has.
const Main = "main"

// The tables of models and their history. Blobs stay in the store while a Version or a Pin names them.
const (
	Models   Table[Model]   = "models"   // by ModelID.Key
	Versions Table[Version] = "versions" // by ModelID.VersionKey
	Pins     Table[Pin]     = "pins"     // by a key whose first part says who keeps the pin
)

// ModelID identifies a model.
type ModelID struct {
	Owner string `json:"owner,omitempty"` // empty for the node's own models; else whose model this is a copy of
	Name  string `json:"name"`
}

// Key returns the key of the model, which is also the prefix of its versions' keys.
func (id ModelID) Key() Key { return Key{id.Owner, id.Name} }

// VersionKey returns the key of one of the model's versions.
func (id ModelID) VersionKey(number int) Key { return Key{id.Owner, id.Name, Number(number)} }

// Model is one design: the part of its history that changes.
type Model struct {
	ModelID
	Branches    map[string]int `json:"branches"` // the newest version of each; empty once the model is removed
	Releases    map[string]int `json:"releases,omitempty"`
	LastVersion int            `json:"last_version"`    // numbers are never used twice
	LastID      part21.ID      `json:"last_id"`         // nor are instance ids, on any branch
	Pulled      time.Time      `json:"pulled,omitzero"` // when a copy was last known to be current
}

// Version is an immutable state of a model.
type Version struct {
	Number    int        `json:"number"`
	Parents   []int      `json:"parents,omitempty"` // the first is on the same line of work; a merge has two
	Branch    string     `json:"branch"`
	Message   string     `json:"message,omitempty"`
	Author    string     `json:"author,omitempty"`
	Time      time.Time  `json:"time"`
	Graph     graph.Hash `json:"graph"`
	Schemas   []string   `json:"schemas,omitempty"` // the graph's FILE_SCHEMA
	Instances int        `json:"instances"`
	Products  int        `json:"products"`
	Partial   bool       `json:"partial,omitempty"` // the graph is a view that may leave things out
	Signature []byte     `json:"signature,omitempty"`
	Originals []Original `json:"originals,omitempty"` // the imported files, the one that was named first
}

// Original is a file as it was imported.
type Original struct {
	Name   string     `json:"name"`
	Stream graph.Hash `json:"stream"`
}

// Pin keeps stored data that no version names.
type Pin struct {
	Graphs  []graph.Hash `json:"graphs,omitempty"`
	Streams []graph.Hash `json:"streams,omitempty"`
	Blobs   []graph.Hash `json:"blobs,omitempty"`
}
