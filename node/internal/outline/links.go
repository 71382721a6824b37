package outline

import (
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// PartLink is a link as it applies to one product of one version.
type PartLink struct {
	ID part21.ID `json:"id"`
	api.LinkTarget
}

// Linked is the outline of a version, with its links.
type Linked struct {
	api.Source
	Outline *Outline   `json:"outline"`
	Links   []PartLink `json:"links,omitempty"`
}

// Reached is what came of reading the target of a link.
type Reached[Model any] struct {
	Model Model
	Err   error
}
