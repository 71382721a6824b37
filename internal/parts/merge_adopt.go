package parts

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func hostWins(part21.ID) (guestWins, settled bool) { return false, true }

// Adopt returns the earlier version with only the changes that the later one makes to parts. A part that came back the
// same keeps its instances.
func (c *Comparison) Adopt() *graph.Graph {
	return NewMerger(Compare(c.Before, c.Before, nil), c, c, 0, hostWins).Graph()
}

// Loss is something that another system left out in saving a file, and the parts that had it.
type Loss struct {
	What  string // "number", "name", the name of a fact, or "" for the part itself
	Parts []*product.Part
}

// Losses returns what the later version lacks, and an adoption of it still has.
func (c *Comparison) Losses(adopted *graph.Graph) (losses []Loss) {
	byWhat, structure := map[string][]*product.Part{}, product.Of(adopted)
	for _, d := range c.Deltas {
		kept := structure.Part(d.Part().ID)
		if kept == nil || d.Before == nil || d.Wrapped {
			continue
		}
		for _, what := range lostOf(d, kept, adopted) {
			byWhat[what] = append(byWhat[what], kept)
		}
	}
	for _, what := range slices.Sorted(maps.Keys(byWhat)) {
		losses = append(losses, Loss{what, byWhat[what]})
	}
	return losses
}

func lostOf(d *Delta, kept *product.Part, adopted *graph.Graph) (lost []string) {
	if d.After == nil {
		return []string{""}
	}
	if d.IsRenamed() && kept.Number != d.After.Number {
		lost = append(lost, string(numberLabel))
	}
	if d.IsRenamed() && cmp.Or(kept.Name, d.After.Name) != d.After.Name {
		lost = append(lost, string(nameLabel))
	}
	var stays map[string]bool
	for _, fact := range d.Facts {
		if stays == nil {
			stays = factNames(adopted, kept)
		}
		if fact.After == nil && stays[fact.Name] && !slices.Contains(lost, fact.Name) {
			lost = append(lost, fact.Name)
		}
	}
	return lost
}
