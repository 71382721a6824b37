package express

import (
	"math"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Kind is the form of a Value.
type Kind uint8

// The kinds of Value.
const (
	KindIndeterminate Kind = iota
	KindInteger
	KindReal
	KindLogical
	KindString
	KindBinary
	KindItem // of an enumeration
	KindAggregate
	KindInstance
)

var kindNames = [...]string{
	"an indeterminate value", "an integer", "a real", "a logical", "a string", "a binary", "an enumeration item",
	"an aggregate", "an instance",
}

func (k Kind) String() string { return kindNames[k] }

// Logical is a truth value. AND is the least of two, and OR the greatest.
type Logical int8

// The truth values.
const (
	False Logical = iota
	Unknown
	True
)

func (l Logical) String() string { return [...]string{"FALSE", "UNKNOWN", "TRUE"}[l] }

// Value is the result of an expression. It is immutable, and the zero Value is indeterminate.
type Value struct {
	kind    Kind
	n       int64 // an integer, the bits of a real, a Logical, or an instance's index in the graph
	more    *content
	defined *DefinedType // the most specific type that the value is known to have
}

// content is the rest of a Value, kept apart so that values are cheap to copy.
type content struct {
	text string

	// An aggregate.
	members []Value
	kind    TypeKind
	first   int64           // the index of the first member
	typ     *Type           // as declared, if known
	strings map[string]bool // the members of a result of TYPEOF

	// An instance that an expression built.
	layout *Layout
	values map[*Attribute]Value // by original declaration
}

// Integer returns an integer.
func Integer(n int64) Value { return Value{kind: KindInteger, n: n} }

// Real returns a real. One that is not finite is indeterminate.
func Real(f float64) Value {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return Value{}
	}
	return Value{kind: KindReal, n: int64(math.Float64bits(f))}
}

// String returns a string.
func String(text string) Value { return textual(KindString, text) }

// Bool returns TRUE or FALSE.
func Bool(b bool) Value { return truthOf(b).value() }

// List returns a LIST.
func List(members ...Value) Value { return aggregate(TypeList, members) }

func textual(kind Kind, text string) Value { return Value{kind: kind, more: &content{text: text}} }

var emptyAggregates = map[TypeKind]*content{
	TypeBag: {kind: TypeBag, first: 1}, TypeSet: {kind: TypeSet, first: 1},
}

func aggregate(kind TypeKind, members []Value) Value {
	if len(members) == 0 && (kind == TypeBag || kind == TypeSet) {
		return Value{kind: KindAggregate, more: emptyAggregates[kind]}
	}
	return Value{kind: KindAggregate, more: &content{members: members, kind: kind, first: 1}}
}

func stored(index int32) Value { return Value{kind: KindInstance, n: int64(index)} }

func truthOf(b bool) Logical {
	if b {
		return True
	}
	return False
}

func (l Logical) value() Value { return Value{kind: KindLogical, n: int64(l)} }

// Kind returns the form of v.
func (v Value) Kind() Kind { return v.kind }

// Float returns the value of a real or an integer.
func (v Value) Float() (float64, bool) {
	if v.kind == KindReal {
		return math.Float64frombits(uint64(v.n)), true
	}
	return float64(v.n), v.kind == KindInteger
}

// Logical returns a truth value. Anything else is Unknown.
func (v Value) Logical() Logical {
	if v.kind != KindLogical {
		return Unknown
	}
	return Logical(v.n)
}

// Text returns a string's characters, a binary's bits or an item's lower-case name.
func (v Value) Text() string {
	if v.more == nil {
		return ""
	}
	return v.more.text
}

// Members returns the members of an aggregate, which must not be changed.
func (v Value) Members() []Value {
	if v.more == nil {
		return nil
	}
	return v.more.members
}

func (v Value) isStored() bool { return v.kind == KindInstance && v.more == nil }

// String returns v as EXPRESS writes it, with reals to 12 digits.
func (v Value) String() string {
	switch v.kind {
	case KindInteger:
		return strconv.FormatInt(v.n, 10)
	case KindReal:
		f, _ := v.Float()
		return strconv.FormatFloat(f, 'g', 12, 64)
	case KindLogical:
		return v.Logical().String()
	case KindString:
		return "'" + strings.ReplaceAll(v.Text(), "'", "''") + "'"
	case KindBinary:
		return "%" + v.Text()
	case KindItem:
		return v.Text()
	case KindAggregate:
		members := make([]string, len(v.Members()))
		for i, member := range v.Members() {
			members[i] = member.String()
		}
		return "[" + strings.Join(members, ", ") + "]"
	case KindInstance:
		return "an instance"
	}
	return "?"
}

// Plain returns a parameter that is no reference as a Value.
func Plain(p part21.Value) Value { return (&Evaluator{}).read(p, nil) }

// Parameter returns v as a file holds it. An instance, which needs a graph, is unset.
func (v Value) Parameter() part21.Value { return (&Evaluator{}).Parameter(v) }
