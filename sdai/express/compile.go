// Package express compiles and evaluates EXPRESS (ISO 10303-11), the language of STEP schemas.
//
// Compile turns text into a Schema: the dictionary of its entities, types, algorithms and rules. Schema.Layout says what
// the parameters of a Part 21 instance mean. Names are lower case, and look-ups take any case.
package express

import (
	"fmt"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// MaxSourceBytes is the most text that one call of Compile takes. The largest ISO schemas have about 3 MB.
const MaxSourceBytes = 16 << 20

// maxLineage limits an entity's supertypes, direct or not, and the length of a chain of defined types.
const maxLineage = 256

// pending is a declaration whose name is known and whose content is yet to be resolved.
type pending[D, S any] struct {
	decl   D
	syntax S
	scope  *scope
}

type compiler struct {
	errors      ErrorList
	schemas     []pending[*Schema, *syntax.Schema]
	entities    []pending[*Entity, *syntax.Entity]
	types       []pending[*DefinedType, *syntax.TypeDecl]
	constants   []pending[*Constant, *syntax.Variable]
	constraints []pending[*SubtypeConstraint, *syntax.SubtypeConstraint]
	algorithms  []*Algorithm
	bounds      []*Expression
}

// Compile compiles the schemas in the sources, which may USE and REFERENCE one another, and returns them in the order
// written. The error is an ErrorList of up to 100 faults. With an error there are no schemas.
func Compile(sources ...Source) ([]*Schema, error) {
	c := &compiler{}
	c.parse(sources)
	for _, phase := range []func(){
		c.resolveInterfaces, c.resolveTypes, c.resolveInheritance, c.resolveAttributes, c.resolveAlgorithms,
		c.closeInterfaces, c.checkBodies,
	} {
		if !c.full() {
			phase()
		}
	}
	if len(c.errors) > 0 {
		return nil, c.errors.sorted()
	}
	schemas := make([]*Schema, len(c.schemas))
	for i, s := range c.schemas {
		schemas[i] = s.decl
		s.decl.Warnings = s.decl.Warnings.sorted()
	}
	return schemas, nil
}

func (c *compiler) full() bool { return len(c.errors) >= syntax.MaxErrors }

func (c *compiler) errorf(at place, format string, args ...any) {
	if !c.full() {
		c.errors = append(c.errors, at.errorf(format, args...))
	}
}

func (c *compiler) parse(sources []Source) {
	peers, size := map[string]*Schema{}, 0
	for _, source := range sources {
		if size += len(source.Text); size > MaxSourceBytes {
			message := fmt.Sprintf("more than %d MB of EXPRESS", MaxSourceBytes>>20)
			c.errors = append(c.errors, &Error{Position: Position{source.Name, 1, 1}, Message: message})
			return
		}
		f := newFile(source)
		parsed, errs := syntax.ParseSchemas(source.Text)
		for _, e := range errs {
			c.errorf(place{f, e.At}, "%s", e.Message)
		}
		for _, tree := range parsed {
			s := &Schema{Version: tree.Version, peers: peers}
			s.file, s.scope = f, &scope{schema: s, names: map[string]declared{}}
			s.Declaration = s.scope.declarationOf(tree.Decl)
			if first := peers[s.Name]; first != nil {
				c.errorf(s.place, "schema %s is already declared at %s", s.Name, first.Position())
				continue
			}
			peers[s.Name] = s
			s.indexAttributes()
			c.schemas = append(c.schemas, pending[*Schema, *syntax.Schema]{s, tree, s.scope})
			c.declareAll(s.scope, &tree.Declarations, s)
		}
	}
}

func (s *scope) declarationOf(d syntax.Decl) Declaration {
	text := s.schema.file.Text[d.Start:max(d.Start, d.End)]
	return Declaration{d.Name.Name, d.Name.Spelling, text, s.schema, s.place(d.Name.At), d.Broken}
}

func (s *scope) nameOnly(name syntax.Ident) Declaration {
	return s.declarationOf(syntax.Decl{Name: name})
}

func (c *compiler) declare(s *scope, d declared) {
	decl := d.declaration()
	if first := s.names[decl.Name]; first != nil {
		earlier, later := first.declaration().place, decl.place
		if later.at < earlier.at {
			earlier, later = later, earlier
		}
		c.errorf(later, "%s is already declared at %s", decl.Name, earlier.Position())
		return
	}
	if s.names == nil {
		s.names = map[string]declared{}
	}
	s.names[decl.Name] = d
}

// declareAll makes the names of declarations known in a scope, and lists the declarations in into.
func (c *compiler) declareAll(s *scope, all *syntax.Declarations, into *Schema) {
	for _, tree := range all.Constants {
		d := &Constant{Declaration: s.nameOnly(tree.Name)}
		c.declare(s, d)
		c.constants = append(c.constants, pending[*Constant, *syntax.Variable]{d, tree, s})
		into.Constants = append(into.Constants, d)
	}
	for _, tree := range all.Types {
		d := &DefinedType{Declaration: s.declarationOf(tree.Decl)}
		c.declare(s, d)
		inner := s.child()
		inner.self = &Type{Kind: TypeDefined, Defined: d}
		c.types = append(c.types, pending[*DefinedType, *syntax.TypeDecl]{d, tree, inner})
		into.Types = append(into.Types, d)
	}
	for _, tree := range all.Entities {
		d := &Entity{Declaration: s.declarationOf(tree.Decl), Abstract: tree.Abstract}
		c.declare(s, d)
		inner := s.child()
		inner.self = &Type{Kind: TypeEntity, Entity: d}
		c.entities = append(c.entities, pending[*Entity, *syntax.Entity]{d, tree, inner})
		into.Entities = append(into.Entities, d)
	}
	for _, tree := range all.Constraints {
		d := &SubtypeConstraint{Declaration: s.declarationOf(tree.Decl), Abstract: tree.Abstract}
		c.declare(s, d)
		c.constraints = append(c.constraints, pending[*SubtypeConstraint, *syntax.SubtypeConstraint]{d, tree, s})
		into.Constraints = append(into.Constraints, d)
	}
	for _, tree := range all.Algorithms {
		switch d := c.declareAlgorithm(s, tree); d.Kind {
		case Function:
			into.Functions = append(into.Functions, d)
		case Procedure:
			into.Procedures = append(into.Procedures, d)
		case GlobalRule:
			into.Rules = append(into.Rules, d)
		}
	}
}

func (c *compiler) declareAlgorithm(s *scope, tree *syntax.Algorithm) *Algorithm {
	a := &Algorithm{Declaration: s.declarationOf(tree.Decl), Kind: AlgorithmKind(tree.Keyword), syntax: tree}
	a.scope = s.child()
	a.scope.level++
	c.declare(s, a)
	if !a.broken {
		c.algorithms = append(c.algorithms, a)
		var inside Schema
		c.declareAll(a.scope, &tree.Declarations, &inside)
		a.Nested = append(a.Nested, inside.Functions...)
		a.Nested = append(a.Nested, inside.Procedures...)
	}
	return a
}

// resolve finds a name that must stand for a certain kind of thing, or reports it and returns nil.
func (c *compiler) resolve(s *scope, name syntax.Ident, what string, wanted func(declared) bool) declared {
	d := s.lookup(name.Name, wanted)
	if d != nil || c.full() {
		return d
	}
	if other := s.lookup(name.Name, isAnything); other != nil {
		c.errorf(s.place(name.At), "%s is %s; expected the name of %s", name.Name, describe(other), article(what))
	} else if !s.schema.broken {
		c.errorf(s.place(name.At), "unknown %s %s%s", what, name.Name, s.hint(name.Name, wanted))
	}
	return nil
}

func article(noun string) string {
	if noun[0] == 'e' {
		return "an " + noun
	}
	return "a " + noun
}

// hint says where an unknown name may be found.
func (s *scope) hint(name string, wanted func(declared) bool) string {
	home := ""
	for _, peer := range s.schema.peers {
		d := peer.scope.names[name]
		if d != nil && wanted(d) && d.declaration().Schema == peer && (home == "" || peer.Name < home) {
			home = peer.Name
		}
	}
	if home != "" {
		return "; USE or REFERENCE it from " + home
	}
	return suggestion(name, s.visible(wanted))
}

func (c *compiler) resolveEntity(s *scope, name syntax.Ident) *Entity {
	e, _ := c.resolve(s, name, "entity", is[*Entity]).(*Entity)
	return e
}

func (c *compiler) resolveEntities(s *scope, names []syntax.Ident) []*Entity {
	var entities []*Entity
	for _, name := range names {
		if e := c.resolveEntity(s, name); e != nil {
			entities = append(entities, e)
		}
	}
	return entities
}

func (s *scope) expression(tree *syntax.Expr) *Expression {
	return &Expression{Text: s.schema.file.Text[tree.Start:tree.End], place: s.place(tree.Start), syntax: tree, scope: s}
}

// labels gives each rule of one declaration a distinct label.
type labels map[string]bool

func (c *compiler) label(s *scope, seen labels, label syntax.Ident, index int) string {
	if label.Name == "" {
		return fmt.Sprint(index + 1)
	}
	if seen[label.Name] {
		c.errorf(s.place(label.At), "another rule here has the label %s", label.Name)
	}
	seen[label.Name] = true
	return label.Name
}

func (c *compiler) whereRules(s *scope, owner string, trees []syntax.Where) []*WhereRule {
	var rules []*WhereRule
	seen := labels{}
	for i, tree := range trees {
		rules = append(rules, &WhereRule{c.label(s, seen, tree.Label, i), owner, s.expression(tree.Expr)})
	}
	return rules
}

func (c *compiler) resolveAlgorithms() {
	for _, p := range c.constants {
		p.decl.Type, p.decl.Value = c.typeOf(p.scope, p.syntax.Type), p.scope.expression(p.syntax.Value)
	}
	for _, a := range c.algorithms {
		a.Params, a.locals = c.variables(a.scope, a.syntax.Params), c.variables(a.scope, a.syntax.Locals)
		if a.Kind == Function {
			a.Result = c.typeOf(a.scope, a.syntax.Result)
		}
		a.For = c.resolveEntities(a.scope, a.syntax.For)
		a.Where = c.whereRules(a.scope, a.Name, a.syntax.Where)
	}
}

func (c *compiler) variables(s *scope, trees []*syntax.Variable) []*Variable {
	var variables []*Variable
	for _, tree := range trees {
		v := &Variable{Declaration: s.nameOnly(tree.Name), Type: c.typeOf(s, tree.Type), Var: tree.Var}
		c.declare(s, v)
		variables = append(variables, v)
	}
	return variables
}
