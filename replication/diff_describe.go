package replication

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func describe(d *parts.Delta) (rows []PartChange) {
	switch {
	case d.Wrapped:
		return nil
	case d.Before == nil:
		return []PartChange{{Change: Added, Detail: describePart(d.After)}}
	case d.After == nil:
		return []PartChange{{Change: Removed, Detail: describePart(d.Before)}}
	case d.IsRenamed():
		rows = append(rows, describeRenaming(d.Before, d.After))
	}
	rows = slices.Concat(rows, describeQuantities(d), describeUses(d))
	if d.Shape != nil {
		rows = append(rows, describeShape(d.Shape))
	}
	for _, fact := range d.Facts {
		rows = append(rows, describeFact(fact))
	}
	return rows
}

func describePart(part *product.Part) string {
	if part.Name != "" && part.Name != part.Number {
		return part.Name
	}
	if len(part.Parents) == 0 {
		return "at the top"
	}
	return "in " + part.Parents[0].Parent.Label()
}

func describeRenaming(was, now *product.Part) PartChange {
	if was.Number != now.Number {
		return PartChange{Change: Renamed, Detail: "was " + was.Label(), What: "number", Before: text(was.Number), After: text(now.Number)}
	}
	detail := fmt.Sprintf("%q was %q", now.Name, was.Name)
	return PartChange{Change: Renamed, Detail: detail, What: "name", Before: text(was.Name), After: text(now.Name)}
}

// describeQuantities has a row for each assembly that holds more or less of a part.
func describeQuantities(d *parts.Delta) (rows []PartChange) {
	if !slices.ContainsFunc(d.Uses, parts.UseChange.IsRecounted) {
		return nil
	}
	type line struct {
		assembly part21.ID
		unit     string
	}
	totals, names := map[line][2]float64{}, map[line]string{}
	var order []line
	for side, part := range []*product.Part{d.Before, d.After} {
		for _, o := range part.Parents {
			key := line{o.Parent.ID, o.Unit}
			total, known := totals[key]
			if !known {
				order = append(order, key)
			}
			total[side] += o.Quantity
			totals[key], names[key] = total, o.Parent.Label()
		}
	}
	for _, key := range order {
		if before, after := totals[key][0], totals[key][1]; figure(before, 12) != figure(after, 12) {
			rows = append(rows, PartChange{
				Change: Quantity, In: names[key], Unit: key.unit, Before: number(before), After: number(after),
				Detail: fmt.Sprintf("%s → %s in %s", figure(before, 12), strings.TrimSpace(figure(after, 12)+" "+key.unit), names[key]),
			})
		}
	}
	return rows
}

// mostUses bounds the rows for the occurrences of one part.
const mostUses = 20

func describeUses(d *parts.Delta) (rows []PartChange) {
	moved := 0
	for _, use := range d.Uses {
		if use.Moved {
			moved++
		}
		if use.Moved && moved <= mostUses {
			rows = append(rows, describeMotion(use))
		}
		if use.IsRenamed() {
			in := use.Assembly().Label()
			rows = append(rows, PartChange{
				Change: Properties, What: "occurrence name", In: in, Before: text(use.Before.Name), After: text(use.After.Name),
				Detail: fmt.Sprintf("occurrence name %s → %s in %s", cmp.Or(use.Before.Name, "none"), cmp.Or(use.After.Name, "none"), in),
			})
		}
	}
	if moved > mostUses {
		rows = append(rows, PartChange{Change: Moved, Detail: fmt.Sprintf("%d more occurrences", moved-mostUses)})
	}
	return rows
}

func describeMotion(use parts.UseChange) PartChange {
	row := PartChange{Change: Moved, In: use.Assembly().Label(), Unit: "mm", Distance: rounded(use.Motion.Distance, 9)}
	row.Before, row.After = Value{Place: new(use.Before.At.Origin())}, Value{Place: new(use.After.At.Origin())}
	var ways []string
	if row.Distance < 1e-6 {
		row.Distance = 0
	} else {
		ways = append(ways, "by "+figure(row.Distance, 6)+" mm")
	}
	if use.Motion.Turns() {
		row.Angle = rounded(use.Motion.Angle*180/math.Pi, 9)
		ways = append(ways, "turned "+figure(row.Angle, 6)+"°")
	}
	if use.Motion.Deformed {
		ways = append(ways, "mirrored or scaled")
	}
	row.Detail = strings.Join(ways, ", ") + " in " + row.In
	return row
}

func describeShape(change *parts.ShapeChange) PartChange {
	was, now := measuresOf(change.Before.Measure()), measuresOf(change.After.Measure())
	row := PartChange{
		Change: Shape, Before: Value{Shape: &was}, After: Value{Shape: &now}, FacesAdded: change.FacesAdded,
		FacesRemoved: change.FacesRemoved,
	}
	const digits = 5 // what the integrals are good for
	arrow := func(what, before, after, unit string) string {
		if before == after {
			return fmt.Sprintf("%s %s %s as before", what, after, unit)
		}
		return fmt.Sprintf("%s %s → %s %s", what, before, after, unit)
	}
	size := func(m Measures) string {
		return figure(m.Size[0], digits) + " × " + figure(m.Size[1], digits) + " × " + figure(m.Size[2], digits)
	}
	var said []string
	if was.Volume > 0 || now.Volume > 0 {
		said = append(said, arrow("volume", figure(was.Volume, digits), figure(now.Volume, digits), "mm³"))
	} else if was.Area > 0 || now.Area > 0 {
		said = append(said, arrow("area", figure(was.Area, digits), figure(now.Area, digits), "mm²"))
	}
	if size(was) != size(now) {
		said = append(said, arrow("size", size(was), size(now), "mm"))
	}
	switch {
	case change.Doubt:
		said = append(said, "what differs cannot be read, so it may be the same")
	case change.FacesAdded+change.FacesRemoved > 0:
		said = append(said, fmt.Sprintf("faces: %d added, %d removed", change.FacesAdded, change.FacesRemoved))
	default:
		said = append(said, "its edges, curves or bodies differ")
	}
	if was.Inexact || now.Inexact {
		said = append(said, "the measures are inexact")
	}
	row.Detail = strings.Join(said, "; ")
	return row
}

func describeFact(change parts.FactChange) PartChange {
	row := PartChange{Change: Properties, What: change.Name, Unit: cmp.Or(change.After, change.Before).Unit}
	value := func(fact *product.Fact) (Value, string) {
		if fact == nil {
			return Value{}, "none"
		}
		if x, ok := fact.Value.Float(); ok {
			return number(x), strings.TrimSpace(figure(x, 8) + " " + fact.Unit)
		}
		return text(fact.Value.Text()), cmp.Or(fact.Value.Text(), `""`)
	}
	var was, now string
	row.Before, was = value(change.Before)
	row.After, now = value(change.After)
	if row.Before.Number != nil && row.After.Number != nil && change.Before.Unit == row.Unit {
		was = figure(*row.Before.Number, 8)
	}
	row.Detail = fmt.Sprintf("%s %s → %s", change.Name, was, now)
	if change.Elsewhere {
		row.Detail = fmt.Sprintf("%s %s: now in another place", change.Name, now)
	}
	return row
}
