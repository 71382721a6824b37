package validate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func (c *checker) instance(index int32) {
	in, layout := c.graph.At(index), c.layouts[index]
	if c.id, c.index = in.ID, index; !layout.Known() && c.Incomplete {
		c.skip(strings.ToLower(in.Type()), "the built-in dictionary lacks this type")
		return
	}
	problem, known := c.combinations[layout]
	if !known {
		problem = c.combination(layout)
		c.combinations[layout] = problem
	}
	if problem != nil {
		c.report(problem.Rule, "%s", problem.Message)
	}
	for r, record := range layout.Records {
		values := in.Params(r).Slice()
		if record.Entity != nil && len(values) != len(record.Fields) {
			c.report(record.Entity.Name+".attributes", "it has %d attributes, and the schema gives %s %d", len(values), record.Entity.Name, len(record.Fields))
			return
		}
		for position, field := range record.Fields {
			c.field(field, values[position])
		}
	}
	for _, attribute := range layout.Computed {
		if attribute.Kind == express.Inverse {
			c.inverse(attribute)
		}
	}
	for _, entity := range layout.Entities {
		c.where(entity.Where, c.ev.Instance(index), func() string {
			var records []string
			for _, record := range in.Records() {
				records = append(records, record.Name+record.Params.String())
			}
			return clip(strings.Join(records, " "))
		})
	}
}

func (c *checker) field(field *express.Field, v part21.Value) {
	rule := field.Attribute.String()
	switch kind := v.Kind(); {
	case field.Derived && kind != part21.KindDerived:
		c.report(rule, "a subtype derives it, so a file has * here, not %s", clip(v.String()))
	case field.Derived:
	case kind == part21.KindUnset && !field.Optional:
		c.report(rule, "it has no value, and is not OPTIONAL")
	case kind != part21.KindUnset:
		if field.Attribute.Type.Base().Kind == express.TypeSelect && field.Type.Base().Kind != express.TypeSelect {
			v = v.Untyped() // a file writes the value as the original declaration wants it
		}
		c.ev.Refill(c.Steps)
		if problem := c.value(v, field.Type); problem != "" {
			c.report(rule, "%s", problem)
		}
	}
}

func (c *checker) inverse(a *express.Attribute) {
	c.attempt(a.String(), func() error {
		users, err := c.ev.Inverse(c.index, a)
		least, most := int64(1), int64(1)
		if a.Type.Kind.IsAggregate() {
			least, most = c.bound(a.Type.Lower, 0), c.bound(a.Type.Upper, unbounded)
		}
		if n := int64(len(users.Members())); err == nil && (n < least || n > most) {
			c.report(a.String(), "%d instances use it as %s, and the inverse is %s", n, a.For, a.Type)
		}
		return err
	})
}

// combination checks that the entities of a layout may stand together in one instance.
func (c *checker) combination(layout *express.Layout) *Violation {
	fail := func(rule, format string, args ...any) *Violation {
		return &Violation{Rule: rule, Message: fmt.Sprintf(format, args...)}
	}
	for _, record := range layout.Records {
		if record.Entity == nil {
			return fail("unknown-type", "the schema %s has no entity %s", c.schema.Name, strings.ToLower(record.Name))
		}
	}
	if layout.IsComplex() && len(layout.Records) != len(layout.Entities) {
		return fail("complex-instance", "%s must have one record for each of its supertypes", layout.Type)
	} else if !isConnected(layout) {
		return fail("complex-instance", "the entities of %s share no supertype or subtype", layout.Type)
	}
	for _, entity := range layout.Entities {
		if entity.Abstract && !slices.ContainsFunc(entity.Subtypes, layout.Has) {
			return fail(entity.Name+".abstract", "%s is ABSTRACT, and the instance is none of its subtypes", entity.Name)
		} else if x := entity.SupertypeOf; x != nil && !allows(x, present(x, layout)) {
			return fail(entity.Name+".supertype", "%s breaks SUPERTYPE OF %s", layout.Type, clip(x.String()))
		}
		for _, constraint := range entity.Constraints {
			if len(constraint.TotalOver) > 0 && !slices.ContainsFunc(constraint.TotalOver, layout.Has) {
				return fail(constraint.Name, "%s is none of the subtypes in TOTAL_OVER", layout.Type)
			} else if x := constraint.Expr; x != nil && !allows(x, present(x, layout)) {
				return fail(constraint.Name, "%s breaks %s", layout.Type, clip(x.String()))
			}
		}
	}
	return nil
}

func isConnected(layout *express.Layout) bool {
	reached := slices.Clone(layout.Entities[:min(1, len(layout.Entities))])
	for i := 0; i < len(reached); i++ {
		for _, other := range layout.Entities {
			if (other.IsA(reached[i]) || reached[i].IsA(other)) && !slices.Contains(reached, other) {
				reached = append(reached, other)
			}
		}
	}
	return len(reached) == len(layout.Entities)
}

func mentions(x *express.SupertypeExpr, e *express.Entity) bool {
	return x.Entity == e || slices.ContainsFunc(x.Operands, func(operand *express.SupertypeExpr) bool { return mentions(operand, e) })
}

func among(x *express.SupertypeExpr, entities []*express.Entity) []*express.Entity {
	return slices.DeleteFunc(slices.Clone(entities), func(e *express.Entity) bool { return !mentions(x, e) })
}

func present(x *express.SupertypeExpr, layout *express.Layout) []*express.Entity {
	return among(x, layout.Entities)
}

// allows reports whether an expression permits exactly these of the entities that it mentions.
func allows(x *express.SupertypeExpr, entities []*express.Entity) bool {
	if len(entities) == 0 || x.Entity != nil {
		return true
	}
	for _, operand := range x.Operands {
		own := among(operand, entities)
		if x.Op == express.OneOf && len(own) == len(entities) && allows(operand, own) {
			return true
		} else if x.Op == express.And && len(own) == 0 || x.Op != express.OneOf && !allows(operand, own) {
			return false
		}
	}
	return x.Op != express.OneOf
}
