package express

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

type builtin struct {
	arity  int // -1 for one or more
	result TypeKind
	call   func(ev *Evaluator, args []Value) Value
	loose  bool // it exists only outside schemas
}

var builtins map[string]builtin

func init() {
	builtins = map[string]builtin{
		"acos": realFunction(math.Acos), "asin": realFunction(math.Asin), "cos": realFunction(math.Cos),
		"exp": realFunction(math.Exp), "log": realFunction(math.Log), "log2": realFunction(math.Log2),
		"log10": realFunction(math.Log10), "sin": realFunction(math.Sin), "sqrt": realFunction(math.Sqrt),
		"tan": realFunction(math.Tan),
		"abs": unary(TypeNumber, absolute), "blength": unary(TypeInteger, length), "length": unary(TypeInteger, length),
		"exists": unary(TypeLogical, func(_ *Evaluator, v Value) Value { return Bool(v.kind != KindIndeterminate) }),
		"odd":    unary(TypeLogical, odd), "value": unary(TypeNumber, numberIn),
		"typeof": unary(TypeSet, (*Evaluator).typeOf), "rolesof": unary(TypeSet, (*Evaluator).rolesOf),
		"sizeof":  ofAggregate(func(c *content) Value { return Integer(int64(len(c.members))) }),
		"loindex": ofAggregate(func(c *content) Value { return Integer(c.first) }),
		"hiindex": ofAggregate(lastIndex), "lobound": ofAggregate(lowerBound), "hibound": ofAggregate(upperBound),
		"value_unique": unary(TypeLogical, valueUnique),
		"value_in":     binary(TypeLogical, func(ev *Evaluator, all, v Value) Value { return ev.contains(all, v, true).value() }),
		"atan":         binary(TypeReal, arcTangent), "format": binary(TypeString, format),
		"nvl": binary(TypeGeneric, firstThatExists), "usedin": binary(TypeBag, usedIn),

		"floor": rounding(math.Floor), "ceil": rounding(math.Ceil), "round": rounding(math.Round),
		"min": reduction(extreme(-1)), "max": reduction(extreme(1)), "sum": reduction(add),
		"lower": {1, TypeString, lowerCase, true}, "iif": {3, TypeGeneric, choose, true},
	}
}

func unary(result TypeKind, f func(*Evaluator, Value) Value) builtin {
	return builtin{1, result, func(ev *Evaluator, args []Value) Value { return f(ev, args[0]) }, false}
}

func binary(result TypeKind, f func(ev *Evaluator, a, b Value) Value) builtin {
	return builtin{2, result, func(ev *Evaluator, args []Value) Value { return f(ev, args[0], args[1]) }, false}
}

func realFunction(f func(float64) float64) builtin {
	return unary(TypeReal, func(_ *Evaluator, v Value) Value {
		if x, ok := v.Float(); ok {
			return Real(f(x))
		}
		return Value{}
	})
}

func ofAggregate(f func(*content) Value) builtin {
	return unary(TypeInteger, func(_ *Evaluator, v Value) Value {
		if v.kind != KindAggregate {
			return Value{}
		}
		return f(v.more)
	})
}

func lastIndex(c *content) Value { return Integer(c.first + int64(len(c.members)) - 1) }

func lowerBound(c *content) Value {
	if c.kind == TypeArray {
		return Integer(c.first)
	} else if c.typ != nil {
		return Integer(c.typ.Lower.Value)
	}
	return Integer(0)
}

func upperBound(c *content) Value {
	if c.kind == TypeArray {
		return lastIndex(c)
	} else if c.typ != nil && c.typ.Upper.Known {
		return Integer(c.typ.Upper.Value)
	}
	return Value{}
}

func absolute(_ *Evaluator, v Value) Value {
	if v.kind == KindInteger {
		return Integer(max(v.n, -v.n))
	} else if x, ok := v.Float(); ok {
		return Real(math.Abs(x))
	}
	return Value{}
}

func length(_ *Evaluator, v Value) Value {
	if v.kind != KindString && v.kind != KindBinary {
		return Value{}
	}
	return Integer(int64(utf8.RuneCountInString(v.Text())))
}

func odd(_ *Evaluator, v Value) Value {
	if n, ok := v.whole(); ok {
		return Bool(n%2 != 0)
	}
	return Unknown.value()
}

var realLiteral = regexp.MustCompile(`^[+-]?\d+(\.\d*([eE][+-]?\d+)?)?$`)

func numberIn(_ *Evaluator, v Value) Value {
	text := strings.TrimSpace(v.Text())
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return Integer(n)
	} else if f, err := strconv.ParseFloat(text, 64); err == nil && realLiteral.MatchString(text) {
		return Real(f)
	}
	return Value{}
}

func valueUnique(ev *Evaluator, v Value) Value {
	if v.kind != KindAggregate {
		return Unknown.value()
	}
	result := True
	for i, member := range v.Members() {
		if member.kind == KindIndeterminate {
			result = Unknown
		} else if ev.find(v.Members()[:i], member, true) >= 0 {
			return False.value()
		}
	}
	return result.value()
}

func arcTangent(_ *Evaluator, a, b Value) Value {
	v, _ := arithmetic(a, b, nil, func(y, x float64) float64 { return math.Atan(y / x) })
	return v
}

func firstThatExists(_ *Evaluator, a, b Value) Value {
	if a.kind == KindIndeterminate {
		return b
	}
	return a
}

func usedIn(ev *Evaluator, v, name Value) Value {
	if eitherMissing(v, name) {
		return Value{}
	} else if !v.isStored() {
		return aggregate(TypeBag, nil)
	}
	return ev.usedIn(int32(v.n), ev.roleNamed(name.Text()))
}

func rounding(f func(float64) float64) builtin {
	return builtin{1, TypeInteger, func(_ *Evaluator, args []Value) Value {
		x, isNumber := args[0].Float()
		if n, fits := Real(f(x)).whole(); isNumber && fits {
			return Integer(n)
		}
		return Value{}
	}, true}
}

// reduction folds its arguments, and the members of those that are aggregates. With none it gives 0.
func reduction(combine operator) builtin {
	return builtin{-1, TypeNumber, func(ev *Evaluator, args []Value) Value {
		var all []Value
		for _, arg := range args {
			all = append(all, membersOrItself(arg)...)
		}
		if len(all) == 0 {
			return Integer(0)
		}
		ev.spend(len(all))
		result := all[0]
		for _, v := range all[1:] {
			result, _ = combine(ev, result, v)
		}
		return result
	}, true}
}

func extreme(wanted int) operator {
	return func(_ *Evaluator, a, b Value) (Value, bool) {
		if sign, ordered := order(b, a); !ordered {
			return Value{}, false
		} else if sign == wanted {
			return b, true
		}
		return a, true
	}
}

func lowerCase(_ *Evaluator, args []Value) Value {
	if args[0].kind != KindString {
		return Value{}
	}
	return String(strings.ToLower(args[0].Text()))
}

func choose(_ *Evaluator, args []Value) Value {
	return [...]Value{False: args[2], Unknown: {}, True: args[1]}[args[0].Logical()]
}

var symbolicFormat = regexp.MustCompile(`^([+-]?)(0?)(\d{0,3})(?:\.(\d{1,2}))?([IFE])$`)

// format is FORMAT, with a symbolic format such as '+7I' or '10.3E', a picture such as '###,###.##', or none.
func format(_ *Evaluator, number, layout Value) Value {
	x, ok := number.Float()
	if !ok || layout.kind != KindString {
		return Value{}
	}
	text := layout.Text()
	if text == "" && number.kind == KindInteger {
		text = "7I"
	} else if text == "" {
		text = "10E"
	}
	parts := symbolicFormat.FindStringSubmatch(text)
	if parts == nil {
		return String(formatPicture(x, text))
	}
	width, _ := strconv.Atoi(parts[3])
	decimals, err := strconv.Atoi(parts[4])
	if err != nil && parts[5] != "I" {
		decimals = 2
	}
	digits := strconv.FormatFloat(math.Abs(x), map[string]byte{"I": 'f', "F": 'f', "E": 'E'}[parts[5]], decimals, 64)
	sign := strings.Trim(parts[1], "-")
	if x < 0 {
		sign = "-"
	}
	padding := max(0, width-len(sign)-len(digits))
	if parts[2] != "" {
		return String(sign + strings.Repeat("0", padding) + digits)
	}
	return String(strings.Repeat(" ", padding) + sign + digits)
}

func formatPicture(x float64, picture string) string {
	point := strings.LastIndex(picture, ".")
	if comma := strings.LastIndex(picture, ","); point >= 0 && comma > point {
		point = comma
	}
	decimals := 0
	if point >= 0 {
		decimals = strings.Count(picture[point:], "#")
	}
	digits := []byte(strings.Replace(strconv.FormatFloat(math.Abs(x), 'f', decimals, 64), ".", "", 1))
	out := []byte(picture)
	for i, c := range slices.Backward(out) {
		switch {
		case c == '#' && len(digits) > 0:
			out[i], digits = digits[len(digits)-1], digits[:len(digits)-1]
		case c == '#', (c == ',' || c == '.') && len(digits) == 0, strings.IndexByte("()-", c) >= 0 && x >= 0:
			out[i] = ' '
		case c == '+' && x < 0:
			out[i] = '-'
		}
	}
	return string(digits) + string(out)
}
