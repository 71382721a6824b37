package express

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// code is an expression or an algorithm, checked and turned into closures.
type code struct {
	run   func(*frame) Value
	body  statement
	slots int
}

// storage is where a variable lives.
type storage struct{ level, slot int }

// bound is an expression whose names are resolved.
type bound struct {
	run      func(*frame) Value
	typ      *Type // GENERIC where it is not known
	constant bool  // it is a literal, or made of them
	costly   bool  // it calls a function or holds a query
}

// binder resolves the names and checks the types of one expression or algorithm.
type binder struct {
	*compiler
	scope        *scope
	file         *file
	level, slots int
	algorithm    *Algorithm
	loops        int
	// outside resolves a name in an expression that stands outside any schema.
	outside func(*syntax.Expr) (bound, bool)
}

var simpleTypes = func() (types [TypeDefined]*Type) {
	for kind := range types {
		types[kind] = &Type{Kind: TypeKind(kind)}
		if TypeKind(kind).IsAggregate() {
			types[kind].Element = unknownType
		}
	}
	return types
}()

func (c *compiler) checkBodies() {
	for _, a := range c.algorithms {
		for slot, v := range slices.Concat(a.Params, a.locals) {
			v.storage = storage{a.scope.level, slot}
		}
	}
	for _, p := range c.constants {
		c.bindExpression(p.decl.Value, p.decl.Type)
	}
	for _, x := range c.bounds {
		c.bindExpression(x, simpleTypes[TypeInteger])
	}
	for _, p := range c.types {
		c.bindRules(p.decl.Where)
	}
	for _, p := range c.entities {
		for _, a := range p.decl.Derived {
			c.bindExpression(a.Expr, a.Type)
		}
		c.bindRules(p.decl.Where)
	}
	for _, a := range c.algorithms {
		c.bindAlgorithm(a)
		c.bindRules(a.Where)
	}
}

func (c *compiler) bindRules(rules []*WhereRule) {
	for _, rule := range rules {
		c.bindExpression(rule.Expr, simpleTypes[TypeLogical])
	}
}

func (c *compiler) bindExpression(x *Expression, wanted *Type) {
	if x != nil {
		b := &binder{compiler: c, scope: x.scope, file: x.file, level: x.scope.level + 1}
		x.run = b.typed(x.syntax, wanted).run
		x.slots = b.slots
	}
}

func (b *binder) at(e *syntax.Expr) place { return place{b.file, e.At} }

func (b *binder) fault(e *syntax.Expr, format string, args ...any) bound {
	if b.scope.schema == nil || !b.scope.schema.broken {
		b.errorf(b.at(e), format, args...)
	}
	return bound{run: func(*frame) Value { return Value{} }, typ: unknownType}
}

// doubt reports what is wrong but can still be evaluated. Published schemas have such faults, so there it only warns.
func (b *binder) doubt(e *syntax.Expr, format string, args ...any) {
	if b.outside != nil {
		b.errorf(b.at(e), format, args...)
	} else if s := b.scope.schema; len(s.Warnings) < syntax.MaxErrors {
		s.Warnings = append(s.Warnings, b.at(e).errorf(format, args...))
	}
}

func literal(v Value, kind TypeKind) bound {
	return bound{run: func(*frame) Value { return v }, typ: simpleTypes[kind], constant: true}
}

func (b *binder) expr(e *syntax.Expr) bound {
	switch e.Op {
	case syntax.Integer:
		if n, err := strconv.ParseInt(e.Text, 10, 64); err == nil {
			return literal(Integer(n), TypeInteger)
		}
		fallthrough
	case syntax.Real:
		f, err := strconv.ParseFloat(e.Text, 64)
		if err != nil {
			return b.fault(e, "the number %s is too large", e.Text)
		}
		return literal(Real(f), TypeReal)
	case syntax.String:
		return literal(String(e.Text), TypeString)
	case syntax.Binary:
		return literal(textual(KindBinary, e.Text), TypeBinary)
	case syntax.Logical:
		return literal(map[string]Logical{"true": True, "unknown": Unknown}[e.Text].value(), TypeLogical)
	case syntax.Item:
		return literal(Plain(part21.Enum(e.Text)), TypeGeneric)
	case syntax.Instance:
		id, _ := strconv.ParseUint(e.Text, 10, 64)
		return bound{run: func(f *frame) Value { return f.read(part21.Ref(part21.ID(id)), nil) }, typ: unknownType}
	case syntax.Self:
		if b.scope.self == nil {
			return b.fault(e, "SELF has a meaning only in an entity or a type")
		}
		return bound{run: func(f *frame) Value { return f.self }, typ: b.scope.self}
	case syntax.Name:
		return b.name(e)
	case syntax.Call:
		return b.call(e)
	case syntax.Attribute:
		return b.attribute(e)
	case syntax.Group:
		return b.group(e)
	case syntax.Index:
		return b.index(e)
	case syntax.Unary:
		return b.unary(e)
	case syntax.Infix:
		return b.infix(e, e.Text, b.expr(e.Args[0]), b.expr(e.Args[1]))
	case syntax.Interval:
		first, second, _ := strings.Cut(e.Text, " ")
		item := b.expr(e.Args[1])
		return b.infix(e, "and", b.infix(e, first, b.expr(e.Args[0]), item), b.infix(e, second, item, b.expr(e.Args[2])))
	case syntax.Aggregate:
		return b.aggregate(e)
	case syntax.Query:
		return b.query(e)
	}
	return literal(Value{}, TypeGeneric)
}

func (f *frame) variable(at storage) *Value {
	for f.level != at.level {
		if f = f.outer; f == nil {
			return new(Value)
		}
	}
	return &f.vars[at.slot]
}

func (b *binder) name(e *syntax.Expr) bound {
	for s := b.scope; s != nil; s = s.parent {
		if v, ok := s.names[e.Text].(*Variable); ok {
			if slot := v.slot; v.level == b.level {
				return bound{run: func(f *frame) Value { return f.vars[slot] }, typ: v.Type}
			}
			return bound{run: func(f *frame) Value { return *f.variable(v.storage) }, typ: v.Type}
		}
	}
	if b.outside != nil {
		if found, ok := b.outside(e); ok {
			return found
		}
	} else if self := b.scope.self; self != nil && self.Kind == TypeEntity {
		if a := self.Entity.Attribute(e.Text); a != nil {
			return bound{run: func(f *frame) Value { return f.attributeOf(f.self, a) }, typ: a.Type}
		}
	}
	if constant, ok := mathConstants[e.Text]; ok {
		return literal(Real(constant), TypeReal)
	}
	d := b.scope.lookup(e.Text, isAnything)
	switch d := d.(type) {
	case *Constant:
		return bound{run: func(f *frame) Value { return f.constant(d) }, typ: d.Type}
	case *Algorithm:
		return b.call(e)
	}
	types := b.enumerationsWith(e.Text)
	if entity, ok := d.(*Entity); ok && (len(types) == 0 || b.scope.level > 0 && b.inRule()) {
		set := &Type{Kind: TypeSet, Element: &Type{Kind: TypeEntity, Entity: entity}}
		return bound{run: func(f *frame) Value { return f.extent(entity) }, typ: set}
	}
	if len(types) > 0 {
		item := textual(KindItem, e.Text)
		if len(types) == 1 {
			item.defined = types[0]
		}
		return literal(item, TypeEnumeration)
	}
	return b.unknownName(e)
}

var mathConstants = map[string]float64{"pi": math.Pi, "const_e": math.E}

func (b *binder) inRule() bool {
	return slices.ContainsFunc(b.algorithms, func(a *Algorithm) bool { return a.Kind == GlobalRule && a.scope.encloses(b.scope) })
}

func (s *scope) encloses(inner *scope) bool {
	for inner != nil && inner != s {
		inner = inner.parent
	}
	return inner != nil
}

func (b *binder) enumerationsWith(item string) []*DefinedType {
	for s := b.scope; s != nil; s = s.parent {
		if types := s.items[item]; len(types) > 0 {
			return types
		}
	}
	return nil
}

func (b *binder) unknownName(e *syntax.Expr) bound {
	if self := b.scope.self; self != nil && self.Kind == TypeEntity {
		if self.Entity.broken {
			return literal(Value{}, TypeGeneric)
		}
		return b.fault(e, "%s has no attribute %s%s", self.Entity.Name, e.Text, suggestion(e.Text, self.Entity.attributeNames()))
	}
	return b.fault(e, "unknown name %s%s", e.Text, suggestion(e.Text, b.scope.visible(isAnything)))
}

// local declares a variable of a query, a loop or an alias. Its scope ends when leave is called.
func (b *binder) local(name string, t *Type) (slot int, leave func()) {
	outer := b.scope
	v := &Variable{Declaration: Declaration{Name: name}, Type: t, storage: storage{b.level, b.slots}}
	b.slots++
	b.scope = outer.child()
	b.scope.names = map[string]declared{name: v}
	return v.slot, func() { b.scope = outer }
}
