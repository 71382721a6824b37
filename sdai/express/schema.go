package express

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// Declaration is what everything that a schema declares has.
type Declaration struct {
	Name     string  // lower case
	Spelling string  // as declared, such as IfcWall
	Text     string  // the source; empty for attributes, parameters and constants
	Schema   *Schema // where it is declared
	place
	broken bool // it has a fault, so what seems to be missing from it is not reported again
}

func (d *Declaration) declaration() *Declaration { return d }

// declared is an *Entity, *DefinedType, *Algorithm, *Constant, *SubtypeConstraint or *Variable.
type declared interface{ declaration() *Declaration }

// Schema is a compiled schema. Its slices hold what it declares itself, in the order written. A Schema and all that
// it leads to are immutable, and safe for concurrent use.
type Schema struct {
	Declaration
	Version     string // edition 2's version identifier
	Interfaces  []Interface
	Constants   []*Constant
	Types       []*DefinedType
	Entities    []*Entity
	Constraints []*SubtypeConstraint
	Functions   []*Algorithm
	Procedures  []*Algorithm
	Rules       []*Algorithm
	// Warnings are faults that leave the schema usable, such as a path to an attribute that the type cannot have.
	Warnings ErrorList

	scope       *scope
	peers       map[string]*Schema  // those compiled with it
	implicit    map[string]declared // interfaced only because a visible declaration needs them
	localNames  map[declared]string // of what is interfaced
	allEntities []*Entity
	allTypes    []*DefinedType
	layouts     layoutCache
	attributes  func() map[string][]*Attribute
}

// Interface is a USE FROM or REFERENCE FROM clause.
type Interface struct {
	Use   bool
	From  *Schema
	Items []InterfaceItem // empty for the whole schema
}

// InterfaceItem is one name in an Interface.
type InterfaceItem struct {
	Name string // in the other schema
	As   string // in this one
}

func find[T declared](s *Schema, name string) T {
	name = strings.ToLower(name)
	d, ok := s.scope.names[name]
	if !ok {
		d = s.implicit[name]
	}
	found, _ := d.(T)
	return found
}

// Entity returns the entity that the schema declares or interfaces under a name in any letter case, or nil.
func (s *Schema) Entity(name string) *Entity { return find[*Entity](s, name) }

// Type returns a defined type as Entity returns an entity.
func (s *Schema) Type(name string) *DefinedType { return find[*DefinedType](s, name) }

// Algorithm returns a function, procedure or global rule as Entity returns an entity.
func (s *Schema) Algorithm(name string) *Algorithm { return find[*Algorithm](s, name) }

// Constant returns a constant as Entity returns an entity.
func (s *Schema) Constant(name string) *Constant { return find[*Constant](s, name) }

// AllEntities returns the schema's own entities, then those that it interfaces, explicitly or implicitly.
func (s *Schema) AllEntities() []*Entity { return s.allEntities }

// AllTypes returns the schema's own defined types, then those that it interfaces, explicitly or implicitly.
func (s *Schema) AllTypes() []*DefinedType { return s.allTypes }

// EntityName returns the name that an entity has in this schema and its files, which USE ... AS may have changed.
func (s *Schema) EntityName(e *Entity) string { return s.localName(e) }

// TypeName is EntityName for a defined type.
func (s *Schema) TypeName(t *DefinedType) string { return s.localName(t) }

func (s *Schema) localName(d declared) string {
	if name, ok := s.localNames[d]; ok {
		return name
	}
	return d.declaration().Name
}

func (s *Schema) indexAttributes() {
	s.attributes = sync.OnceValue(func() map[string][]*Attribute {
		byName := map[string][]*Attribute{}
		for _, peer := range s.peers {
			for _, e := range peer.Entities {
				for a := range e.ownAttributes() {
					byName[a.Name] = append(byName[a.Name], a)
				}
			}
		}
		return byName
	})
}

// Constant is a CONSTANT.
type Constant struct {
	Declaration
	Type  *Type
	Value *Expression
}

// AlgorithmKind tells functions, procedures and global rules apart.
type AlgorithmKind string

// The kinds of Algorithm.
const (
	Function   AlgorithmKind = "function"
	Procedure  AlgorithmKind = "procedure"
	GlobalRule AlgorithmKind = "rule"
)

// Algorithm is a function, a procedure or a global rule.
type Algorithm struct {
	Declaration
	Kind   AlgorithmKind
	Params []*Variable
	Result *Type        // of a function
	For    []*Entity    // of a global rule
	Where  []*WhereRule // of a global rule
	Nested []*Algorithm // declared inside it

	syntax *syntax.Algorithm
	scope  *scope
	locals []*Variable
	code
}

// Variable is a parameter of an algorithm.
type Variable struct {
	Declaration
	Type *Type
	Var  bool // passed by reference

	storage
}

// WhereRule is a rule of a WHERE clause.
type WhereRule struct {
	Label string // lower case; a rule without one has its number, from "1"
	Owner string // the name of the entity, type or global rule
	Expr  *Expression
}

// Name returns the rule's full name, such as "direction.wr1".
func (r *WhereRule) Name() string { return r.Owner + "." + r.Label }

// Expression is an expression in a schema.
type Expression struct {
	Text string // the source
	place

	syntax *syntax.Expr
	scope  *scope
	code
}

// String returns the source on one line.
func (x *Expression) String() string { return strings.Join(strings.Fields(x.Text), " ") }

// AllRules returns the schema's global rules, and those of other schemas that are about entities that it interfaces.
func (s *Schema) AllRules() []*Algorithm {
	rules := slices.Clone(s.Rules)
	for _, name := range slices.Sorted(maps.Keys(s.peers)) {
		for _, rule := range s.peers[name].Rules {
			if s.peers[name] != s && !slices.ContainsFunc(rule.For, func(e *Entity) bool { return !slices.Contains(s.allEntities, e) }) {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}
