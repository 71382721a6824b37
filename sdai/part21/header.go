package part21

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// Header is all that a file holds besides its instances.
type Header struct {
	Entities   []Record // the HEADER section: FILE_DESCRIPTION, FILE_NAME, FILE_SCHEMA and any others
	Anchors    []Anchor
	References []Reference
	Sections   []Section // empty for a file with one plain DATA section
}

// Anchor is an entry of an edition 3 ANCHOR section: <Name>=Value{tag:value}.
type Anchor struct {
	Name  string
	Value Value
	Tags  []Tag
}

// Tag is a named value attached to an Anchor.
type Tag struct {
	Name  string
	Value Value
}

// Reference is an entry of an edition 3 REFERENCE section: a name whose instance or value lives in another file.
type Reference struct {
	Name Value // a KindRef or a KindName
	URI  string
}

// Section is one of several DATA sections. An instance that no section lists belongs to the first.
type Section struct {
	Params  Value // the list after DATA, or unset
	Members []ID  // ascending
}

// NewHeader returns the smallest legal header for a file on the given schemas.
func NewHeader(schemas ...string) Header {
	none, noList := String(""), List(String(""))
	return Header{Entities: []Record{
		NewRecord("FILE_DESCRIPTION", noList, String("2;1")),
		NewRecord("FILE_NAME", none, none, noList, noList, String("stepmesh"), none, none),
		NewRecord("FILE_SCHEMA", ListOf(schemas, String)),
	}}
}

// Schemas returns the entries of FILE_SCHEMA as written, with any object identifier.
func (h Header) Schemas() []string {
	var names []string
	for _, entity := range h.Entities {
		if entity.Name == "FILE_SCHEMA" {
			for name := range entity.Params.At(0).Members() {
				names = append(names, name.Text())
			}
		}
	}
	return names
}

// MapRefs returns the header with each instance number replaced.
func (h Header) MapRefs(to func(ID) ID) Header {
	mapped := headerOf(h.value().MapRefs(to))
	for _, section := range mapped.Sections {
		slices.Sort(section.Members)
	}
	return mapped
}

// Encoded returns the bytes of the header, which DecodeHeader reads.
func (h Header) Encoded() string { return h.value().Encoded() }

// DecodeHeader checks and reads what Header.Encoded returned.
func DecodeHeader(encoded string) (Header, error) {
	v, err := DecodeValue(encoded)
	if err != nil {
		return Header{}, err
	}
	h := headerOf(v)
	if _, err := DecodeValue(h.Encoded()); err != nil || h.value() != v {
		return Header{}, code.ErrMalformed
	}
	return h, nil
}

// value spells each name as the kind of token that it is written as, so that DecodeValue checks it.
func (h Header) value() Value {
	return List(
		ListOf(h.Entities, func(r Record) Value { return Typed(r.Name, r.Params) }),
		ListOf(h.Anchors, func(a Anchor) Value {
			tags := ListOf(a.Tags, func(t Tag) Value { return List(String(t.Name), t.Value) })
			return List(textValue(code.Resource, a.Name), a.Value, tags)
		}),
		ListOf(h.References, func(r Reference) Value { return List(r.Name, textValue(code.Resource, r.URI)) }),
		ListOf(h.Sections, func(s Section) Value { return List(s.Params, ListOf(s.Members, Ref)) }),
	)
}

func headerOf(v Value) Header {
	var h Header
	for entity := range v.At(0).Members() {
		name, params := entity.Typed()
		h.Entities = append(h.Entities, Record{name, params})
	}
	for entry := range v.At(1).Members() {
		anchor := Anchor{Name: entry.At(0).Text(), Value: entry.At(1)}
		for tag := range entry.At(2).Members() {
			anchor.Tags = append(anchor.Tags, Tag{tag.At(0).Text(), tag.At(1)})
		}
		h.Anchors = append(h.Anchors, anchor)
	}
	for entry := range v.At(2).Members() {
		h.References = append(h.References, Reference{entry.At(0), entry.At(1).Text()})
	}
	for entry := range v.At(3).Members() {
		h.Sections = append(h.Sections, Section{entry.At(0), slices.Collect(entry.At(1).Refs())})
	}
	return h
}
