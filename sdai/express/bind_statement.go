package express

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// flow is how a statement ends.
type flow uint8

const (
	onward flow = iota
	skipping
	escaping
	returning
)

type statement func(*frame) flow

func (c *compiler) bindAlgorithm(a *Algorithm) {
	b := &binder{
		compiler: c, scope: a.scope, file: a.file, level: a.scope.level, slots: len(a.Params) + len(a.locals), algorithm: a,
	}
	var steps []statement
	for i, local := range a.syntax.Locals {
		if v := a.locals[i]; local.Value != nil {
			initial := b.typed(local.Value, v.Type)
			steps = append(steps, func(f *frame) flow {
				f.vars[v.slot] = f.coerce(initial.run(f), v.Type, f)
				return onward
			})
		}
	}
	a.body = sequence(append(steps, b.block(a.syntax.Body)))
	a.slots = b.slots
}

func sequence(steps []statement) statement {
	if len(steps) == 1 {
		return steps[0]
	}
	return func(f *frame) flow {
		for _, step := range steps {
			if next := step(f); next != onward {
				return next
			}
		}
		return onward
	}
}

func (b *binder) block(trees []*syntax.Stmt) statement {
	steps := make([]statement, len(trees))
	for i, tree := range trees {
		steps[i] = b.statement(tree)
	}
	return sequence(steps)
}

func (b *binder) statement(s *syntax.Stmt) statement {
	switch s.Kind {
	case syntax.Assign:
		target := b.target(s.Target)
		value := b.typed(s.Value, target.typ)
		return func(f *frame) flow {
			f.spend(1)
			target.set(f, value.run(f))
			return onward
		}
	case syntax.ProcedureCall:
		return b.procedureCall(s.Value)
	case syntax.If:
		condition, then, otherwise := b.typed(s.Value, simpleTypes[TypeLogical]), b.block(s.Body), b.block(s.Else)
		return func(f *frame) flow {
			if condition.run(f).Logical() == True {
				return then(f)
			}
			return otherwise(f)
		}
	case syntax.Case:
		return b.caseStatement(s)
	case syntax.Loop:
		return b.loop(s)
	case syntax.Alias:
		return b.alias(s)
	case syntax.Return:
		return b.returnStatement(s)
	case syntax.Escape, syntax.Skip:
		if b.loops == 0 {
			b.errorf(b.scope.place(s.At), "ESCAPE and SKIP belong inside REPEAT")
		}
		next := map[syntax.StmtKind]flow{syntax.Escape: escaping, syntax.Skip: skipping}[s.Kind]
		return func(*frame) flow { return next }
	}
	return b.block(s.Body)
}

func (b *binder) returnStatement(s *syntax.Stmt) statement {
	if isFunction := b.algorithm.Kind == Function; isFunction != (s.Value != nil) {
		b.errorf(b.scope.place(s.At), "RETURN has a value in a function, and only there")
	} else if isFunction {
		value := b.typed(s.Value, b.algorithm.Result)
		return func(f *frame) flow {
			f.result = value.run(f)
			return returning
		}
	}
	return func(*frame) flow { return returning }
}

func (b *binder) caseStatement(s *syntax.Stmt) statement {
	type branch struct {
		label  bound
		action statement
	}
	var branches []branch
	selector, otherwise := b.expr(s.Value), b.block(s.Else)
	for _, c := range s.Cases {
		action := b.statement(c.Action)
		for _, label := range c.Labels {
			branches = append(branches, branch{b.typed(label, selector.typ), action})
		}
	}
	return func(f *frame) flow {
		v := selector.run(f)
		for _, branch := range branches {
			if f.equal(v, branch.label.run(f), true) == True {
				return branch.action(f)
			}
		}
		return otherwise(f)
	}
}

func (b *binder) optional(e *syntax.Expr, kind TypeKind, absent Value) bound {
	if e == nil {
		return literal(absent, kind)
	}
	return b.typed(e, simpleTypes[kind])
}

func (b *binder) loop(s *syntax.Stmt) statement {
	from, to := b.optional(s.From, TypeNumber, Integer(0)), b.optional(s.To, TypeNumber, Integer(1<<61))
	by := b.optional(s.By, TypeNumber, Integer(1))
	slot, leave := b.local(s.Variable.Name, simpleTypes[TypeNumber])
	defer leave()
	while, until := b.optional(s.While, TypeLogical, Bool(true)), b.optional(s.Until, TypeLogical, Bool(false))
	b.loops++
	body := b.block(s.Body)
	b.loops--
	return func(f *frame) flow {
		counter, last, step := from.run(f), to.run(f), by.run(f)
		direction, _ := order(step, Integer(0))
		for ; direction != 0; counter, _ = add(f.Evaluator, counter, step) {
			f.spend(1)
			f.vars[slot] = counter
			if sign, ordered := order(counter, last); !ordered || sign == direction || while.run(f).Logical() != True {
				break
			}
			if next := body(f); next == returning {
				return returning
			} else if next == escaping || until.run(f).Logical() == True {
				break
			}
		}
		return onward
	}
}

func (b *binder) alias(s *syntax.Stmt) statement {
	target := b.target(s.Target)
	slot, leave := b.local(s.Variable.Name, target.typ)
	defer leave()
	body := b.block(s.Body)
	return func(f *frame) flow {
		before := target.run(f)
		f.vars[slot] = before
		next := body(f)
		if f.vars[slot] != before {
			target.set(f, f.vars[slot])
		}
		return next
	}
}

// target is what can be assigned to. Values are immutable, so assigning to a part of one replaces the whole.
type target struct {
	bound
	set func(*frame, Value)
}

func (b *binder) target(e *syntax.Expr) target {
	t := target{bound: b.expr(e), set: func(*frame, Value) {}}
	switch e.Op {
	case syntax.Name:
		if v, ok := b.scope.lookup(e.Text, is[*Variable]).(*Variable); ok {
			t.set = func(f *frame, value Value) { *f.variable(v.storage) = f.coerce(value, v.Type, f) }
		} else {
			b.fault(e, "%s is not a variable", e.Text)
		}
	case syntax.Group:
		t.set = b.target(e.Args[0]).set
	case syntax.Attribute:
		whole := b.target(e.Args[0])
		t.set = func(f *frame, value Value) {
			v := whole.run(f)
			if layout := f.layoutOf(v); layout != nil && layout.byName[e.Text] != nil {
				a, values := layout.byName[e.Text].attribute, f.explicitValues(v)
				values[a.Original()] = f.coerce(value, a.Type, nil)
				whole.set(f, Value{kind: KindInstance, more: &content{layout: layout, values: values}})
			}
		}
	case syntax.Index:
		whole, index := b.target(e.Args[0]), b.expr(e.Args[1])
		t.set = func(f *frame, value Value) { whole.set(f, f.withMember(whole.run(f), whole.typ, index.run(f), value)) }
	default:
		b.fault(e, "this cannot be assigned to")
	}
	return t
}

func (f *frame) withMember(all Value, t *Type, index, member Value) Value {
	if all.kind != KindAggregate {
		all = f.coerce(aggregate(TypeAggregate, nil), t, f)
	}
	i, ok := index.whole()
	if i -= all.more.first; !ok || i < 0 {
		return all
	}
	f.spend(len(all.Members())/8 + int(min(max(i-int64(len(all.Members())), 0), 1<<40))*8)
	f.allocate((i - int64(len(all.Members()))) * valueBytes)
	changed := *all.more
	changed.members, changed.strings = make([]Value, max(int64(len(changed.members)), i+1)), nil
	copy(changed.members, all.Members())
	changed.members[i] = f.coerce(member, elementOf(t), f)
	all.more = &changed
	return all
}

func (b *binder) procedureCall(e *syntax.Expr) statement {
	procedure, _ := b.scope.lookup(e.Text, is[*Algorithm]).(*Algorithm)
	switch {
	case procedure == nil && (e.Text == "insert" && len(e.Args) == 3 || e.Text == "remove" && len(e.Args) == 2):
		return b.listEdit(e)
	case procedure == nil || procedure.Kind != Procedure:
		b.fault(e, "there is no procedure %s with %s", e.Text, plural(len(e.Args), "parameter"))
		return sequence(nil)
	}
	args, first, ok := b.arguments(e, procedure)
	if !ok {
		return sequence(nil)
	}
	results := map[int]target{}
	for i, param := range procedure.Params {
		if param.Var {
			results[i] = b.target(e.Args[i])
		}
	}
	return func(f *frame) flow {
		passed := f.vars[first : first+len(args)]
		for i := range args {
			passed[i] = args[i].run(f)
		}
		copy(passed, f.enter(procedure, passed).vars)
		f.pop()
		for i := range args {
			if result, ok := results[i]; ok {
				result.set(f, passed[i])
			}
		}
		return onward
	}
}

// listEdit is INSERT and REMOVE.
func (b *binder) listEdit(e *syntax.Expr) statement {
	list, item, position := b.target(e.Args[0]), b.expr(e.Args[1]), b.expr(e.Args[len(e.Args)-1])
	return func(f *frame) flow {
		members := slices.Clone(list.run(f).Members())
		f.spend(1 + len(members)/8)
		switch p, ok := position.run(f).whole(); {
		case !ok || p < 0 || p > int64(len(members)) || p == 0 && e.Text == "remove":
			failf(b.at(e), "the list has no position %d", p)
		case e.Text == "insert":
			list.set(f, List(slices.Insert(members, int(p), item.run(f))...))
		default:
			list.set(f, List(slices.Delete(members, int(p-1), int(p))...))
		}
		return onward
	}
}
