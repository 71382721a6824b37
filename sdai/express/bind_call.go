package express

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// callKey is a call whose arguments are instances of the graph. Functions have no effects, so its result can be kept.
type callKey struct {
	function *Algorithm
	args     [2]int32
}

func isCallable(d declared) bool { return is[*Algorithm](d) || is[*Entity](d) || is[*DefinedType](d) }

func (b *binder) call(e *syntax.Expr) bound {
	d := b.scope.lookup(e.Text, isCallable)
	if d == nil && b.scope.schema != nil && b.scope.schema.Entity(e.Text) != nil {
		d = b.scope.schema.Entity(e.Text) // interfaced implicitly
	}
	if builtin, ok := builtins[e.Text]; ok && (!builtin.loose || b.outside != nil) && !is[*Algorithm](d) {
		return b.callBuiltin(e, builtin)
	}
	switch d := d.(type) {
	case *Algorithm:
		if d.broken {
			return literal(Value{}, TypeGeneric)
		} else if d.Kind != Function {
			return b.fault(e, "%s is %s, and has no value", e.Text, describe(d))
		}
		return b.callFunction(e, d)
	case *Entity:
		return b.construction(e, d)
	case *DefinedType:
		if len(e.Args) == 1 {
			operand, t := b.expr(e.Args[0]), &Type{Kind: TypeDefined, Defined: d}
			return bound{run: func(f *frame) Value { return f.coerce(operand.run(f), t, f) }, typ: t, costly: operand.costly}
		}
	}
	known := slices.AppendSeq(slices.Collect(maps.Keys(builtins)), b.scope.visible(isCallable))
	return b.fault(e, "unknown function %s%s", e.Text, suggestion(e.Text, slices.Values(known)))
}

func (b *binder) callBuiltin(e *syntax.Expr, builtin builtin) bound {
	if len(e.Args) != builtin.arity && (builtin.arity >= 0 || len(e.Args) == 0) {
		return b.fault(e, "%s takes %s, not %d", e.Text, plural(max(builtin.arity, 1), "argument"), len(e.Args))
	}
	args, result := make([]bound, len(e.Args)), bound{typ: simpleTypes[builtin.result]}
	for i, arg := range e.Args {
		args[i] = b.expr(arg)
		result.costly = result.costly || args[i].costly
		if builtin.result == TypeReal {
			b.require(arg, classOf(args[i].typ), classNumber)
		}
	}
	// The arguments stand in the frame, which spares an allocation for each call.
	first := b.slots
	b.slots += len(args)
	result.run = func(f *frame) Value {
		for i := range args {
			f.vars[first+i] = args[i].run(f)
		}
		f.spend(1)
		return builtin.call(f.Evaluator, f.vars[first:first+len(args)])
	}
	return result
}

// arguments binds the arguments of a call, and returns the slot from which they will stand in the caller's frame.
func (b *binder) arguments(e *syntax.Expr, a *Algorithm) (args []bound, first int, ok bool) {
	if len(e.Args) != len(a.Params) {
		b.fault(e, "%s takes %s, not %d", e.Text, plural(len(a.Params), "argument"), len(e.Args))
		return nil, 0, false
	}
	for i, arg := range e.Args {
		args = append(args, b.typed(arg, a.Params[i].Type))
	}
	b.slots += len(args)
	return args, b.slots - len(args), true
}

func (b *binder) callFunction(e *syntax.Expr, function *Algorithm) bound {
	args, first, ok := b.arguments(e, function)
	if !ok {
		return literal(Value{}, TypeGeneric)
	}
	return bound{typ: function.Result, costly: true, run: func(f *frame) Value {
		key := callKey{function: function}
		memorable := len(args) <= len(key.args) && function.scope.level == 1
		for i := range args {
			v := args[i].run(f)
			if f.vars[first+i], memorable = v, memorable && v.isStored(); memorable {
				key.args[i] = int32(v.n)
			}
		}
		if memorable {
			if known, ok := f.results[key]; ok {
				return known
			}
		}
		callee := f.enter(function, f.vars[first:first+len(args)])
		result := f.coerce(callee.result, function.Result, callee)
		f.pop()
		if memorable {
			remember(&f.results, key, result)
		}
		return result
	}}
}

// enter runs an algorithm, and returns its frame for the caller to pop.
func (f *frame) enter(a *Algorithm, args []Value) *frame {
	outer := f
	for outer != nil && outer.level >= a.scope.level {
		outer = outer.outer
	}
	callee := f.push(a.slots, a.scope.level, outer, Value{})
	copy(callee.vars, args)
	for i, param := range a.Params {
		// An array keeps its own bounds, which the algorithm may ask for.
		if v := args[i]; v.kind == KindAggregate && v.more.kind != TypeArray {
			callee.vars[i] = f.coerce(v, param.Type, callee)
		}
	}
	a.body(callee)
	return callee
}

func (b *binder) construction(e *syntax.Expr, entity *Entity) bound {
	explicitOf := func(entities ...*Entity) (attributes []*Attribute) {
		for _, owner := range entities {
			for _, a := range owner.Explicit {
				if a.Redeclares == nil {
					attributes = append(attributes, a)
				}
			}
		}
		return attributes
	}
	attributes := explicitOf(entity)
	if all := explicitOf(entity.lineage...); len(e.Args) == len(all) {
		attributes = all
	} else if len(e.Args) != len(attributes) && !entity.broken {
		return b.fault(e, "%s has %s, not %d", e.Text, plural(len(attributes), "attribute"), len(e.Args))
	}
	args := make([]bound, min(len(e.Args), len(attributes)))
	for i := range args {
		args[i] = b.typed(e.Args[i], attributes[i].Type)
	}
	return bound{typ: &Type{Kind: TypeEntity, Entity: entity}, costly: true, run: func(f *frame) Value {
		f.spend(8)
		values := make(map[*Attribute]Value, len(args))
		for i, arg := range args {
			values[attributes[i]] = f.coerce(arg.run(f), attributes[i].Type, nil)
		}
		return f.construct(entity.lineage, values)
	}}
}
