package design

import (
	"context"
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// stated is a property of one part.
type stated struct {
	Number float64 `json:"number,omitempty"`
	Text   string  `json:"text,omitempty"`
	Unit   string  `json:"unit,omitempty"`
}

type propertyRequest struct {
	api.Target
	Name string `json:"name"`
}

// measured is an outline with one property of its parts, by their places.
type measured struct {
	outline.Linked
	Values map[int]stated `json:"values"`
}

var readProperty = federation.NewSnapshotReading("property", propertyOf)

func propertyOf(_ context.Context, s *models.Snapshot, request propertyRequest) (m measured, err error) {
	m.Linked, err = s.LinkedOutline(store.Number(s.Version.Number))
	structure := product.Of(s.Graph())
	m.Values = map[int]stated{}
	for place, part := range structure.Parts {
		all := map[string]stated{}
		for _, p := range slices.Backward(structure.Properties(part)) {
			number, _ := p.Value.Float()
			all[p.Name] = stated{number, p.Value.Text(), p.Unit}
		}
		if _, ok := all["mass"]; !ok && all["volume"].Unit == "m3" && all["density"].Unit == "kg/m3" {
			all["mass"] = stated{Number: all["volume"].Number * all["density"].Number, Unit: "kg"}
		}
		if value, ok := all[request.Name]; ok {
			m.Values[place] = value
		}
	}
	return m, err
}

// totaller adds a property up through bills of materials.
type totaller struct {
	name   string
	linked map[string]*outline.Reached[measured]
	totals map[read.PartKey]*subtotal
	unit   *string
	notes  []string
}

type subtotal struct {
	amount        float64
	whole, linked bool // nothing is missing; something below is in another model
}

func (f *facts) total(target api.Target, part, name string) design.Fact {
	top := outline.PartLink{LinkTarget: api.LinkTarget{Ref: target.Ref}}
	t := &totaller{name: name, totals: map[read.PartKey]*subtotal{}}
	measure := func(ctx context.Context, link api.LinkTarget) (m measured, _ []outline.PartLink, err error) {
		ctx, stop := federation.WithPatience(ctx, 0)
		defer stop()
		target, err := f.svc.federation.TargetOf(link, f.asPartner)
		if err == nil && len(link.Size) > 0 {
			m, err = f.svc.measureSize(ctx, f.call, target, link.Size, name)
		} else if err == nil {
			m, err = readProperty.Read(ctx, f.svc.federation, f.call, propertyRequest{target, name})
			if err == nil && (m.Stale || !m.Outline.IsSound()) {
				err = fault.Unreachable.Errorf("its owner does not answer")
			}
		}
		return m, m.Links, err
	}
	t.linked = federation.WalkLinks(f.ctx, []outline.PartLink{top}, measure)
	for _, r := range t.linked {
		if r.Err == nil {
			f.note(r.Model.Source)
		}
	}
	if root := t.linked[api.LinkKey(top.LinkTarget)]; root.Err == nil {
		for place, p := range root.Model.Outline.Parts {
			chosen := part != "" && p.IsCalled(part) || part == "" && slices.Equal(root.Model.Outline.Roots, []int{place})
			if text := root.Model.Values[place].Text; chosen && text != "" {
				return design.Fact{Value: design.Value{Value: express.String(text)}}
			}
		}
	}
	sum := t.model(top.LinkTarget, part)
	fact := design.Fact{Notes: t.notes}
	if t.unit != nil {
		fact.Unit = *t.unit
	}
	if sum.whole {
		fact.Value = design.Number(sum.amount)
	}
	return fact
}

func (svc *Service) measureSize(ctx context.Context, call *op.Call, target api.Target, size []string, name string) (m measured, err error) {
	selected, err := federation.SelectPart.Read(ctx, svc.federation, call, api.SelectRequest{
		Target: target, Class: size[0], Values: size[1:],
	})
	m.Linked, m.Values = federation.OutlineOfSelected(selected), map[int]stated{}
	if amount, ok := selected.Values[name].Float(); ok {
		m.Values[0] = stated{Number: amount, Unit: selected.Units[name]}
		for _, si := range []string{"kg", "m", "m2", "m3"} {
			if converted, err := units.Convert(amount, selected.Units[name], si); err == nil {
				m.Values[0] = stated{Number: converted, Unit: si}
			}
		}
	}
	return m, err
}

func (t *totaller) note(format string, args ...any) {
	const most = 50
	if len(t.notes) < most {
		t.notes = append(t.notes, fmt.Sprintf(format, args...))
	}
}

func (t *totaller) gap(format string, args ...any) subtotal {
	t.note(format, args...)
	return subtotal{}
}

func (t *totaller) model(link api.LinkTarget, part string) subtotal {
	r := t.linked[api.LinkKey(link)]
	if r.Err != nil {
		return t.gap("%s is a gap (%s): %v", link.Ref, api.GapReason(r.Err), r.Err)
	}
	places := r.Model.Outline.Roots
	if part != "" {
		places = []int{slices.IndexFunc(r.Model.Outline.Parts, func(p outline.Part) bool { return p.IsCalled(part) })}
	}
	if len(places) == 0 || places[0] < 0 {
		return t.gap("%s has no part %s", link.Ref, part)
	}
	sum := subtotal{whole: true}
	for _, place := range places {
		next := t.part(r.Model, link, place)
		sum.amount, sum.whole = sum.amount+next.amount, sum.whole && next.whole
	}
	if sum.whole {
		t.note("%s@%d has a %s of %.6g %s", api.WithoutVersion(link.Ref), r.Model.Version, t.name, sum.amount, *t.unit)
	}
	return sum
}

func (t *totaller) part(m measured, from api.LinkTarget, place int) subtotal {
	part := m.Outline.Parts[place]
	key := read.PartKey{Source: m.Source, Size: api.LinkKey(from), ID: part.ID}
	if known := t.totals[key]; known != nil {
		return *known // in a circle, it is still zero and so not whole
	}
	sum := &subtotal{}
	t.totals[key] = sum
	if link := slices.IndexFunc(m.Links, func(l outline.PartLink) bool { return l.ID == part.ID }); link >= 0 {
		*sum = t.model(m.Links[link].LinkTarget, "")
		sum.linked = true
		return *sum
	}
	own, states := m.Values[place]
	states = states && own.Text == ""
	below, notes := subtotal{whole: len(part.Lines) > 0}, len(t.notes)
	for _, line := range part.Lines {
		next := t.part(m, from, line.Part)
		below = subtotal{
			below.amount + line.Quantity*next.amount, below.whole && next.whole && line.Unit == "", below.linked || next.linked,
		}
	}
	if states && t.unit == nil {
		t.unit = &own.Unit
	}
	switch {
	case states && *t.unit != own.Unit:
		t.note("%s gives its %s in %q, and others in %q", part.Label(), t.name, own.Unit, *t.unit)
	case states && !below.linked:
		below, t.notes = subtotal{amount: own.Number, whole: true}, t.notes[:notes]
		*sum = below
	case !states && len(part.Lines) == 0:
		t.note("%s of %s states no %s", part.Label(), m.Model, t.name)
	// A view hides the measures of any assembly that it leaves parts out of.
	case !states && m.Partial:
		t.note("%s of %s is seen through a partial view, so parts of it may be missing", part.Label(), m.Model)
	default:
		*sum = below
	}
	sum.linked = below.linked
	return *sum
}
