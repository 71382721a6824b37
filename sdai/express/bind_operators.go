package express

import (
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// class is the part of a type that operators care about.
type class string

const (
	classUnknown   class = ""
	classNumber    class = "a number"
	classLogical   class = "a logical"
	classString    class = "a string"
	classBinary    class = "a binary"
	classItem      class = "an enumeration item"
	classAggregate class = "an aggregate"
	classEntity    class = "an instance"
)

var classOfKind = map[TypeKind]class{
	TypeInteger: classNumber, TypeReal: classNumber, TypeNumber: classNumber, TypeBoolean: classLogical,
	TypeLogical: classLogical, TypeString: classString, TypeBinary: classBinary, TypeEnumeration: classItem,
	TypeEntity: classEntity, TypeGenericEntity: classEntity, TypeArray: classAggregate, TypeList: classAggregate,
	TypeSet: classAggregate, TypeBag: classAggregate, TypeAggregate: classAggregate,
}

func classOf(t *Type) class { return classOfKind[t.Base().Kind] }

// typed binds an expression whose value must suit a type.
func (b *binder) typed(e *syntax.Expr, wanted *Type) bound {
	result := b.expr(e)
	b.require(e, classOf(result.typ), classOf(wanted))
	return result
}

func (b *binder) require(e *syntax.Expr, got, wanted class) {
	if got != wanted && got != classUnknown && wanted != classUnknown {
		b.mismatch(e, got, wanted, "this is %s, where %s belongs")
	}
}

// mismatch reports two classes that do not go together. Published schemas confuse logicals, aggregates and instances
// with other values, in rules that nobody ran, so those only warn.
func (b *binder) mismatch(e *syntax.Expr, x, y class, format string) {
	lenient := func(c class) bool { return c == classAggregate || c == classEntity || c == classLogical }
	if lenient(x) || lenient(y) {
		b.doubt(e, format, x, y)
	} else {
		b.fault(e, format, x, y)
	}
}

// folded evaluates an expression of literals once.
func folded(x bound) bound {
	if !x.constant {
		return x
	}
	ev := NewEvaluator(context.Background(), nil, nil, 1<<16)
	v, err := ev.guard(func() Value { return x.run(ev.push(0, 0, nil, Value{})) })
	if x.constant = err == nil; x.constant {
		x.run = func(*frame) Value { return v }
	}
	return x
}

func (b *binder) unary(e *syntax.Expr) bound {
	if e.Text != "not" {
		return b.infix(e, e.Text, literal(Integer(0), TypeInteger), b.typed(e.Args[0], simpleTypes[TypeNumber]))
	}
	operand := b.typed(e.Args[0], simpleTypes[TypeLogical])
	return bound{
		run: func(f *frame) Value { return (True - operand.run(f).Logical()).value() },
		typ: simpleTypes[TypeLogical], costly: operand.costly,
	}
}

func (b *binder) infix(e *syntax.Expr, name string, left, right bound) bound {
	result := bound{
		typ: b.infixType(e, name, left.typ, right.typ), costly: left.costly || right.costly,
		constant: left.constant && right.constant && name != "||",
	}
	if name == "and" || name == "or" {
		// Expressions have no effects, so the cheaper operand can go first, and settle the result alone.
		if left.costly && !right.costly {
			left, right = right, left
		}
		settles := truthOf(name == "or")
		result.run = func(f *frame) Value {
			x := left.run(f).Logical()
			if x == settles {
				return x.value()
			} else if y := right.run(f).Logical(); y == settles || x != Unknown {
				return y.value()
			}
			return Unknown.value()
		}
		return result
	}
	apply, at, outside := operators[name], b.at(e), b.outside != nil
	result.run = func(f *frame) Value {
		x, y := left.run(f), right.run(f)
		f.spend(1)
		v, suits := apply(f.Evaluator, x, y)
		// In a schema, wrong types come from wrong data, which validation reports where it is.
		if !suits && outside && f.free != nil {
			failf(at, "%s cannot be applied to %s and %s", strings.ToUpper(name), x.kind, y.kind)
		}
		return v
	}
	return folded(result)
}

func (b *binder) infixType(e *syntax.Expr, name string, left, right *Type) *Type {
	x, y := classOf(left), classOf(right)
	both := func(wanted class, result TypeKind) *Type {
		b.require(e, x, wanted)
		b.require(e, y, wanted)
		return simpleTypes[result]
	}
	switch name {
	case "and", "or", "xor":
		return both(classLogical, TypeLogical)
	case "like":
		return both(classString, TypeLogical)
	case "/", "**", "div", "mod":
		return both(classNumber, TypeNumber)
	case "||":
		return both(classEntity, TypeGenericEntity)
	case "in":
		b.require(e, y, classAggregate)
		return simpleTypes[TypeLogical]
	case "+", "-", "*":
		switch {
		case x == classAggregate:
			return &Type{Kind: TypeAggregate, Element: unknownType}
		case y == classAggregate || x == classUnknown || y == classUnknown:
			return unknownType
		case x == y && (x == classNumber || name == "+" && (x == classString || x == classBinary)):
			return left.Base()
		}
		b.mismatch(e, x, y, name+" cannot be applied to %s and %s")
		return unknownType
	}
	itemByName := b.outside != nil && (x == classItem && y == classString || x == classString && y == classItem)
	if x != y && x != classUnknown && y != classUnknown && !itemByName {
		b.mismatch(e, x, y, "%s cannot be compared with %s")
	}
	return simpleTypes[TypeLogical]
}
