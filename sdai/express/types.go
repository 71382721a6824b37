package express

import (
	"strconv"
	"strings"
	"sync"
)

// DefinedType is a TYPE.
type DefinedType struct {
	Declaration
	Underlying *Type
	Where      []*WhereRule

	selects []*DefinedType // that list it
}

// TypeKind is the form of a Type.
type TypeKind uint8

// The kinds of Type. TypeGeneric, TypeGenericEntity and TypeAggregate belong to algorithms and abstract entities.
const (
	TypeGeneric TypeKind = iota
	TypeInteger
	TypeReal
	TypeNumber
	TypeBoolean
	TypeLogical
	TypeString
	TypeBinary
	TypeArray
	TypeList
	TypeSet
	TypeBag
	TypeAggregate
	TypeEnumeration
	TypeSelect
	TypeGenericEntity
	TypeEntity
	TypeDefined
)

var typeKeywords = [...]string{
	"GENERIC", "INTEGER", "REAL", "NUMBER", "BOOLEAN", "LOGICAL", "STRING", "BINARY", "ARRAY", "LIST", "SET", "BAG",
	"AGGREGATE", "ENUMERATION", "SELECT", "GENERIC_ENTITY", "ENTITY", "TYPE",
}

// String returns the kind's keyword.
func (k TypeKind) String() string { return typeKeywords[k] }

// IsAggregate reports whether the kind is ARRAY, LIST, SET, BAG or AGGREGATE.
func (k TypeKind) IsAggregate() bool { return TypeArray <= k && k <= TypeAggregate }

// Type is the type of an attribute, a parameter, a member, or what underlies a defined type.
type Type struct {
	Kind    TypeKind
	Entity  *Entity      // TypeEntity
	Defined *DefinedType // TypeDefined
	Label   string       // of a generic type

	// Aggregates. The bounds limit the size, but for an ARRAY they are its first and last index.
	Element          *Type
	Lower, Upper     Bound
	Unique           bool // OF UNIQUE; it is not set for a SET
	OptionalElements bool // ARRAY OF OPTIONAL

	Width Bound // of a STRING or BINARY; the precision of a REAL
	Fixed bool

	// Enumerations and selects. Items and Choices include those of the types that this one is based on, and those of
	// its extensions in the schemas compiled with it.
	Items      []string // lower case
	Choices    []*Type  // each a TypeEntity or TypeDefined
	Extensible bool
	EntityOnly bool // GENERIC_ENTITY SELECT
	BasedOn    *DefinedType

	flatten  sync.Once
	branches []*Type
}

// Bound is a bound or a width. With neither Known nor Expr there is no limit: it is absent, or written as ?.
type Bound struct {
	Known bool // it is the integer Value
	Value int64
	Expr  *Expression // set if it is not Known, and must be evaluated: it may depend on the instance
}

// String returns the bound as written, or "?".
func (b Bound) String() string {
	switch {
	case b.Known:
		return strconv.FormatInt(b.Value, 10)
	case b.Expr != nil:
		return b.Expr.String()
	}
	return "?"
}

// Base returns what t is once all defined types are looked through. Its Kind is never TypeDefined.
func (t *Type) Base() *Type {
	for t.Kind == TypeDefined {
		t = t.Defined.Underlying
	}
	return t
}

// Branches returns the entities and defined types that a value of a select can have, each once, with nested selects
// flattened. It is nil for any other type.
func (t *Type) Branches() []*Type {
	if t = t.Base(); t.Kind != TypeSelect {
		return nil
	}
	t.flatten.Do(func() {
		seen := map[declared]bool{}
		var visit func(*Type)
		visit = func(selectType *Type) {
			for _, choice := range selectType.Choices {
				if seen[choice.named()] {
					continue
				}
				seen[choice.named()] = true
				if base := choice.Base(); base.Kind == TypeSelect {
					visit(base)
				} else {
					t.branches = append(t.branches, choice)
				}
			}
		}
		visit(t)
	})
	return t.branches
}

// named returns the entity or defined type that t refers to, or nil.
func (t *Type) named() declared {
	switch t.Kind {
	case TypeEntity:
		return t.Entity
	case TypeDefined:
		return t.Defined
	}
	return nil
}

// String returns the type in EXPRESS, such as "LIST [1:3] OF length_measure".
func (t *Type) String() string {
	if named := t.named(); named != nil {
		return named.declaration().Name
	}
	words := []string{t.Kind.String()}
	add := func(wanted bool, word string) {
		if wanted {
			words = append(words, word)
		}
	}
	switch {
	case t.Kind == TypeEnumeration:
		add(true, "OF ("+strings.Join(t.Items, ", ")+")")
	case t.Kind == TypeSelect:
		names := make([]string, len(t.Choices))
		for i, choice := range t.Choices {
			names[i] = choice.String()
		}
		add(true, "("+strings.Join(names, ", ")+")")
	case t.Kind.IsAggregate():
		bounds := "[" + t.Lower.String() + ":" + t.Upper.String() + "]"
		add(bounds != "[?:?]" && bounds != "[0:?]", bounds)
		add(true, "OF")
		add(t.OptionalElements, "OPTIONAL")
		add(t.Unique, "UNIQUE")
		add(true, t.Element.String())
	case t.Width != Bound{}:
		words[0] += "(" + t.Width.String() + ")"
		add(t.Fixed, "FIXED")
	}
	return strings.Join(words, " ")
}
