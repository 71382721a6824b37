package sdai

import (
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Codec converts between a Go type and the values of one EXPRESS type. Generated code is made of these.
type Codec[T any] struct {
	decode func(*Model, part21.Value) (T, bool)
	encode func(T) part21.Value
}

// Get returns an attribute as a Go value.
func Get[T any](i Instance, name string, codec Codec[T]) (result T, err error) {
	v, err := i.Get(name)
	if err != nil {
		return result, err
	}
	result, ok := codec.decode(i.model, v)
	if !ok {
		return result, ErrValueType.about("%s of #%d", name, i.ID())
	}
	return result, nil
}

// Set changes an attribute to a Go value.
func Set[T any](i Instance, name string, codec Codec[T], value T) error {
	return i.Set(name, codec.encode(value))
}

// Number is a NUMBER, which remembers whether it is an integer.
type Number struct{ part21.Value }

// Bits is a BINARY, as its digits.
type Bits string

func textCodec[T ~string](kind part21.Kind, encode func(string) part21.Value, spell func(string) string) Codec[T] {
	return Codec[T]{
		func(_ *Model, v part21.Value) (T, bool) { return T(spell(v.Text())), v.Untyped().Kind() == kind },
		func(text T) part21.Value { return encode(string(text)) },
	}
}

// The codecs of the simple types.
var (
	Integers = Codec[int64]{func(_ *Model, v part21.Value) (int64, bool) { return v.Int() }, part21.Integer}
	Reals    = Codec[float64]{func(_ *Model, v part21.Value) (float64, bool) { return v.Float() }, part21.Real}
	Strings  = textCodec[string](part21.KindString, part21.String, strings.Clone)
	Binaries = textCodec[Bits](part21.KindBinary, part21.Binary, strings.Clone)
	Numbers  = Codec[Number]{func(_ *Model, v part21.Value) (Number, bool) {
		_, ok := v.Float()
		return Number{v.Untyped()}, ok
	}, func(n Number) part21.Value { return n.Value }}
	Booleans = Codec[bool]{func(_ *Model, v part21.Value) (bool, bool) {
		return v.Text() == "T", v.Text() == "T" || v.Text() == "F"
	}, part21.Bool}
	Logicals = Codec[express.Logical]{func(_ *Model, v part21.Value) (express.Logical, bool) {
		plain := express.Plain(v)
		return plain.Logical(), plain.Kind() == express.KindLogical
	}, func(l express.Logical) part21.Value { return part21.Enum(l.String()[:1]) }}
	Values = Codec[part21.Value]{func(_ *Model, v part21.Value) (part21.Value, bool) { return v, true }, func(v part21.Value) part21.Value { return v }}
)

// Items is the codec of an enumeration, whose items are in lower case.
func Items[T ~string]() Codec[T] { return textCodec[T](part21.KindEnum, part21.Enum, strings.ToLower) }

// List is the codec of a LIST, a SET or a BAG.
func List[T any](member Codec[T]) Codec[[]T] {
	return Codec[[]T]{func(m *Model, v part21.Value) (members []T, ok bool) {
		for item := range v.Members() {
			decoded, ok := member.decode(m, item)
			if !ok {
				return nil, false
			}
			members = append(members, decoded)
		}
		return members, v.Untyped().Kind() == part21.KindList
	}, func(members []T) part21.Value { return part21.ListOf(members, member.encode) }}
}

// Optional is the codec of a member that may be unset, which is nil.
func Optional[T any](member Codec[T]) Codec[*T] {
	return Codec[*T]{func(m *Model, v part21.Value) (*T, bool) {
		if v.Kind() == part21.KindUnset {
			return nil, true
		}
		decoded, ok := member.decode(m, v)
		return &decoded, ok
	}, func(value *T) (v part21.Value) {
		if value != nil {
			v = member.encode(*value)
		}
		return v
	}}
}

// handle is a pointer to Instance, or to a generated type that embeds one.
type handle[T any] interface {
	*T
	instance() *Instance
}

func (i *Instance) instance() *Instance { return i }

// As returns an instance as a generated type. It does not check that the instance is of that entity.
func As[T any, P handle[T]](i Instance) (typed T) {
	*P(&typed).instance() = i
	return typed
}

// Entity is the codec of references.
func Entity[T any, P handle[T]]() Codec[T] {
	return Codec[T]{func(m *Model, v part21.Value) (T, bool) {
		id, ok := v.Ref()
		return As[T, P](Instance{m, id}), ok
	}, func(typed T) part21.Value { return P(&typed).instance().Ref() }}
}

// New creates an instance as a generated type.
func New[T any, P handle[T]](m *Model, entity string) (T, error) {
	i, err := m.Create(entity)
	return As[T, P](i), err
}

// All returns an extent as a generated type.
func All[T any, P handle[T]](m *Model, entity string) ([]T, error) {
	extent, err := m.Extent(entity)
	typed := make([]T, len(extent))
	for i, instance := range extent {
		typed[i] = As[T, P](instance)
	}
	return typed, err
}

// Choice is the value of a SELECT, which remembers its branch. Generated selects are defined as it.
type Choice struct {
	Model *Model
	Value part21.Value
}

type choice interface {
	~struct {
		Model *Model
		Value part21.Value
	}
}

// Select is the codec of a SELECT.
func Select[T choice]() Codec[T] {
	return Codec[T]{
		func(m *Model, v part21.Value) (T, bool) {
			return T(Choice{m, v}), v.Kind() == part21.KindRef || v.Kind() == part21.KindTyped
		},
		func(c T) part21.Value { return Choice(c).Value },
	}
}

// Choose returns the value of a SELECT in the branch of a defined type, or with no name in that of an entity.
func Choose[T any](definedType string, codec Codec[T], value T) Choice {
	if definedType == "" {
		return Choice{Value: codec.encode(value)}
	}
	return Choice{Value: part21.Typed(definedType, codec.encode(value))}
}

// Branch returns the value of a SELECT if it is in the branch of a defined type or of an entity.
func Branch[T any](c Choice, name string, codec Codec[T]) (value T, ok bool) {
	typeName, _ := c.Value.Typed()
	if id, isRef := c.Value.Ref(); strings.EqualFold(typeName, name) || isRef && (Instance{c.Model, id}).IsA(name) {
		return codec.decode(c.Model, c.Value)
	}
	return value, false
}
