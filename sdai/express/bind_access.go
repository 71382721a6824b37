package express

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

func (b *binder) attribute(e *syntax.Expr) bound {
	if b.outside != nil {
		if found, ok := b.outside(e); ok {
			return found
		}
	}
	if item, ok := b.qualifiedItem(e); ok {
		return item
	}
	operand, name := b.expr(e.Args[0]), e.Text
	base := operand.typ.Base()
	if base.Kind == TypeEntity {
		if a := base.Entity.Attribute(name); a != nil {
			return bound{run: func(f *frame) Value { return f.attributeOf(operand.run(f), a) }, typ: a.Type, costly: operand.costly}
		}
	}
	switch class := classOf(operand.typ); {
	case b.scope.schema == nil:
		return b.fault(e, "no schema names the attribute %s", name)
	case class != classUnknown && class != classEntity:
		b.doubt(e, "%s has no attributes, so no %s", class, name)
	case len(b.scope.schema.attributes()[name]) == 0:
		names := maps.Keys(b.scope.schema.attributes())
		if base.Kind == TypeEntity {
			names = base.Entity.attributeNames()
		}
		if base.Kind != TypeEntity || !base.Entity.broken {
			return b.fault(e, "no entity has an attribute %s%s", name, suggestion(name, names))
		}
	}
	return bound{run: func(f *frame) Value { return f.attributeNamed(operand.run(f), name) }, typ: unknownType, costly: operand.costly}
}

// qualifiedItem resolves an enumeration item after the name of its type.
func (b *binder) qualifiedItem(e *syntax.Expr) (bound, bool) {
	if e.Args[0].Op != syntax.Name {
		return bound{}, false
	}
	t, ok := b.scope.lookup(e.Args[0].Text, is[*DefinedType]).(*DefinedType)
	if !ok || !slices.Contains(t.Underlying.Base().Items, e.Text) {
		return bound{}, false
	}
	item := textual(KindItem, e.Text)
	item.defined = t
	return literal(item, TypeEnumeration), true
}

func (b *binder) group(e *syntax.Expr) bound {
	operand := b.expr(e.Args[0])
	entity, ok := b.scope.lookup(e.Text, is[*Entity]).(*Entity)
	if !ok && b.scope.schema != nil {
		entity = b.scope.schema.Entity(e.Text)
	}
	if entity == nil {
		return b.fault(e, "unknown entity %s%s", e.Text, suggestion(e.Text, b.scope.visible(is[*Entity])))
	}
	return bound{typ: &Type{Kind: TypeEntity, Entity: entity}, costly: operand.costly, run: func(f *frame) Value {
		v := operand.run(f)
		if layout := f.layoutOf(v); layout != nil && layout.Has(entity) {
			return v
		}
		return Value{}
	}}
}

func elementOf(t *Type) *Type {
	if base := t.Base(); base.Element != nil {
		return base.Element
	}
	return unknownType
}

func (b *binder) index(e *syntax.Expr) bound {
	operand, from := b.expr(e.Args[0]), b.typed(e.Args[1], simpleTypes[TypeInteger])
	result := bound{typ: elementOf(operand.typ), costly: operand.costly || from.costly}
	if class := classOf(operand.typ); class == classNumber || class == classLogical {
		b.doubt(e, "%s cannot be indexed", class)
	}
	if len(e.Args) == 2 {
		result.run = func(f *frame) Value {
			v, i := operand.run(f), from.run(f)
			return f.index(v, i, i)
		}
		return result
	}
	to := b.typed(e.Args[2], simpleTypes[TypeInteger])
	result.run = func(f *frame) Value { return f.index(operand.run(f), from.run(f), to.run(f)) }
	return result
}

func (b *binder) aggregate(e *syntax.Expr) bound {
	type item struct{ value, times bound }
	items, result := make([]item, len(e.Args)), bound{typ: simpleTypes[TypeAggregate], constant: true}
	for i, arg := range e.Args {
		if arg.Op == syntax.Repeat {
			items[i].times, result.constant = b.typed(arg.Args[1], simpleTypes[TypeInteger]), false
			arg = arg.Args[0]
		}
		items[i].value = b.expr(arg)
		result.constant, result.costly = result.constant && items[i].value.constant, result.costly || items[i].value.costly
	}
	result.run = func(f *frame) Value {
		members := make([]Value, 0, len(items))
		for _, item := range items {
			v, times := item.value.run(f), int64(1)
			if item.times.run != nil {
				times, _ = item.times.run(f).whole()
				f.spend(int(min(max(times, 0), 1<<40)) * 8)
				f.allocate(times * valueBytes)
				members = slices.Grow(members, int(max(times, 0)))
			}
			for range times {
				members = append(members, v)
			}
		}
		return aggregate(TypeAggregate, members)
	}
	return folded(result)
}

func (b *binder) query(e *syntax.Expr) bound {
	source := b.typed(e.Args[0], simpleTypes[TypeAggregate])
	slot, leave := b.local(e.Text, elementOf(source.typ))
	condition := b.typed(e.Args[1], simpleTypes[TypeLogical])
	leave()
	result := bound{typ: source.typ, costly: true}
	if !source.typ.Base().Kind.IsAggregate() {
		result.typ = simpleTypes[TypeAggregate]
	}
	result.run = func(f *frame) Value {
		all := source.run(f)
		if all.kind != KindAggregate {
			return Value{}
		}
		var kept []Value
		f.spend(len(all.Members()))
		for _, member := range all.Members() {
			if f.vars[slot] = member; member.kind != KindIndeterminate && condition.run(f).Logical() == True {
				kept = append(kept, member)
			} else if all.more.kind == TypeArray {
				kept = append(kept, Value{})
			}
		}
		if all.more.kind == TypeArray {
			return Value{kind: KindAggregate, more: &content{members: kept, kind: TypeArray, first: all.more.first}}
		}
		return aggregate(all.more.kind, kept)
	}
	return result
}
