package proposal

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Terms are what a grant closes whatever the model holds there, so that a refusal tells nothing of the model.
type Terms struct {
	Boxes            []part21.ID
	HiddenAttributes []string        // each as TYPE.ATTRIBUTE
	Schema           *express.Schema // may be nil
}

// Refuse refuses a change to a hidden attribute, or to a black box beyond its number, name and places.
func (t Terms) Refuse(seen, revised *graph.Graph) error {
	for _, id := range replication.Compare(seen, revised).Changed {
		was, _ := seen.Get(id)
		now, _ := revised.Get(id)
		for _, name := range t.HiddenAttributes {
			if t.changesAttribute(was, now, name) {
				return fault.Denied.Errorf("the check-in changes %s of #%d, which the grant does not cover", name, id)
			}
		}
	}
	if !slices.ContainsFunc(t.Boxes, func(id part21.ID) bool { return product.Of(seen).Part(id) != nil }) {
		return nil
	}
	asked := parts.CompareAll(seen, revised)
	for _, id := range t.Boxes {
		if d := asked.Delta(id); d != nil && d.Before != nil && changesInside(d) {
			return fault.Denied.Errorf("the check-in removes the black box %s or changes what is in it, which the grant does not cover",
				d.Before.Label())
		}
	}
	return nil
}

func changesInside(box *parts.Delta) bool {
	return box.After == nil || box.Shape != nil || len(box.Facts) > 0 || len(box.After.Children) != len(box.Before.Children)
}

// changesAttribute knows attributes by name. A change to one that a rule names by its position is withheld by Apply.
func (t Terms) changesAttribute(was, now part21.Instance, name string) bool {
	entity, attribute, _ := strings.Cut(name, ".")
	if t.Schema == nil || was.Type() != now.Type() || !express.TypeTest(t.Schema, strings.TrimSpace(entity))(was.Type()) {
		return false
	}
	field := t.Schema.Layout(was.Type()).Field(attribute)
	// Programs differ in how they write that there is no text.
	return field != nil && field.Value(was) != field.Value(now) && !isBlank(field.Value(now))
}

func isBlank(v part21.Value) bool {
	return v.Kind() == part21.KindUnset || v == part21.String("")
}
