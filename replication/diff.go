package replication

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The kinds of PartChange.
const (
	Added      = "added"
	Removed    = "removed"
	Renamed    = "renamed"
	Quantity   = "quantity"
	Moved      = "moved"
	Shape      = "shape"
	Properties = "properties"
	Rewritten  = "rewritten" // its instances differ, and nothing that they mean does
)

// PartChange is one way in which one part changed.
type PartChange struct {
	Part   string    `json:"part"`
	ID     part21.ID `json:"id"`
	Change string    `json:"change" enum:"added,removed,renamed,quantity,moved,shape,properties,rewritten"`
	Detail string    `json:"detail,omitempty"`

	What   string `json:"what,omitempty" doc:"the property that changed"`
	In     string `json:"in,omitempty" doc:"the assembly that holds the occurrence"`
	Before Value  `json:"before,omitzero"`
	After  Value  `json:"after,omitzero"`
	Unit   string `json:"unit,omitempty"`

	Distance     float64 `json:"distance,omitempty" doc:"how far the occurrence moved, in mm"`
	Angle        float64 `json:"angle,omitempty" doc:"how far it turned, in degrees"`
	FacesAdded   int     `json:"faces_added,omitempty"`
	FacesRemoved int     `json:"faces_removed,omitempty"`
}

// DiffParts says in an engineer's words how two versions with stable ids differ.
func DiffParts(a, b *graph.Graph, changes Changes) []PartChange {
	return slices.DeleteFunc(DiffAllParts(a, b, changes), func(c PartChange) bool { return c.Change == Rewritten })
}

// DiffAllParts is DiffParts, with the parts that were only rewritten at the end.
func DiffAllParts(a, b *graph.Graph, changes Changes) []PartChange {
	found := []PartChange{}
	if changes.Empty() {
		return found
	}
	var rewritten []PartChange
	comparison := compareParts(a, b, changes)
	comparison.MeasureChanged()
	for _, d := range comparison.Deltas {
		if comparison.IsStock(d) && (d.Before == nil || d.After == nil) {
			continue // the part that is made from it has another material
		}
		rows := describe(d)
		for i := range rows {
			rows[i].Part, rows[i].ID = d.Part().Label(), d.Part().ID
		}
		found = append(found, rows...)
		if len(rows) == 0 && d.Touched && !d.Wrapped {
			rewritten = append(rewritten, PartChange{
				Part: d.Part().Label(), ID: d.Part().ID, Change: Rewritten, Detail: "nothing but its instances",
			})
		}
	}
	return append(found, rewritten...)
}
