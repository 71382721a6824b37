package design

import (
	"context"
	"fmt"
	"slices"
	"time"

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

	// Part asks which part had this number at the time Since.
	Part  string    `json:"part,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

// measured is an outline with one property of its parts, by their places.
type measured struct {
	outline.Linked
	Values map[int]stated `json:"values"`
	Chosen *int           `json:"chosen,omitempty"` // the place of the part that was asked for, or -1; an older owner does not say
}

// placesOf returns the place of the part that was asked for, if it is there, or with no part those of the roots.
func (m measured) placesOf(part string) []int {
	if part == "" {
		return m.Outline.Roots
	}
	place := slices.IndexFunc(m.Outline.Parts, func(p outline.Part) bool { return p.IsCalled(part) })
	if m.Chosen != nil {
		place = *m.Chosen
	}
	if place < 0 || place >= len(m.Outline.Parts) {
		return nil
	}
	return []int{place}
}

// goneBelow returns a link whose part was in an assembly, or may have been.
func (m measured) goneBelow(assembly outline.Part) (outline.GoneLink, bool) {
	for _, link := range m.Gone {
		if slices.Contains(link.Above, assembly.ID) || len(link.Above) == 0 && len(assembly.Lines) > 0 {
			return link, true
		}
	}
	return outline.GoneLink{}, false
}

var readProperty = federation.NewSnapshotReading("property", propertyOf)

func propertyOf(_ context.Context, s *models.Snapshot, request propertyRequest) (m measured, err error) {
	m.Linked, err = s.LinkedOutline(store.Number(s.Version.Number))
	if err != nil {
		return m, err
	}
	if request.Part != "" {
		id, found, err := s.PartOnceCalled(s.Version, request.Part, request.Since)
		if err != nil {
			return m, err
		}
		m.Chosen = new(slices.IndexFunc(m.Outline.Parts, func(p outline.Part) bool { return found && p.ID == id }))
	}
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
	return m, nil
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

// measure reads a property of the parts that a link leads to.
func (f *facts) measure(ctx context.Context, link api.LinkTarget, request propertyRequest) (m measured, err error) {
	ctx, stop := federation.WithPatience(ctx, 0)
	defer stop()
	if request.Target, err = f.svc.federation.TargetOf(link, f.asPartner); err != nil {
		return m, err
	}
	if len(link.Size) > 0 {
		return f.svc.measureSize(ctx, f.call, request.Target, link.Size, request.Name)
	}
	m, err = readProperty.Read(ctx, f.svc.federation, f.call, request)
	if err == nil && (m.Stale || !m.Outline.IsSound()) {
		err = fault.Unreachable.Errorf("its owner does not answer")
	}
	return m, err
}

func (f *facts) total(request propertyRequest) design.Fact {
	top, part := outline.PartLink{LinkTarget: api.LinkTarget{Ref: request.Ref}}, request.Part
	t := &totaller{name: request.Name, totals: map[read.PartKey]*subtotal{}}
	measure := func(ctx context.Context, link api.LinkTarget) (measured, []outline.PartLink, error) {
		asked := propertyRequest{Name: request.Name}
		if api.LinkKey(link) == request.Ref {
			asked = request
		}
		m, err := f.measure(ctx, link, asked)
		return m, m.Links, err
	}
	t.linked = federation.WalkLinks(f.ctx, []outline.PartLink{top}, measure)
	for _, r := range t.linked {
		if r.Err == nil {
			f.note(r.Model.Source)
		}
	}
	if root := t.linked[api.LinkKey(top.LinkTarget)]; root.Err == nil {
		if places := root.Model.placesOf(part); len(places) == 1 && root.Model.Values[places[0]].Text != "" {
			return design.Fact{Value: design.Value{Value: express.String(root.Model.Values[places[0]].Text)}}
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
	if part == "" && len(r.Model.Gone) > 0 {
		return t.gap("%s", r.Model.Gone[0].Describe(r.Model.Source))
	}
	places := r.Model.placesOf(part)
	if len(places) == 0 {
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
	if link, gone := m.goneBelow(part); gone {
		t.note("%s", link.Describe(m.Source))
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
