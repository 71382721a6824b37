package express

import (
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// maxDepth is how deep calls, derivations and comparisons may nest.
const maxDepth = 1000

// valueBytes is the size of a Value.
const valueBytes = 32

// Evaluator evaluates expressions over one graph, within a budget of steps. It remembers what it has worked out, and
// is not for concurrent use.
type Evaluator struct {
	ctx     context.Context
	schema  *Schema // may be nil
	graph   *graph.Graph
	layouts []*Layout // by index

	budget, steps, nextCheck int
	frames                   []*frame
	depth                    int

	attributes map[attributeKey]Value
	users      map[usersKey]Value
	roles      map[string]role
	typeNames  map[typeKey]Value
	results    map[callKey]Value
	constants  map[*Constant]Value
	extents    map[*Entity]Value
}

// frame is the variables of one call.
type frame struct {
	*Evaluator
	vars   []Value
	self   Value
	level  int
	outer  *frame
	result Value
	free   func(path string) Value // the names of a Formula
}

// NewEvaluator returns an evaluator. The schema may be nil, and the graph too if no expression has instances.
func NewEvaluator(ctx context.Context, schema *Schema, g *graph.Graph, steps int) *Evaluator {
	ev := &Evaluator{ctx: ctx, schema: schema, graph: g, budget: steps}
	if schema != nil && g != nil {
		ev.layouts = schema.Layouts(g)
	}
	return ev
}

// Layouts returns the layout of each instance of a graph, by index.
func (s *Schema) Layouts(g *graph.Graph) []*Layout {
	type key struct{ schema *Schema }
	layouts, _ := graph.Memo(g, key{s}, func() ([]*Layout, error) {
		all := make([]*Layout, g.Len())
		for _, extent := range g.Extents() {
			layout := s.Layout(extent.Type)
			for _, index := range extent.Indexes {
				all[index] = layout
			}
		}
		return all, nil
	})
	return layouts
}

// Refill starts a new budget.
func (ev *Evaluator) Refill(steps int) {
	ev.budget, ev.steps, ev.nextCheck = steps, 0, min(steps, 1<<16)
}

// stop is the panic that ends an evaluation. It never leaves the package.
type stop struct{ err error }

func failf(at place, format string, args ...any) {
	panic(stop{fault.Invalid.Wrap(at.errorf(format, args...))})
}

func (ev *Evaluator) spend(steps int) {
	if ev.steps += steps; ev.steps >= ev.nextCheck {
		ev.checkBudget()
	}
}

// allocate counts a large value, before it is made. Steps alone would allow gigabytes.
func (ev *Evaluator) allocate(bytes int64) {
	const large = 1 << 20
	if bytes < large {
		return
	}
	if err := memory.Take(ev.ctx, bytes); err != nil {
		panic(stop{err})
	}
}

func (ev *Evaluator) checkBudget() {
	if ev.steps > ev.budget {
		panic(stop{fault.Limit.Errorf("the evaluation takes more than its %d steps: it may loop for ever", ev.budget)})
	} else if err := ev.ctx.Err(); err != nil {
		panic(stop{err})
	}
	ev.nextCheck = min(ev.steps+1<<16, ev.budget+1)
}

func (ev *Evaluator) push(slots, level int, outer *frame, self Value) *frame {
	if ev.depth == maxDepth {
		panic(stop{fault.Limit.Errorf("the evaluation nests more than %d deep: it may call itself for ever", maxDepth)})
	}
	ev.spend(1)
	if ev.depth == len(ev.frames) {
		ev.frames = append(ev.frames, &frame{Evaluator: ev})
	}
	f := ev.frames[ev.depth]
	ev.depth++
	if cap(f.vars) < slots {
		f.vars = make([]Value, slots)
	}
	f.vars = f.vars[:slots]
	clear(f.vars)
	f.self, f.level, f.outer, f.result = self, level, outer, Value{}
	return f
}

func (ev *Evaluator) pop() { ev.depth-- }

// guard runs an evaluation, and turns its failure into an error.
func (ev *Evaluator) guard(run func() Value) (v Value, err error) {
	depth := ev.depth
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case stop:
			ev.depth, err = depth, caught.err
		default:
			panic(caught)
		}
	}()
	return run(), nil
}

func (ev *Evaluator) run(x *Expression, outer *frame, self Value) Value {
	if x.run == nil {
		return Value{}
	}
	v := x.run(ev.push(x.slots, x.scope.level+1, outer, self))
	ev.pop()
	return v
}

// Eval evaluates an expression of the schema, such as a WHERE rule or a bound.
func (ev *Evaluator) Eval(x *Expression, self Value) (Value, error) {
	return ev.guard(func() Value { return ev.run(x, nil, self) })
}

// Rule evaluates a global rule, and returns the result of each of its WHERE rules.
func (ev *Evaluator) Rule(rule *Algorithm) (results []Logical, err error) {
	_, err = ev.guard(func() Value {
		f := ev.push(rule.slots, rule.scope.level, nil, Value{})
		rule.body(f)
		for _, where := range rule.Where {
			results = append(results, ev.run(where.Expr, f, Value{}).Logical())
		}
		ev.pop()
		return Value{}
	})
	return results, err
}

// Instance returns the instance at an index of the graph.
func (*Evaluator) Instance(index int32) Value { return stored(index) }

// Attribute returns an explicit, derived or inverse attribute of the instance at an index.
func (ev *Evaluator) Attribute(index int32, a *Attribute) (Value, error) {
	return ev.guard(func() Value { return ev.attributeOf(stored(index), a) })
}

// Describe returns v as text for a message, with instances by their ids.
func (ev *Evaluator) Describe(v Value) string {
	const longest = 120
	text := []rune(ev.Parameter(v).String())
	if len(text) > longest {
		return string(text[:longest]) + "…"
	}
	return string(text)
}

func remember[K comparable, V Value | role](cache *map[K]V, key K, v V) V {
	const mostEntries = 1 << 20
	if *cache == nil || len(*cache) >= mostEntries {
		*cache = map[K]V{}
	}
	(*cache)[key] = v
	return v
}

func (ev *Evaluator) constant(c *Constant) Value {
	if v, ok := ev.constants[c]; ok {
		return v
	}
	v := ev.coerce(ev.run(c.Value, nil, Value{}), c.Type, nil)
	return remember(&ev.constants, c, v)
}

func (ev *Evaluator) extent(e *Entity) Value {
	if v, ok := ev.extents[e]; ok || ev.graph == nil {
		return v
	}
	var members []Value
	for _, index := range ev.graph.OfType(func(name string) bool { return ev.schema.Layout(name).Has(e) }) {
		members = append(members, stored(index))
	}
	return remember(&ev.extents, e, aggregate(TypeSet, members))
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
