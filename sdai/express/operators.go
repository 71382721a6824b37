package express

import (
	"math"
	"slices"
)

// operator applies an infix operator. It reports false if the operands do not suit it.
type operator func(ev *Evaluator, a, b Value) (Value, bool)

var operators map[string]operator

func init() {
	operators = map[string]operator{
		"+": add, "-": subtract, "*": multiply, "/": divide, "**": power,
		"div": wholeDivision(func(quotient, _ int64) int64 { return quotient }),
		"mod": wholeDivision(func(_, remainder int64) int64 { return remainder }),
		"=":   equality(true, false), "<>": equality(true, true), ":=:": equality(false, false), ":<>:": equality(false, true),
		"<": comparison(-1, false), "<=": comparison(-1, true), ">": comparison(1, false), ">=": comparison(1, true),
		"in":   func(ev *Evaluator, a, b Value) (Value, bool) { return ev.contains(b, a, false).value(), true },
		"||":   func(ev *Evaluator, a, b Value) (Value, bool) { return ev.combine(a, b), true },
		"xor":  exclusiveOr,
		"like": matches,
	}
}

func eitherMissing(a, b Value) bool {
	return a.kind == KindIndeterminate || b.kind == KindIndeterminate
}

// arithmetic keeps integers exact for as long as they fit.
func arithmetic(a, b Value, whole func(x, y int64) int64, inexact func(x, y float64) float64) (Value, bool) {
	x, xIsNumber := a.Float()
	y, yIsNumber := b.Float()
	if !xIsNumber || !yIsNumber {
		return Value{}, eitherMissing(a, b)
	}
	result := inexact(x, y)
	if whole != nil && a.kind == KindInteger && b.kind == KindInteger && math.Abs(result) < 1<<62 {
		return Integer(whole(a.n, b.n)), true
	}
	return Real(result), true
}

func membersOrItself(v Value) []Value {
	if v.kind == KindAggregate {
		return v.Members()
	}
	return []Value{v}
}

// operandOf returns the members that v adds to or takes from an aggregate, whose own members may be aggregates.
func operandOf(all, v Value) []Value {
	nested := all.more.typ != nil && all.more.typ.Element.Base().Kind.IsAggregate()
	if members := v.Members(); nested && len(members) > 0 && members[0].kind != KindAggregate {
		return []Value{v}
	}
	return membersOrItself(v)
}

func add(ev *Evaluator, a, b Value) (Value, bool) {
	switch {
	case eitherMissing(a, b):
		return Value{}, true
	case a.kind == KindAggregate:
		kind := a.more.kind
		if kind == TypeAggregate && b.kind == KindAggregate {
			kind = b.more.kind
		}
		sum := &content{kind: kind, first: 1, typ: a.more.typ}
		if kind == TypeSet {
			sum.members = ev.union(a.Members(), operandOf(a, b))
		} else {
			ev.spend(len(a.Members())/8 + len(b.Members())*4)
			ev.allocate(2 * valueBytes * int64(min(len(a.Members()), len(b.Members()))))
			sum.members = slices.Concat(a.Members(), operandOf(a, b))
		}
		return Value{kind: KindAggregate, more: sum}, true
	case b.kind == KindAggregate:
		return add(ev, aggregate(TypeAggregate, []Value{a}), b)
	case a.kind == b.kind && (a.kind == KindString || a.kind == KindBinary):
		ev.spend((len(a.Text()) + len(b.Text())) / 4)
		ev.allocate(2 * int64(min(len(a.Text()), len(b.Text())))) // doubling, and not adding bit by bit
		return textual(a.kind, a.Text()+b.Text()), true
	}
	return arithmetic(a, b, func(x, y int64) int64 { return x + y }, func(x, y float64) float64 { return x + y })
}

func subtract(ev *Evaluator, a, b Value) (Value, bool) {
	if a.kind == KindAggregate && b.kind != KindIndeterminate {
		return aggregate(a.more.kind, ev.without(a.Members(), operandOf(a, b), false)), true
	}
	return arithmetic(a, b, func(x, y int64) int64 { return x - y }, func(x, y float64) float64 { return x - y })
}

func multiply(ev *Evaluator, a, b Value) (Value, bool) {
	if a.kind == KindAggregate && b.kind == KindAggregate {
		return ev.intersection(a, b), true
	}
	return arithmetic(a, b, func(x, y int64) int64 { return x * y }, func(x, y float64) float64 { return x * y })
}

func divide(_ *Evaluator, a, b Value) (Value, bool) {
	return arithmetic(a, b, nil, func(x, y float64) float64 { return x / y })
}

func power(_ *Evaluator, a, b Value) (Value, bool) {
	result, ok := arithmetic(a, b, nil, math.Pow)
	if f, finite := result.Float(); finite && a.kind == KindInteger && b.kind == KindInteger && b.n >= 0 && math.Abs(f) < 1<<53 {
		return Integer(int64(f)), true
	}
	return result, ok
}

// wholeDivision rounds down, so that the remainder has the sign of the divisor.
func wholeDivision(pick func(quotient, remainder int64) int64) operator {
	return func(_ *Evaluator, a, b Value) (Value, bool) {
		x, xIsNumber := a.whole()
		y, yIsNumber := b.whole()
		if !xIsNumber || !yIsNumber || y == 0 {
			return Value{}, eitherMissing(a, b) || xIsNumber && yIsNumber
		}
		quotient, remainder := x/y, x%y
		if remainder != 0 && (remainder < 0) != (y < 0) {
			quotient, remainder = quotient-1, remainder+y
		}
		return Integer(pick(quotient, remainder)), true
	}
}

func (v Value) whole() (int64, bool) {
	if v.kind == KindInteger {
		return v.n, true
	}
	f, ok := v.Float()
	return int64(f), ok && math.Abs(f) < 1<<62
}

func equality(byValue, negated bool) operator {
	return func(ev *Evaluator, a, b Value) (Value, bool) {
		result := ev.equal(a, b, byValue)
		if negated {
			result = True - result
		}
		return result.value(), true
	}
}

func comparison(wanted int, orEqual bool) operator {
	return func(ev *Evaluator, a, b Value) (Value, bool) {
		if a.kind == KindAggregate && b.kind == KindAggregate {
			if wanted > 0 {
				a, b = b, a
			}
			return Bool(len(ev.without(a.Members(), b.Members(), false)) == 0), orEqual
		}
		sign, ordered := order(a, b)
		if !ordered {
			return Unknown.value(), eitherMissing(a, b)
		}
		return Bool(sign == wanted || orEqual && sign == 0), true
	}
}

func exclusiveOr(_ *Evaluator, a, b Value) (Value, bool) {
	if a.Logical() == Unknown || b.Logical() == Unknown {
		return Unknown.value(), true
	}
	return Bool(a.n != b.n), true
}

func matches(ev *Evaluator, a, b Value) (Value, bool) {
	if a.kind != KindString || b.kind != KindString {
		return Unknown.value(), eitherMissing(a, b)
	}
	ev.spend(len(a.Text()) * len(b.Text()) / 16)
	return Bool(like([]rune(a.Text()), []rune(b.Text()))), true
}

// index is the [] operator. What is out of range is indeterminate.
func (ev *Evaluator) index(v, from, to Value) Value {
	i, iIsNumber := from.whole()
	j, jIsNumber := to.whole()
	if !iIsNumber || !jIsNumber {
		return Value{}
	}
	switch v.kind {
	case KindAggregate:
		if i -= v.more.first; i >= 0 && i < int64(len(v.Members())) {
			return v.Members()[i]
		}
	case KindString, KindBinary:
		if text := []rune(v.Text()); 1 <= i && i <= j && j <= int64(len(text)) {
			return textual(v.kind, string(text[i-1:j]))
		}
	case KindInstance: // by position, for types that no schema names
		if v.isStored() && i >= 1 {
			return ev.read(ev.graph.At(int32(v.n)).Param(int(i-1)), nil)
		}
	}
	return Value{}
}
