package express

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Layout says what the parameters of the instances of one type mean.
type Layout struct {
	Type     string // as part21.Instance.Type returns it
	Records  []RecordLayout
	Entities []*Entity // the known records' entities and all their supertypes, supertypes first
	Fields   []*Field  // the parameters of the known records, in the order of the file
	// Computed is the derived and inverse attributes that have no parameter, each in its most specific declaration.
	Computed []*Attribute

	names    map[string]bool // in upper and in lower case
	entities map[*Entity]bool
	byName   map[string]*member
	byOrigin map[*Attribute]*member
}

// RecordLayout is one record of an instance: the only one, unless the instance is complex.
type RecordLayout struct {
	Name   string  // upper case
	Entity *Entity // nil if the schema lacks it; its parameters are then known only by position
	Fields []*Field
}

// Field is one parameter of a record, with all redeclarations applied.
type Field struct {
	// Name is lower case, and unique in the Layout: a second attribute of one name is called "entity.name".
	Name             string
	Record, Position int        // counted from 0
	Attribute        *Attribute // the original declaration
	Redeclarations   []*Attribute
	Type             *Type // the most specific
	Optional         bool
	Derived          bool // a subtype computes it, and a file holds *
}

// Value returns the field's parameter in an instance of the layout's type.
func (f *Field) Value(in part21.Instance) part21.Value { return in.Params(f.Record).At(f.Position) }

// member is an attribute as the instances of one layout have it.
type member struct {
	attribute *Attribute // the declaration that counts
	field     *Field     // nil if there is no parameter
}

// layoutCache is bounded because type names come from files, and the built-in schema lives as long as the process.
type layoutCache struct {
	byType sync.Map
	bytes  atomic.Int64
}

const maxLayoutCacheBytes = 64 << 20

// Layout returns the layout of a type as part21.Instance.Type names it, in any letter case. It is never nil: records
// that the schema lacks have no Entity and no Fields. Results are cached.
func (s *Schema) Layout(typeName string) *Layout {
	if cached, ok := s.layouts.byType.Load(typeName); ok {
		return cached.(*Layout)
	}
	typeName = strings.Clone(typeName) // it may be a slice of a whole pack
	l := &Layout{Type: strings.ToUpper(typeName)}
	for _, name := range part21.TypeNames(l.Type) {
		l.Records = append(l.Records, RecordLayout{Name: name, Entity: s.Entity(name)})
	}
	l.fill(s)
	size := 500 + 4*len(typeName) + 100*len(l.names) + 200*len(l.byOrigin)
	if s.layouts.bytes.Add(int64(size)) > maxLayoutCacheBytes {
		s.layouts.byType.Clear()
		s.layouts.bytes.Store(0)
	}
	cached, _ := s.layouts.byType.LoadOrStore(typeName, l)
	return cached.(*Layout)
}

// IsComplex reports whether instances are written as records in brackets, each with only its own attributes.
func (l *Layout) IsComplex() bool { return strings.HasPrefix(l.Type, "(") }

// Known reports whether the schema has every record.
func (l *Layout) Known() bool {
	return len(l.Records) > 0 && !slices.ContainsFunc(l.Records, func(r RecordLayout) bool { return r.Entity == nil })
}

// IsA reports whether an instance has a type, named in any letter case: as a record, known or not, or as a supertype.
func (l *Layout) IsA(name string) bool {
	if l.names[name] {
		return true
	}
	return hasBothCases(name) && l.names[strings.ToLower(name)]
}

// hasBothCases spares most names that a layout lacks the copy in another case.
func hasBothCases(name string) bool {
	upper, lower := false, false
	for _, c := range []byte(name) {
		upper, lower = upper || 'A' <= c && c <= 'Z', lower || 'a' <= c && c <= 'z'
	}
	return upper && lower
}

// Has is IsA for an entity.
func (l *Layout) Has(e *Entity) bool { return l.entities[e] }

// Field returns the parameter of an explicit attribute, or nil. The name is "attribute" or "entity.attribute", in any
// letter case, from before or after RENAMED.
func (l *Layout) Field(name string) *Field {
	name = strings.ToLower(name)
	if m := l.byName[name]; m != nil {
		return m.field
	}
	if entity, attribute, qualified := strings.Cut(name, "."); qualified {
		for _, e := range l.Entities {
			if e.Name == entity {
				return l.FieldOf(e.Attribute(attribute))
			}
		}
	}
	return nil
}

// FieldOf returns the parameter that holds an attribute, given any of its declarations, or nil.
func (l *Layout) FieldOf(a *Attribute) *Field {
	if a == nil || l.byOrigin[a.Original()] == nil {
		return nil
	}
	return l.byOrigin[a.Original()].field
}

// fill works out the rest of a layout from its records' names and entities.
func (l *Layout) fill(s *Schema) {
	l.names, l.entities = map[string]bool{}, map[*Entity]bool{}
	l.byName, l.byOrigin = map[string]*member{}, map[*Attribute]*member{}
	addName := func(name string) { l.names[strings.ToUpper(name)], l.names[strings.ToLower(name)] = true, true }
	for i := range l.Records {
		record := &l.Records[i]
		addName(record.Name)
		if record.Entity == nil {
			continue
		}
		for _, e := range record.Entity.lineage {
			if !l.entities[e] {
				l.entities[e] = true
				l.Entities = append(l.Entities, e)
				addName(s.localName(e))
			}
			if e == record.Entity || !l.IsComplex() {
				l.addFields(i, e)
			}
		}
	}
	var computed []*member
	for _, e := range l.Entities {
		for a := range e.ownAttributes() {
			if m, isNew := l.declare(a); isNew {
				computed = append(computed, m)
			}
		}
	}
	for _, m := range computed {
		if m.attribute.Kind != Explicit {
			l.Computed = append(l.Computed, m.attribute)
		}
	}
}

func (l *Layout) addFields(record int, e *Entity) {
	r := &l.Records[record]
	for _, a := range e.Explicit {
		if a.Redeclares != nil {
			continue
		}
		f := &Field{Name: a.Name, Record: record, Position: len(r.Fields), Attribute: a, Type: a.Type, Optional: a.Optional}
		if l.byName[f.Name] != nil {
			f.Name = a.String()
		}
		m := &member{a, f}
		l.byName[f.Name], l.byOrigin[a] = m, m
		r.Fields, l.Fields = append(r.Fields, f), append(l.Fields, f)
	}
}

// declare applies one declaration. Supertypes come first, so the last to be applied is the most specific.
func (l *Layout) declare(a *Attribute) (m *member, isNew bool) {
	if m = l.byOrigin[a.Original()]; m == nil {
		m, isNew = &member{attribute: a}, true
		l.byOrigin[a.Original()] = m
	}
	if l.byName[a.Name] == nil {
		l.byName[a.Name] = m
	}
	if a.Redeclares == nil {
		return m, isNew
	}
	if a.Kind == Derived || m.attribute.Kind != Derived {
		m.attribute = a
	}
	if f := m.field; f != nil {
		f.Redeclarations = append(f.Redeclarations, a)
		f.Type, f.Optional, f.Derived = a.Type, f.Optional && a.Optional, f.Derived || a.Kind == Derived
	}
	return m, isNew
}

// TypeTest returns a test of whether instances of a type, named as by part21.Instance.Type, are of an entity or of one
// of its subtypes. With no schema, only their own names count.
func TypeTest(schema *Schema, entity string) func(typeName string) bool {
	return func(typeName string) bool {
		return strings.EqualFold(typeName, entity) || schema != nil && schema.Layout(typeName).IsA(entity) ||
			slices.ContainsFunc(part21.TypeNames(typeName), func(name string) bool { return strings.EqualFold(name, entity) })
	}
}
