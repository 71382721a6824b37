package express

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// MaxFormulaBytes is the longest expression that can stand outside a schema.
const MaxFormulaBytes = 64 << 10

// Formula is an expression that stands outside any schema. There AND, OR and NOT bind looser than comparisons, and
// MIN, MAX, SUM, FLOOR, CEIL, ROUND, LOWER and IIF exist too. It is safe for concurrent use.
type Formula struct {
	Text string
	// Names are the paths that it reads, such as "blade.length", in lower case and each once.
	Names []string

	tree *syntax.Expr
	code
}

func bindOutside(text string, s *scope, outside func(*binder, *syntax.Expr) (bound, bool), wanted *Type) (*Formula, error) {
	if len(text) > MaxFormulaBytes {
		return nil, fault.Limit.Errorf("an expression may have at most %d bytes", MaxFormulaBytes)
	}
	b := &binder{compiler: &compiler{}, scope: s, file: newFile(Source{Text: text}), level: 1}
	b.outside = func(e *syntax.Expr) (bound, bool) { return outside(b, e) }
	tree, errs := syntax.ParseLoose(text)
	for _, e := range errs {
		b.errorf(place{b.file, e.At}, "%s", e.Message)
	}
	formula := &Formula{Text: text, tree: tree}
	if len(errs) == 0 {
		formula.run = b.typed(tree, wanted).run
		formula.slots = b.slots
	}
	if len(b.errors) > 0 {
		return nil, b.errors.sorted()
	}
	return formula, nil
}

func pathOf(e *syntax.Expr) string {
	if e.Op == syntax.Name {
		return e.Text
	} else if e.Op == syntax.Attribute && pathOf(e.Args[0]) != "" {
		return pathOf(e.Args[0]) + "." + e.Text
	}
	return ""
}

// ParseFormula compiles an expression whose names the caller supplies.
func ParseFormula(text string) (*Formula, error) {
	var names []string
	formula, err := bindOutside(text, &scope{}, func(_ *binder, e *syntax.Expr) (bound, bool) {
		path := pathOf(e)
		if _, constant := mathConstants[path]; path == "" || constant {
			return bound{}, false
		}
		if !slices.Contains(names, path) {
			names = append(names, path)
		}
		return bound{run: func(f *frame) Value { return f.free(path) }, typ: unknownType}, true
	}, unknownType)
	if err == nil {
		formula.Names = names
	}
	return formula, err
}

// Formula evaluates a formula. It asks valueOf for each name that it needs, which may itself evaluate formulas.
func (ev *Evaluator) Formula(formula *Formula, valueOf func(path string) Value) (Value, error) {
	return ev.guard(func() Value {
		f := ev.push(formula.slots, 1, nil, Value{})
		f.free = valueOf
		v := formula.run(f)
		ev.pop()
		return v
	})
}

// ParseFilter compiles a condition on the instances of an entity, whose attributes are its names. With no entity, or
// one that the schema lacks, they may be those of any. The schema may be nil.
func ParseFilter(schema *Schema, entity, text string) (*Formula, error) {
	s := &scope{self: unknownType}
	var of *Entity
	if schema != nil {
		s.parent, s.schema = schema.scope, schema
		if of = schema.Entity(entity); of != nil {
			s.self = &Type{Kind: TypeEntity, Entity: of}
		}
	}
	return bindOutside(text, s, func(b *binder, e *syntax.Expr) (bound, bool) {
		if e.Op != syntax.Name {
			return bound{}, false
		} else if schema == nil {
			return b.fault(e, "no schema names the attribute %s: add the model's with 'stepmesh schema add', "+
				"or write SELF[1] for the first", e.Text), true
		}
		found := bound{run: func(f *frame) Value { return f.attributeNamed(f.self, e.Text) }, typ: unknownType}
		if of != nil && of.Attribute(e.Text) != nil {
			found.typ = of.Attribute(e.Text).Type
			return found, true
		}
		return found, slices.ContainsFunc(schema.attributes()[e.Text], func(a *Attribute) bool { return of == nil || a.Entity.IsA(of) })
	}, simpleTypes[TypeLogical])
}

// Test evaluates a filter on the instance at an index.
func (ev *Evaluator) Test(filter *Formula, index int32) (Logical, error) {
	v, err := ev.guard(func() Value {
		f := ev.push(filter.slots, 1, nil, stored(index))
		f.free = nil
		v := filter.run(f)
		ev.pop()
		return v
	})
	return v.Logical(), err
}
