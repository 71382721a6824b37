package outline

import (
	"fmt"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// PartLink is a link as it applies to one product of one version.
type PartLink struct {
	ID part21.ID `json:"id"`
	api.LinkTarget
}

// GoneLink is a link whose part a version no longer has. Only the owner is told of it.
type GoneLink struct {
	Part  string
	ID    part21.ID
	Ref   string
	Above []part21.ID // the assemblies that held the part, if they are known
}

// Describe says what is missing from a version, and what to do.
func (l GoneLink) Describe(in api.Source) string {
	id := Part{ID: l.ID}.IDName()
	name := id
	if l.Part != id {
		name = fmt.Sprintf("%s (%s)", l.Part, id)
	}
	return fmt.Sprintf("%s@%d no longer has the part %s, which is linked to %s: bring it back, or run \"stepmesh unlink %[1]s '%[5]s'\"",
		in.Model, in.Version, name, l.Ref, id)
}

// Linked is the outline of a version, with its links.
type Linked struct {
	api.Source
	Outline *Outline   `json:"outline"`
	Links   []PartLink `json:"links,omitempty"`
	Gone    []GoneLink `json:"-"`
}

// Reached is what came of reading the target of a link.
type Reached[Model any] struct {
	Model Model
	Err   error
}
