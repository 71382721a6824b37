// Package syntax parses EXPRESS (ISO 10303-11, editions 1 and 2) into a tree. It resolves no names.
// Every place is a byte offset into the text.
package syntax

// Error is a fault at an offset.
type Error struct {
	At      int
	Message string
}

// Span is a range of the text.
type Span struct{ Start, End int }

// Ident is a name where it is written. The zero Ident is an absent name.
type Ident struct {
	Name     string // lower case
	Spelling string
	At       int
}

// Op is the form of an expression.
type Op uint8

// The forms of Expr, with what Text and Args hold.
const (
	Integer       Op = iota // digits
	Real                    // digits
	String                  // the characters
	Binary                  // the bits
	Logical                 // true, false or unknown
	Indeterminate           // ?
	Self                    // SELF
	Name                    // the name
	Call                    // the name; arguments
	Attribute               // the name; operand
	Group                   // the entity; operand
	Index                   // operand, index and perhaps a last index
	Unary                   // the operator; operand
	Infix                   // the operator; two operands
	Interval                // the two operators with a space between; low, item, high
	Aggregate               // members
	Repeat                  // in an Aggregate: member, count
	Query                   // the variable; source, condition
	Instance                // outside schemas, #12: digits
	Item                    // outside schemas, .MILLI.: the name
)

// Expr is an expression. Names and word operators are in lower case.
type Expr struct {
	Op   Op
	Text string
	Args []*Expr
	At   int // of the operator or name
	Span
	height int
}

// StmtKind is the form of a statement.
type StmtKind uint8

// The forms of Stmt, with the fields that each uses.
const (
	Compound      StmtKind = iota // Body; empty for the null statement
	Assign                        // Target, Value
	ProcedureCall                 // Value, a Call
	If                            // Value, Body, Else
	Case                          // Value, Cases, Else
	Loop                          // Variable, From, To, By, While, Until, Body
	Alias                         // Variable, Target, Body
	Return                        // Value, if any
	Escape
	Skip
)

// Stmt is a statement.
type Stmt struct {
	Kind                       StmtKind
	At                         int
	Target, Value              *Expr
	Variable                   Ident
	From, To, By, While, Until *Expr
	Body, Else                 []*Stmt
	Cases                      []CaseAction
}

// CaseAction is one branch of a CASE statement.
type CaseAction struct {
	Labels []*Expr
	Action *Stmt
}

// Type is a type as written.
type Type struct {
	Keyword                 string // such as "list" or "select"; empty for a reference to Name
	At                      int
	Name                    Ident // the type referred to, the label of a generic type, or the type after BASED_ON
	Lower, Upper, Width     *Expr
	Element                 *Type
	Items                   []Ident
	Fixed, Optional, Unique bool
	Extensible, EntityOnly  bool
}

// Decl is what all declarations have.
type Decl struct {
	Name Ident
	Span
	Broken bool // a syntax error cut it short
}

// Declarations is what a schema or an algorithm declares.
type Declarations struct {
	Constants   []*Variable
	Entities    []*Entity
	Types       []*TypeDecl
	Algorithms  []*Algorithm
	Constraints []*SubtypeConstraint
}

// Schema is a SCHEMA.
type Schema struct {
	Decl
	Version    string
	Interfaces []*Interface
	Declarations
}

// Interface is a USE FROM or REFERENCE FROM clause.
type Interface struct {
	Use    bool
	Schema Ident
	Items  []Rename // empty for the whole schema
}

// Rename is an item of an Interface.
type Rename struct{ Name, As Ident }

// TypeDecl is a TYPE.
type TypeDecl struct {
	Decl
	Underlying *Type
	Where      []Where
}

// Where is a domain rule.
type Where struct {
	Label Ident
	Expr  *Expr
}

// Entity is an ENTITY.
type Entity struct {
	Decl
	Abstract                   bool
	Subtypes                   *Supertype
	Supertypes                 []Ident
	Explicit, Derived, Inverse []*Attr
	Unique                     []Unique
	Where                      []Where
}

// AttrRef is an attribute, perhaps qualified by its entity.
type AttrRef struct{ Entity, Name Ident }

// Attr is an attribute's declaration. A redeclaration names an Entity.
type Attr struct {
	AttrRef
	Renamed  Ident
	Type     *Type
	Optional bool
	Value    *Expr   // derived
	For      AttrRef // inverse
}

// Unique is a uniqueness rule.
type Unique struct {
	Label Ident
	Attrs []AttrRef
	Span
}

// Supertype is a supertype expression.
type Supertype struct {
	Operator string // "oneof", "and" or "andor"; empty for an Entity
	Entity   Ident
	Operands []*Supertype
}

// SubtypeConstraint is a SUBTYPE_CONSTRAINT.
type SubtypeConstraint struct {
	Decl
	Entity    Ident
	Abstract  bool
	TotalOver []Ident
	Subtypes  *Supertype
}

// Variable is a constant, a parameter or a local variable.
type Variable struct {
	Name  Ident
	Type  *Type
	Value *Expr
	Var   bool
}

// Algorithm is a FUNCTION, PROCEDURE or RULE.
type Algorithm struct {
	Decl
	Keyword string
	Params  []*Variable
	Result  *Type
	For     []Ident
	Declarations
	Locals []*Variable
	Body   []*Stmt
	Where  []Where
}
