package generate

import (
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// The measures of a diagram, in pixels.
const (
	letterWidth = 7.3
	boxHeight   = 26
	rowHeight   = 34
	indent      = 36
	maxEntities = 400
)

// diagram draws each entity on a row of its own, below its supertype and indented, with its attributes to the right.
// No two lines cross, however large the schema: an entity that is drawn elsewhere is a rounded page reference.
type diagram struct {
	strings.Builder
	shown, drawn map[*express.Entity]bool
	order        []*express.Entity
	width, y     float64
}

// Diagram returns EXPRESS-G as SVG, for some entities with their supertypes, subtypes and the entities that they refer
// to, or with none for the whole schema.
func Diagram(schema *express.Schema, entityNames []string) ([]byte, error) {
	entities, err := chosen(schema, entityNames)
	if err != nil {
		return nil, err
	}
	around := slices.Clone(entities)
	for _, e := range entities {
		around = append(around, e.Subtypes...)
		for _, a := range e.Explicit {
			if target := innermost(a.Type).Entity; target != nil {
				around = append(around, target)
			}
		}
	}
	d := &diagram{shown: map[*express.Entity]bool{}, drawn: map[*express.Entity]bool{}, order: withSupertypes(around), y: 20}
	if len(d.order) > maxEntities {
		return nil, fault.Limit.Errorf("a diagram of %d entities is unreadable: choose some with --entity", len(d.order))
	}
	for _, e := range d.order {
		d.shown[e] = true
	}
	for _, e := range d.order {
		if len(e.Supertypes) == 0 {
			d.entity(e, 20)
			d.y += rowHeight / 2
		}
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" font-family="monospace" font-size="12">`+
		"\n<title>%s</title>\n"+`<style>rect,path,circle{stroke:#1c2430;fill:#fff}path{fill:none}.dashed{stroke-dasharray:5 3}.thick{stroke-width:3}</style>`+
		`<rect width="100%%" height="100%%" style="stroke:none"/>`+"\n%s</svg>\n", d.width+20, d.y+10, html.EscapeString(schema.Name), d.String()), nil
}

func innermost(t *express.Type) *express.Type {
	for t.Element != nil {
		t = t.Element
	}
	return t
}

func textWidth(text string) float64 { return float64(len(text))*letterWidth + 20 }

func (d *diagram) text(x, y float64, text string) {
	fmt.Fprintf(d, `<text x="%.0f" y="%.0f">%s</text>`+"\n", x, y, html.EscapeString(text))
}

func (d *diagram) box(x float64, text, class string, rounded bool) (right float64) {
	radius := map[bool]int{true: boxHeight / 2}[rounded]
	fmt.Fprintf(d, `<rect x="%.0f" y="%.0f" width="%.0f" height="%d" rx="%d" class="%s"/>`, x, d.y, textWidth(text), boxHeight, radius, class)
	d.text(x+10, d.y+17, text)
	d.width = max(d.width, x+textWidth(text))
	return x + textWidth(text)
}

// link draws from a point down to the row in hand and across to x, and ends in a circle.
func (d *diagram) link(fromX, fromY, x float64, class string) {
	y := d.y + boxHeight/2
	fmt.Fprintf(d, `<path d="M%.0f %.0fV%.0fH%.0f" class="%s"/><circle cx="%.0f" cy="%.0f" r="4"/>`, fromX, fromY, y, x-8, class, x-4, y)
}

func (d *diagram) entity(e *express.Entity, x float64) {
	top, name := d.y, e.Name
	if d.drawn[e] {
		d.box(x, name, "", true)
		d.y += rowHeight
		return
	} else if d.drawn[e] = true; e.Abstract {
		name = "(ABS) " + name
	}
	right := d.box(x, name, "", false)
	attributes := slices.Concat(e.Explicit, e.Derived, e.Inverse)
	for i, a := range attributes {
		if i == 0 {
			fmt.Fprintf(d, `<path d="M%.0f %.0fh16"/>`, right, top+boxHeight/2)
		}
		d.attribute(a, right+16, top+boxHeight/2)
	}
	d.y = max(d.y, top+rowHeight)
	if e.SupertypeOf != nil && slices.ContainsFunc(e.Subtypes, func(s *express.Entity) bool { return d.shown[s] }) {
		d.text(x+18, top+boxHeight+13, map[express.SupertypeOp]string{express.OneOf: "1", express.And: "&"}[e.SupertypeOf.Op])
	}
	for _, subtype := range d.order {
		if slices.Contains(subtype.Supertypes, e) {
			d.link(x+12, top+boxHeight, x+indent, "thick")
			d.entity(subtype, x+indent)
		}
	}
}

func (d *diagram) attribute(a *express.Attribute, x, y float64) {
	label := [...]string{express.Derived: "(DER) ", express.Inverse: "(INV) "}[a.Kind] + a.Name
	if a.Redeclares != nil {
		label = "(RT) " + label
	}
	for t := a.Type; t.Element != nil; t = t.Element {
		label += fmt.Sprintf(" %c[%s:%s]", t.Kind.String()[0], t.Lower, t.Upper)
	}
	left, target := x+textWidth(label)+8, innermost(a.Type)
	d.link(x, y, left, map[bool]string{true: "dashed"}[a.Optional])
	d.text(x+8, d.y+9, label)
	class := map[bool]string{true: "dashed"}[target.Kind == express.TypeDefined]
	right := d.box(left, target.String(), class, target.Kind == express.TypeEntity)
	// A bar marks a select on the left, and an enumeration or a simple type on the right.
	if kind := target.Base().Kind; kind == express.TypeSelect {
		fmt.Fprintf(d, `<path d="M%.0f %.0fv%d" class="dashed"/>`, left+5, d.y, boxHeight)
	} else if kind == express.TypeEnumeration || target.Kind < express.TypeArray {
		fmt.Fprintf(d, `<path d="M%.0f %.0fv%d" class="%s"/>`, right-5, d.y, boxHeight, class)
	}
	d.y += rowHeight
}
