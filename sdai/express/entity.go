package express

import (
	"iter"
	"slices"
	"strings"
)

// Entity is an ENTITY.
type Entity struct {
	Declaration
	Abstract   bool      // by its own declaration or by a SUBTYPE_CONSTRAINT
	Supertypes []*Entity // direct, in the order of SUBTYPE OF
	Subtypes   []*Entity // direct, from all the schemas compiled together
	// SupertypeOf is the expression after SUPERTYPE OF, or nil. Subtypes that it omits combine freely.
	SupertypeOf *SupertypeExpr
	Constraints []*SubtypeConstraint

	// The entity's own attributes, redeclarations included. Schema.Layout adds the inherited ones.
	Explicit, Derived, Inverse []*Attribute

	Unique []*UniqueRule
	Where  []*WhereRule

	lineage []*Entity
	selects []*DefinedType // that list it
}

// Lineage returns all the entity's supertypes and then itself, each once, in the order of their attributes in a file.
func (e *Entity) Lineage() []*Entity { return e.lineage }

// IsA reports whether e is other or one of its subtypes.
func (e *Entity) IsA(other *Entity) bool { return slices.Contains(e.lineage, other) }

// Attribute returns the most specific declaration of an own or inherited attribute, or nil. Case does not matter.
func (e *Entity) Attribute(name string) *Attribute {
	name = strings.ToLower(name)
	for _, owner := range slices.Backward(e.lineage) {
		for a := range owner.ownAttributes() {
			if a.Name == name {
				return a
			}
		}
	}
	return nil
}

func (e *Entity) ownAttributes() iter.Seq[*Attribute] {
	return func(yield func(*Attribute) bool) {
		for _, group := range [...][]*Attribute{e.Explicit, e.Derived, e.Inverse} {
			for _, a := range group {
				if !yield(a) {
					return
				}
			}
		}
	}
}

// AttributeKind tells how an attribute gets its value.
type AttributeKind uint8

// The kinds of Attribute.
const (
	Explicit AttributeKind = iota
	Derived
	Inverse
)

// Attribute is one declaration of an attribute. After RENAMED, Name is the new name.
type Attribute struct {
	Declaration
	Kind       AttributeKind
	Entity     *Entity
	Type       *Type
	Optional   bool
	Redeclares *Attribute  // the supertype's declaration that this one narrows, or nil
	Expr       *Expression // of a derived attribute
	For        *Attribute  // of an inverse attribute: the attribute of the entity in Type that refers to this one
}

// Original returns the first declaration of the attribute, which is a itself unless it redeclares one.
func (a *Attribute) Original() *Attribute {
	for a.Redeclares != nil {
		a = a.Redeclares
	}
	return a
}

// String returns "entity.attribute".
func (a *Attribute) String() string { return a.Entity.Name + "." + a.Name }

// UniqueRule is a rule of a UNIQUE clause.
type UniqueRule struct {
	Label      string // as in WhereRule
	Attributes []*Attribute
	Text       string
}

// SubtypeConstraint is a SUBTYPE_CONSTRAINT.
type SubtypeConstraint struct {
	Declaration
	Entity    *Entity
	Abstract  bool
	TotalOver []*Entity
	Expr      *SupertypeExpr // or nil
}

// SupertypeOp is the operator of a SupertypeExpr.
type SupertypeOp string

// The operators.
const (
	OneOf SupertypeOp = "ONEOF"
	And   SupertypeOp = "AND"
	AndOr SupertypeOp = "ANDOR"
)

// SupertypeExpr says which subtypes may combine in one instance. It is an Entity, or an Op over Operands.
type SupertypeExpr struct {
	Entity   *Entity
	Op       SupertypeOp
	Operands []*SupertypeExpr
}

// String returns the expression in EXPRESS.
func (x *SupertypeExpr) String() string {
	if x.Entity != nil {
		return x.Entity.Name
	}
	parts := make([]string, len(x.Operands))
	for i, operand := range x.Operands {
		if parts[i] = operand.String(); x.Op == And && operand.Op == AndOr {
			parts[i] = "(" + parts[i] + ")"
		}
	}
	if x.Op == OneOf {
		return "ONEOF (" + strings.Join(parts, ", ") + ")"
	}
	return strings.Join(parts, " "+string(x.Op)+" ")
}
