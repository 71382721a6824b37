package part21

import (
	"iter"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// ID is an instance's number, the 12 of #12.
type ID uint64

// Kind tells the forms of a parameter apart.
type Kind uint8

// The kinds of Value.
const (
	KindUnset    Kind = iota // $
	KindDerived              // *
	KindInteger              // 12
	KindReal                 // 1.5
	KindString               // 'text'
	KindEnum                 // .T.
	KindBinary               // "0F"
	KindRef                  // #12
	KindList                 // (1,2)
	KindTyped                // LENGTH_MEASURE(1.5)
	KindName                 // edition 3: @12, #INCH or @PI
	KindResource             // edition 3: <other.stp#shape>
)

var kindOfTag = [...]Kind{
	code.Unset: KindUnset, code.Derived: KindDerived, code.Open: KindList, code.Ref: KindRef,
	code.Integer: KindInteger, code.Float: KindReal, code.String: KindString, code.Enum: KindEnum,
	code.Binary: KindBinary, code.Typed: KindTyped, code.Name: KindName, code.Resource: KindResource,
}

// Value is one parameter. It is immutable and stays encoded until it is read. Two values are the same exactly when
// they are ==. The zero Value is unset.
type Value struct{ enc string }

func valueOf(enc string) Value {
	if enc[0] == code.Unset {
		return Value{}
	}
	return Value{enc}
}

func (v Value) appendTo(dst []byte) []byte {
	if v.enc == "" {
		return append(dst, code.Unset)
	}
	return append(dst, v.enc...)
}

func textValue(tag byte, text string) Value { return Value{string(code.AppendText([]byte{tag}, text))} }

// Derived returns the * that stands for an attribute which a subtype computes.
func Derived() Value { return Value{string(rune(code.Derived))} }

// Integer returns an integer.
func Integer(n int64) Value { return Value{string(code.AppendInteger(make([]byte, 0, 16), n))} }

// Real returns a real.
func Real(f float64) Value { return Value{string(code.AppendReal(make([]byte, 0, 16), f))} }

// String returns a string.
func String(text string) Value { return textValue(code.String, text) }

// Enum returns an enumeration value. Booleans and logicals are the values T, F and U.
func Enum(name string) Value { return textValue(code.Enum, strings.ToUpper(name)) }

// Bool returns .T. or .F..
func Bool(b bool) Value {
	if b {
		return Enum("T")
	}
	return Enum("F")
}

// Binary returns a binary value from its bits, such as "101".
func Binary(bits string) Value { return textValue(code.Binary, bits) }

// Ref returns a reference.
func Ref(id ID) Value { return Value{string(code.AppendRef(nil, uint64(id)))} }

// Name returns an edition 3 name, such as "@12" or "#INCH", or a resource, such as "<other.stp#shape>".
func Name(text string) Value {
	if strings.HasPrefix(text, "<") {
		return textValue(code.Resource, strings.TrimSuffix(text[1:], ">"))
	}
	return textValue(code.Name, strings.ToUpper(text))
}

// List returns an aggregate.
func List(members ...Value) Value { return Value{string(appendList(nil, members))} }

// ListOf returns the aggregate of value(x) for each x, as in ListOf(ids, Ref).
func ListOf[T any](xs []T, value func(T) Value) Value {
	enc := []byte{code.Open}
	for _, x := range xs {
		enc = value(x).appendTo(enc)
	}
	return Value{string(append(enc, code.Close))}
}

func appendList(dst []byte, members []Value) []byte {
	dst = append(dst, code.Open)
	for _, m := range members {
		dst = m.appendTo(dst)
	}
	return append(dst, code.Close)
}

// Typed returns v marked with the name of a defined type, as a SELECT needs.
func Typed(name string, v Value) Value {
	return Value{string(v.appendTo(code.AppendText([]byte{code.Typed}, strings.ToUpper(name))))}
}

// Kind returns the form of v.
func (v Value) Kind() Kind {
	switch {
	case v.enc == "":
		return KindUnset
	case code.IsDecimal(v.enc[0]):
		return KindReal
	}
	return kindOfTag[v.enc[0]]
}

func (v Value) is(tag byte) bool { return v.enc != "" && v.enc[0] == tag }

// Typed returns the name and content of a typed value. Any other value comes back as it is, with no name.
func (v Value) Typed() (name string, content Value) {
	if !v.is(code.Typed) {
		return "", v
	}
	name, at := code.Text(v.enc, 1)
	return name, valueOf(v.enc[at:])
}

// Untyped returns v without the type names around it. The accessors below look through type names too.
func (v Value) Untyped() Value {
	for v.is(code.Typed) {
		_, v = v.Typed()
	}
	return v
}

// Ref returns the instance that v refers to.
func (v Value) Ref() (ID, bool) {
	if v = v.Untyped(); !v.is(code.Ref) {
		return 0, false
	}
	id, _ := code.Uvarint(v.enc, 1)
	return ID(id), true
}

// Int returns the value of an integer.
func (v Value) Int() (int64, bool) {
	if v = v.Untyped(); !v.is(code.Integer) {
		return 0, false
	}
	n, _ := code.Varint(v.enc, 1)
	return n, true
}

// Float returns the value of a real or an integer.
func (v Value) Float() (float64, bool) {
	if v = v.Untyped(); v.Kind() == KindReal {
		return code.Real(v.enc, 0), true
	}
	n, ok := v.Int()
	return float64(n), ok
}

// Text returns a string's characters, an enumeration's name, a binary's bits, or an edition 3 name or resource.
// It is empty for the other kinds.
func (v Value) Text() string {
	if v = v.Untyped(); v.enc == "" || v.enc[0] < code.String || v.enc[0] > code.Resource {
		return ""
	}
	text, _ := code.Text(v.enc, 1)
	return text
}

// Members yields the members of a list, and nothing for the other kinds.
func (v Value) Members() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		list := v.Untyped()
		if !list.is(code.Open) {
			return
		}
		for at := 1; list.enc[at] != code.Close; {
			end := code.ValueEnd(list.enc, at)
			if !yield(valueOf(list.enc[at:end])) {
				return
			}
			at = end
		}
	}
}

// Slice returns the members of a list.
func (v Value) Slice() []Value { return slices.Collect(v.Members()) }

// Len returns how many members a list has.
func (v Value) Len() int {
	n := 0
	for range v.Members() {
		n++
	}
	return n
}

// At returns member i of a list, counted from 0, or unset if there is none. It walks the members before it.
func (v Value) At(i int) Value {
	for member := range v.Members() {
		if i == 0 {
			return member
		}
		i--
	}
	return Value{}
}

// Refs yields every reference in v, at any depth, in order.
func (v Value) Refs() iter.Seq[ID] { return refsIn(v.enc) }

// MapRefs returns v with each reference replaced.
func (v Value) MapRefs(to func(ID) ID) Value { return Value{string(appendMapped(nil, v.enc, to))} }

// Encoded returns the bytes of v, which DecodeValue reads.
func (v Value) Encoded() string { return string(v.appendTo(nil)) }

// DecodeValue checks and wraps what Value.Encoded returned.
func DecodeValue(encoded string) (Value, error) {
	if err := code.CheckValue(encoded); err != nil {
		return Value{}, err
	}
	return valueOf(encoded), nil
}

func refsIn(tokens string) iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for at := 0; at < len(tokens); {
			if tokens[at] != code.Ref {
				at = code.TokenEnd(tokens, at)
				continue
			}
			var id uint64
			if id, at = code.Uvarint(tokens, at+1); !yield(ID(id)) {
				return
			}
		}
	}
}

func appendMapped(dst []byte, tokens string, to func(ID) ID) []byte {
	copied := 0
	for at := 0; at < len(tokens); {
		if tokens[at] != code.Ref {
			at = code.TokenEnd(tokens, at)
			continue
		}
		id, end := code.Uvarint(tokens, at+1)
		dst = code.AppendRef(append(dst, tokens[copied:at]...), uint64(to(ID(id))))
		at, copied = end, end
	}
	return append(dst, tokens[copied:]...)
}
