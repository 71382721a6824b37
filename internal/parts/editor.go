package parts

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// editor carries parts of a guest over into a host that has the same parts under the same ids. It never changes an
// instance that two parts use: what comes brings its own units and contexts, and what it displaces goes.
type editor struct {
	host, guest *contents
	lastID      part21.ID
	pinned      []int32 // of the host: these stay with all that they use, even if the body that they speak of goes

	// What is wanted, by index.
	unwanted, wanted []int32
	edited           map[int32]part21.Instance // of the host
	placed           []placing
	displaced        map[*product.Occurrence]bool // those of the host that go, or are among placed
	rebodied         map[part21.ID]bool

	removed []bool              // of the host
	copies  map[int32]part21.ID // by the guest's index
	alike   map[int32]bool
	put     []part21.Instance
}

// placing is an occurrence of the result whose place must be written anew.
type placing struct {
	Use
	kept *product.Occurrence // the host's usage, if that stays
	copy int32               // else the guest's, or -1 for a new one
}

func newEditor(host, guest *graph.Graph, lastID part21.ID) *editor {
	return &editor{
		host: readContents(host), guest: readContents(guest), lastID: max(lastID, host.MaxID(), guest.MaxID()),
		edited: map[int32]part21.Instance{}, displaced: map[*product.Occurrence]bool{}, rebodied: map[part21.ID]bool{},
		removed: make([]bool, host.Len()), copies: map[int32]part21.ID{}, alike: map[int32]bool{},
	}
}

func (e *editor) hostAt(index int32) part21.Instance {
	if in, ok := e.edited[index]; ok {
		return in
	}
	return e.host.graph.At(index)
}

func (e *editor) setText(index int32, attribute, text string) {
	e.edited[index] = e.host.with(e.hostAt(index), attribute, part21.String(text))
}

// setLabel gives a part of the host one of the guest's labels.
func (e *editor) setLabel(part *product.Part, l label, text string) {
	records := e.host.records(part)
	if l != revisionLabel {
		e.setText(records[0][0], map[label]string{numberLabel: "id", nameLabel: "name", descriptionLabel: "description"}[l], text)
		return
	}
	for _, formation := range records[1] {
		if e.host.value(e.host.graph.At(formation), "id").Text() == part.Revision {
			e.setText(formation, "id", text)
		}
	}
}

func (e *editor) addPart(part *product.Part) {
	records := e.guest.records(part)
	e.wanted = append(append(e.wanted, slices.Concat(records[:]...)...), e.guest.byPart[part]...)
}

func (e *editor) removePart(part *product.Part) {
	e.unwanted = append(e.unwanted, e.host.byPart[part]...)
	for _, o := range slices.Concat(part.Parents, part.Children) {
		e.removeUse(o)
	}
}

func (e *editor) replaceBody(was, now *product.Part) {
	if !e.rebodied[was.ID] {
		e.rebodied[was.ID] = true
		e.unwanted, e.wanted = append(e.unwanted, e.host.body(was)...), append(e.wanted, e.guest.body(now)...)
	}
}

// replaceStatements takes either group, or both. One that is nil is not there.
func (e *editor) replaceStatements(was, now *statements) {
	if was != nil {
		e.unwanted = append(e.unwanted, was.members...)
	}
	if now != nil {
		e.wanted = append(e.wanted, now.members...)
	}
}

func (e *editor) removeUse(o *product.Occurrence) {
	index, _ := e.host.graph.Index(o.ID)
	e.displaced[o] = true
	e.unwanted = append(append(e.unwanted, index), e.host.byOccurrence[o]...)
}

// putUse adds an occurrence of the guest, in place of one of the host unless that is nil.
func (e *editor) putUse(was *product.Occurrence, now Use) {
	if was != nil && was.Quantity == now.Quantity && was.Unit == now.Unit {
		e.move(was, now)
		return
	}
	if was != nil {
		e.removeUse(was)
	}
	index, _ := e.guest.graph.Index(now.ID)
	if e.guest.is(index, "mapped_item") {
		index = -1
	}
	e.placed = append(e.placed, placing{Use: now, copy: index})
}

// move keeps an occurrence of the host, with all that is said about it, under another name and place.
func (e *editor) move(was *product.Occurrence, now Use) {
	index, _ := e.host.graph.Index(was.ID)
	e.displaced[was] = true
	e.unwanted = append(e.unwanted, e.host.placement(was)...)
	if e.host.is(index, "mapped_item") {
		e.placed = append(e.placed, placing{Use: now, copy: -1})
		return
	}
	if now.Name != was.Name && givenName(now.Occurrence) != givenName(was) {
		e.setText(index, "name", now.Name)
	}
	e.placed = append(e.placed, placing{Use: now, kept: was})
}

// graph returns the host with all that was asked for.
func (e *editor) graph() *graph.Graph {
	e.bringMissingFrames()
	e.keepPlacesOfNewBodies()
	e.remove()
	e.keepPinned()
	e.copyWanted()
	usages := e.addUsages()
	var removed []part21.ID
	var put []part21.Instance
	for index, gone := range e.removed {
		if in, ok := e.edited[int32(index)]; gone {
			removed = append(removed, e.host.graph.At(int32(index)).ID)
		} else if ok {
			put = append(put, in)
		}
	}
	g := e.writePlaces(e.host.graph.Edit(put, removed).Edit(e.put, nil), usages)
	if len(e.wanted) == 0 {
		return g
	}
	return g.WithHeader(WithWiderSchema(g.Header(), e.guest.graph.Header()))
}

// bringMissingFrames takes the guest's representation for a part that has none, and now needs one to place or be placed.
func (e *editor) bringMissingFrames() {
	for _, p := range e.placed {
		for _, id := range []part21.ID{p.Parent.ID, p.Child.ID} {
			was, now := e.host.structure.Part(id), e.guest.structure.Part(id)
			if was != nil && now != nil && len(e.host.structure.Representations(was)) == 0 {
				e.replaceBody(was, now)
			}
		}
	}
}

// keepPlacesOfNewBodies writes again the places that were stated in a representation which goes.
func (e *editor) keepPlacesOfNewBodies() {
	for _, assembly := range e.host.structure.Parts {
		isAffected := func(o *product.Occurrence) bool {
			return !e.displaced[o] && (e.rebodied[assembly.ID] || e.rebodied[o.Child.ID])
		}
		if !slices.ContainsFunc(assembly.Children, isAffected) {
			continue
		}
		for i, at := range shapes.Of(e.host.graph).Placements(assembly) {
			if o := assembly.Children[i]; isAffected(o) {
				e.move(o, Use{o, at})
			}
		}
	}
}

// WithWiderSchema returns a header that names another's schema, if that is a later protocol than its own.
func WithWiderSchema(own, other part21.Header) part21.Header {
	rank := func(h part21.Header) int {
		name := strings.ToUpper(strings.Join(h.Schemas(), " "))
		return slices.IndexFunc([]string{"CONFIG_CONTROL", "AUTOMOTIVE", "AP203", "AP242"}, func(word string) bool {
			return strings.Contains(name, word)
		})
	}
	isSchema := func(r part21.Record) bool { return r.Name == "FILE_SCHEMA" }
	if rank(own) >= 0 && rank(other) > rank(own) {
		own.Entities = slices.Clone(own.Entities)
		own.Entities[slices.IndexFunc(own.Entities, isSchema)] = other.Entities[slices.IndexFunc(other.Entities, isSchema)]
	}
	return own
}
