package express

import "iter"

// scope holds the names that a schema, an algorithm, an entity, a type or a statement brings in.
type scope struct {
	parent *scope
	schema *Schema
	names  map[string]declared
	items  map[string][]*DefinedType // enumeration items, and the types that list each
	self   *Type                     // the type of SELF, in an entity or a defined type
	level  int                       // how many algorithms enclose it
}

func (s *scope) child() *scope {
	return &scope{parent: s, schema: s.schema, self: s.self, level: s.level}
}

func (s *scope) place(at int) place { return place{s.schema.file, at} }

// lookup returns the innermost declaration of a name that is wanted. A variable may have the name of its own type.
func (s *scope) lookup(name string, wanted func(declared) bool) declared {
	for ; s != nil; s = s.parent {
		if d := s.names[name]; d != nil && wanted(d) {
			return d
		}
	}
	return nil
}

func (s *scope) visible(wanted func(declared) bool) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := s; at != nil; at = at.parent {
			for name, d := range at.names {
				if wanted(d) && !yield(name) {
					return
				}
			}
		}
	}
}

func is[T declared](d declared) bool {
	_, ok := d.(T)
	return ok
}

func isAnything(declared) bool { return true }

func isNamedType(d declared) bool { return is[*Entity](d) || is[*DefinedType](d) }

// describe says what kind of thing a name stands for.
func describe(d declared) string {
	switch d := d.(type) {
	case *Entity:
		return "an entity"
	case *DefinedType:
		return "a type"
	case *Algorithm:
		return "a " + string(d.Kind)
	case *Constant:
		return "a constant"
	case *SubtypeConstraint:
		return "a subtype constraint"
	}
	return "a variable"
}
