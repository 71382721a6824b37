package express

import (
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

type attributeKey struct {
	index     int32
	attribute *Attribute
}

func (ev *Evaluator) layoutOf(v Value) *Layout {
	switch {
	case v.kind != KindInstance:
		return nil
	case v.more != nil:
		return v.more.layout
	case ev.layouts != nil:
		return ev.layouts[v.n]
	}
	return nil
}

func (ev *Evaluator) attributeNamed(v Value, name string) Value {
	if layout := ev.layoutOf(v); layout != nil {
		return ev.member(v, layout.byName[name])
	}
	return Value{}
}

func (ev *Evaluator) attributeOf(v Value, a *Attribute) Value {
	if layout := ev.layoutOf(v); layout != nil {
		return ev.member(v, layout.byOrigin[a.Original()])
	}
	return Value{}
}

func (ev *Evaluator) member(v Value, m *member) Value {
	if m == nil {
		return Value{}
	}
	a := m.attribute
	if !v.isStored() {
		if a.Kind == Derived {
			return ev.coerce(ev.run(a.Expr, nil, v), a.Type, nil)
		}
		return v.more.values[a.Original()]
	}
	key := attributeKey{int32(v.n), a}
	if known, ok := ev.attributes[key]; ok {
		return known
	}
	var result Value
	switch {
	case a.Kind == Derived:
		result = ev.coerce(ev.run(a.Expr, nil, v), a.Type, nil)
	case a.Kind == Inverse:
		result = ev.inverse(key.index, a)
	case m.field != nil:
		if result = ev.read(m.field.Value(ev.graph.At(key.index)), m.field.Type); result.kind != KindAggregate {
			return result
		}
		if t := m.field.Type.Base(); t.Kind == TypeArray && t.Lower.Expr != nil {
			result.more.first = ev.run(t.Lower.Expr, nil, v).n
		}
	}
	return remember(&ev.attributes, key, result)
}

// Value returns a parameter of a declared type as a Value.
func (ev *Evaluator) Value(p part21.Value, t *Type) Value {
	v, _ := ev.guard(func() Value { return ev.read(p, t) }) // past the budget, it is indeterminate
	return v
}

var unknownType = &Type{}

func (ev *Evaluator) read(p part21.Value, t *Type) (v Value) {
	if t == nil {
		t = unknownType
	}
	base := t.Base()
	switch p.Kind() {
	case part21.KindTyped:
		name, inner := p.Typed()
		if ev.schema != nil && ev.schema.Type(name) != nil {
			return ev.read(inner, &Type{Kind: TypeDefined, Defined: ev.schema.Type(name)})
		}
		return ev.read(inner, nil)
	case part21.KindRef:
		if id, _ := p.Ref(); ev.graph != nil {
			if index, ok := ev.graph.Index(id); ok {
				return stored(index)
			}
		}
		return Value{}
	case part21.KindInteger:
		n, _ := p.Int()
		v = Integer(n)
	case part21.KindReal:
		f, _ := p.Float()
		v = Real(f)
	case part21.KindString:
		v = String(p.Text())
	case part21.KindBinary:
		v = textual(KindBinary, p.Text())
	case part21.KindEnum:
		if i := strings.Index("FUT", p.Text()); i >= 0 && len(p.Text()) == 1 && base.Kind != TypeEnumeration {
			v = Logical(i).value()
		} else {
			v = textual(KindItem, strings.ToLower(p.Text()))
		}
	case part21.KindList:
		v = ev.readAggregate(p, base)
	default:
		return Value{}
	}
	if t.Kind == TypeDefined && base.Kind != TypeSelect {
		v.defined = t.Defined
	}
	return v
}

func (ev *Evaluator) readAggregate(p part21.Value, t *Type) Value {
	c := &content{kind: TypeList, first: 1}
	if t.Kind.IsAggregate() {
		c.kind, c.typ = t.Kind, t
	}
	if t.Kind == TypeArray {
		c.first = t.Lower.Value
	}
	for member := range p.Members() {
		c.members = append(c.members, ev.read(member, t.Element))
	}
	ev.steps += len(c.members)
	return Value{kind: KindAggregate, more: c}
}

// Parameter returns v as a file holds it. An instance that an expression built is a typed list of its attributes.
func (ev *Evaluator) Parameter(v Value) part21.Value {
	switch v.kind {
	case KindInteger:
		return part21.Integer(v.n)
	case KindReal:
		f, _ := v.Float()
		return part21.Real(f)
	case KindLogical:
		return part21.Enum("FUT"[v.n : v.n+1])
	case KindString:
		return part21.String(v.Text())
	case KindBinary:
		return part21.Binary(v.Text())
	case KindItem:
		return part21.Enum(v.Text())
	case KindAggregate:
		return part21.ListOf(v.Members(), ev.Parameter)
	case KindInstance:
		if !v.isStored() {
			layout := v.more.layout
			return part21.Typed(layout.Entities[len(layout.Entities)-1].Name, part21.ListOf(layout.Fields,
				func(f *Field) part21.Value { return ev.Parameter(v.more.values[f.Attribute]) }))
		} else if ev.graph != nil {
			return part21.Ref(ev.graph.At(int32(v.n)).ID)
		}
	}
	return part21.Value{}
}

// role is one attribute of one entity, or with neither, every attribute.
type role struct {
	entity    *Entity
	attribute *Attribute
	unknown   bool
}

type usersKey struct {
	index int32
	role
}

func (ev *Evaluator) roleNamed(name string) role {
	r, ok := ev.roles[name]
	if ok || name == "" {
		return r
	}
	if parts := strings.Split(name, "."); len(parts) == 3 && ev.schema != nil {
		if r.entity = ev.schema.Entity(parts[1]); r.entity != nil {
			r.attribute = r.entity.Attribute(parts[2])
		}
	}
	r.unknown = r.attribute == nil
	return remember(&ev.roles, name, r)
}

// usedIn returns the instances that use one in a role, each once for each attribute that does.
func (ev *Evaluator) usedIn(index int32, r role) Value {
	if r.unknown || ev.layouts == nil {
		return aggregate(TypeBag, nil)
	}
	if known, ok := ev.users[usersKey{index, r}]; ok {
		return known
	}
	var members []Value
	id, users := ev.graph.At(index).ID, ev.graph.Users(index)
	ev.spend(len(users))
	for _, user := range users {
		layout := ev.layouts[user]
		if r.entity != nil && !layout.Has(r.entity) {
			continue
		}
		fields := layout.Fields
		if r.entity != nil {
			fields = []*Field{layout.FieldOf(r.attribute)}
		}
		for _, field := range fields {
			// A user with one attribute needs no search, which matters when that holds thousands of members.
			if field != nil && (len(layout.Fields) == 1 || mentions(field.Value(ev.graph.At(user)), id) > 0) {
				members = append(members, stored(user))
			}
		}
	}
	return remember(&ev.users, usersKey{index, r}, aggregate(TypeBag, members))
}

func mentions(v part21.Value, id part21.ID) (times int) {
	for ref := range v.Refs() {
		if ref == id {
			times++
		}
	}
	return times
}

// Inverse returns the instances that an inverse attribute of the instance at an index holds, however many they are.
func (ev *Evaluator) Inverse(index int32, a *Attribute) (Value, error) {
	return ev.guard(func() Value { return aggregate(TypeBag, ev.inverseMembers(index, a)) })
}

func (ev *Evaluator) inverseMembers(index int32, a *Attribute) (members []Value) {
	user := a.Type
	if user.Kind.IsAggregate() {
		user = user.Element
	}
	for _, found := range ev.usedIn(index, role{entity: user.Entity, attribute: a.For}).Members() {
		times := 1
		if a.Type.Kind == TypeBag {
			times = mentions(ev.layouts[found.n].FieldOf(a.For).Value(ev.graph.At(int32(found.n))), ev.graph.At(index).ID)
		}
		members = append(members, slices.Repeat([]Value{found}, times)...)
	}
	return members
}

func (ev *Evaluator) inverse(index int32, a *Attribute) Value {
	members := ev.inverseMembers(index, a)
	if a.Type.Kind.IsAggregate() {
		return Value{kind: KindAggregate, more: &content{members: members, kind: a.Type.Kind, first: 1, typ: a.Type}}
	} else if len(members) == 0 {
		return Value{}
	}
	return members[0]
}

func (ev *Evaluator) rolesOf(v Value) Value {
	if !v.isStored() || ev.layouts == nil {
		return aggregate(TypeSet, nil)
	}
	names := map[string]bool{}
	for _, user := range ev.graph.Users(int32(v.n)) {
		for _, field := range ev.layouts[user].Fields {
			if a := field.Attribute; mentions(field.Value(ev.graph.At(user)), ev.graph.At(int32(v.n)).ID) > 0 {
				names[strings.ToUpper(a.Schema.Name+"."+a.String())] = true
			}
		}
	}
	return setOfNames(names)
}

func setOfNames(names map[string]bool) Value {
	c := &content{kind: TypeSet, first: 1, strings: names}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		c.members = append(c.members, String(name))
	}
	return Value{kind: KindAggregate, more: c}
}

type typeKey struct {
	layout    *Layout
	defined   *DefinedType
	kind      Kind
	aggregate TypeKind
}

var simpleTypeNames = map[Kind][]string{
	KindInteger: {"INTEGER", "REAL", "NUMBER"}, KindReal: {"REAL", "NUMBER"}, KindLogical: {"LOGICAL", "BOOLEAN"},
	KindString: {"STRING"}, KindBinary: {"BINARY"},
}

func (ev *Evaluator) typeOf(v Value) Value {
	key := typeKey{layout: ev.layoutOf(v), defined: v.defined, kind: v.kind}
	if v.kind == KindAggregate {
		key.aggregate = v.more.kind
	} else if v.kind == KindLogical && v.Logical() == Unknown {
		key.aggregate = TypeLogical
	}
	if known, ok := ev.typeNames[key]; ok {
		return known
	}
	names := map[string]bool{}
	var add func(declared, []*DefinedType)
	add = func(d declared, selects []*DefinedType) {
		name := strings.ToUpper(d.declaration().Schema.Name + "." + d.declaration().Name)
		if names[name] {
			return
		}
		names[name], names[strings.ToUpper(ev.schema.Name+"."+ev.schema.localName(d))] = true, true
		for _, choice := range selects {
			add(choice, choice.selects)
		}
	}
	if key.layout != nil {
		for _, e := range key.layout.Entities {
			add(e, e.selects)
		}
	}
	for t := v.defined; t != nil; t = t.Underlying.Defined {
		add(t, t.selects)
	}
	for _, name := range simpleTypeNames[v.kind] {
		names[name] = true
	}
	if key.aggregate == TypeLogical {
		delete(names, "BOOLEAN")
	} else if v.kind == KindAggregate {
		names[key.aggregate.String()] = true
	}
	return remember(&ev.typeNames, key, setOfNames(names))
}

func (ev *Evaluator) construct(entities []*Entity, values map[*Attribute]Value) Value {
	names := make([]string, len(entities))
	for i, e := range entities {
		names[i] = ev.schema.localName(e)
	}
	slices.Sort(names)
	layout := ev.schema.Layout("(" + strings.Join(slices.Compact(names), " ") + ")")
	return Value{kind: KindInstance, more: &content{layout: layout, values: values}}
}

// explicitValues returns a copy of an instance's explicit attributes.
func (ev *Evaluator) explicitValues(v Value) map[*Attribute]Value {
	if !v.isStored() {
		return maps.Clone(v.more.values)
	}
	values := map[*Attribute]Value{}
	for _, field := range ev.layoutOf(v).Fields {
		if !field.Derived {
			values[field.Attribute] = ev.attributeOf(v, field.Attribute)
		}
	}
	return values
}

// combine is the || operator.
func (ev *Evaluator) combine(a, b Value) Value {
	first, second := ev.layoutOf(a), ev.layoutOf(b)
	if first == nil || second == nil {
		return Value{}
	}
	values := ev.explicitValues(a)
	maps.Copy(values, ev.explicitValues(b))
	return ev.construct(slices.Concat(first.Entities, second.Entities), values)
}

// coerce gives a value what the declared type of its variable implies: a kind of aggregate, bounds, or a type's name.
func (ev *Evaluator) coerce(v Value, t *Type, f *frame) Value {
	if v.kind == KindIndeterminate || v.kind == KindInstance || t == nil {
		return v
	}
	base := t.Base()
	if t.Kind == TypeDefined && base.Kind != TypeSelect && v.defined == nil {
		v.defined = t.Defined
	}
	if v.kind != KindAggregate || base.Kind < TypeArray || base.Kind > TypeBag {
		return v
	}
	first := int64(1)
	if base.Kind == TypeArray {
		if first = v.more.first; base.Lower.Known {
			first = base.Lower.Value
		} else if base.Lower.Expr != nil && f != nil {
			first = ev.run(base.Lower.Expr, f, f.self).n
		}
	}
	if v.more.kind == base.Kind && v.more.first == first {
		return v
	}
	members := v.Members()
	if base.Kind == TypeSet {
		members = ev.union(nil, members)
	}
	if base.Element.Base().Kind.IsAggregate() {
		members = slices.Clone(members)
		for i := range members {
			members[i] = ev.coerce(members[i], base.Element, f)
		}
	}
	v.more = &content{members: members, kind: base.Kind, first: first, typ: base}
	return v
}
