package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// facts reads what a design takes from other models, each under the asker's own grant.
type facts struct {
	*call
	ctx       context.Context
	asPartner string
	objects   map[string]*design.Object // nil while one is being worked out
	versions  map[string]int            // of every model that was read
}

func (c *call) newFacts(ctx context.Context, asPartner string) *facts {
	return &facts{c, ctx, asPartner, map[string]*design.Object{}, map[string]int{}}
}

func (f *facts) note(source Source) {
	f.versions[ref{source.Owner, source.Model, ""}.String()] = source.Version
}

func (f *facts) objectOf(s *snapshot) (*design.Object, error) {
	d, err := design.Of(s.graph)
	if err != nil {
		return nil, err
	} else if !s.version.Partial && !s.isCopy() {
		d.ForOwner()
	}
	return d.Instantiate(f.read)
}

func (f *facts) object(target Target) (*design.Object, Source, error) {
	s, source, err := f.fetch(f.ctx, target)
	if err != nil {
		return nil, source, err
	}
	f.note(source)
	object, err := f.objectOf(s)
	return object, source, err
}

func (f *facts) read(of design.Outside, name string) (fact design.Fact) {
	f.awayFromLock(func() { fact = f.readUnlocked(of, name) })
	return fact
}

func (f *facts) readUnlocked(of design.Outside, name string) design.Fact {
	target, err := f.targetOf(LinkTarget{Ref: of.Ref}, f.asPartner)
	if err == nil && of.Assembly {
		return f.total(target, of.Part, name)
	}
	object, known := f.objects[of.Ref]
	if !known && err == nil {
		f.objects[of.Ref] = nil
		object, _, err = f.object(target)
		f.objects[of.Ref] = object
	}
	if object == nil {
		return design.Fact{Notes: []string{fmt.Sprintf("%s: %v", of.Ref, cmp.Or(err, fault.Invalid.Errorf("it cannot be had, or reuses itself")))}}
	}
	return object.Fact(name)
}

// stated is a property of one part.
type stated struct {
	Number float64 `json:"number,omitempty"`
	Text   string  `json:"text,omitempty"`
	Unit   string  `json:"unit,omitempty"`
}

type propertyRequest struct {
	Target
	Name string `json:"name"`
}

// measured is an outline with one property of its parts, by their places.
type measured struct {
	outlined
	Values map[int]stated `json:"values"`
}

var readProperty = defineReading("property", func(s *snapshot, ctx context.Context, request propertyRequest) (m measured, err error) {
	m.outlined, err = readOutline.run(ctx, s.history, store.Number(s.version.Number), Target{})
	structure := product.Of(s.graph)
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
})

// totaller adds a property up through bills of materials.
type totaller struct {
	name   string
	linked map[string]*reached[measured]
	totals map[bomKey]*subtotal
	unit   *string
	notes  []string
}

type subtotal struct {
	amount        float64
	whole, linked bool // nothing is missing; something below is in another model
}

func (f *facts) total(target Target, part, name string) design.Fact {
	top := partLink{LinkTarget: LinkTarget{Ref: target.Ref}}
	t := &totaller{name: name, totals: map[bomKey]*subtotal{}}
	t.linked = walkLinks(f.ctx, []partLink{top}, func(ctx context.Context, link LinkTarget) (m measured, _ []partLink, err error) {
		ctx, stop := withPatience(ctx, 0)
		defer stop()
		target, err := f.targetOf(link, f.asPartner)
		if err == nil && len(link.Size) > 0 {
			m, err = f.measureSize(ctx, target, link.Size, name)
		} else if err == nil {
			if m, err = readProperty.read(f.call, ctx, propertyRequest{target, name}); err == nil && (m.Stale || !m.Outline.isSound()) {
				err = fault.Unreachable.Errorf("its owner does not answer")
			}
		}
		return m, m.Links, err
	})
	for _, r := range t.linked {
		if r.err == nil {
			f.note(r.model.Source)
		}
	}
	if root := t.linked[top.key()]; root.err == nil {
		for place, p := range root.model.Outline.Parts {
			chosen := part != "" && p.isCalled(part) || part == "" && slices.Equal(root.model.Outline.Roots, []int{place})
			if text := root.model.Values[place].Text; chosen && text != "" {
				return design.Fact{Value: design.Value{Value: express.String(text)}}
			}
		}
	}
	sum := t.model(top.LinkTarget, part)
	fact := design.Fact{Unit: *cmp.Or(t.unit, new("")), Notes: t.notes}
	if sum.whole {
		fact.Value = design.Number(sum.amount)
	}
	return fact
}

func (c *call) measureSize(ctx context.Context, target Target, size []string, name string) (m measured, err error) {
	selected, err := selectSize.read(c, ctx, SelectRequest{Target: target, Class: size[0], Values: size[1:]})
	m.outlined, m.Values = outlineOfSelected(selected), map[int]stated{}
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

func (t *totaller) model(link LinkTarget, part string) subtotal {
	r := t.linked[link.key()]
	if r.err != nil {
		return t.gap("%s is a gap (%s): %v", link.Ref, gapReason(r.err), r.err)
	}
	places := r.model.Outline.Roots
	if part != "" {
		places = []int{slices.IndexFunc(r.model.Outline.Parts, func(p outlinePart) bool { return p.isCalled(part) })}
	}
	if len(places) == 0 || places[0] < 0 {
		return t.gap("%s has no part %s", link.Ref, part)
	}
	sum := subtotal{whole: true}
	for _, place := range places {
		next := t.part(r.model, link, place)
		sum.amount, sum.whole = sum.amount+next.amount, sum.whole && next.whole
	}
	if sum.whole {
		t.note("%s@%d has a %s of %.6g %s", withoutVersion(link.Ref), r.model.Version, t.name, sum.amount, *t.unit)
	}
	return sum
}

func (t *totaller) part(m measured, from LinkTarget, place int) subtotal {
	part := m.Outline.Parts[place]
	key := bomKey{m.Source, from.key(), part.ID}
	if known := t.totals[key]; known != nil {
		return *known // in a circle, it is still zero and so not whole
	}
	sum := &subtotal{}
	t.totals[key] = sum
	if link := slices.IndexFunc(m.Links, func(l partLink) bool { return l.ID == part.ID }); link >= 0 {
		*sum = t.model(m.Links[link].LinkTarget, "")
		sum.linked = true
		return *sum
	}
	own, states := m.Values[place]
	states = states && own.Text == ""
	below, notes := subtotal{whole: len(part.Lines) > 0}, len(t.notes)
	for _, line := range part.Lines {
		next := t.part(m, from, line.Part)
		below = subtotal{below.amount + line.Quantity*next.amount, below.whole && next.whole && line.Unit == "", below.linked || next.linked}
	}
	t.unit = cmp.Or(t.unit, map[bool]*string{true: &own.Unit}[states])
	switch {
	case states && *t.unit != own.Unit:
		t.note("%s gives its %s in %q, and others in %q", part.label(), t.name, own.Unit, *t.unit)
	case states && !below.linked:
		below, t.notes = subtotal{amount: own.Number, whole: true}, t.notes[:notes]
		*sum = below
	case !states && len(part.Lines) == 0:
		t.note("%s of %s states no %s", part.label(), m.Model, t.name)
	// A view hides the measures of any assembly that it leaves parts out of.
	case !states && m.Partial:
		t.note("%s of %s is seen through a partial view, so parts of it may be missing", part.label(), m.Model)
	default:
		*sum = below
	}
	sum.linked = below.linked
	return *sum
}
