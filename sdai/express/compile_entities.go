package express

import (
	"iter"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

func (c *compiler) resolveInheritance() {
	for _, p := range c.entities {
		e := p.decl
		e.Supertypes = distinct(c.resolveEntities(p.scope, p.syntax.Supertypes), func(e *Entity) *Entity { return e })
		e.broken = e.broken || len(e.Supertypes) < len(p.syntax.Supertypes)
	}
	open := map[*Entity]bool{}
	for _, p := range c.entities {
		c.traceLineage(p.decl, open)
	}
	for _, p := range c.entities {
		for _, supertype := range p.decl.Supertypes {
			supertype.Subtypes = append(supertype.Subtypes, p.decl)
		}
		p.decl.SupertypeOf = c.supertypeExpr(p.scope, p.decl, p.syntax.Subtypes)
	}
	for _, p := range c.constraints {
		e := c.resolveEntity(p.scope, p.syntax.Entity)
		if e == nil {
			continue
		}
		p.decl.Entity, p.decl.Expr = e, c.supertypeExpr(p.scope, e, p.syntax.Subtypes)
		for _, name := range p.syntax.TotalOver {
			p.decl.TotalOver = append(p.decl.TotalOver, c.subtype(p.scope, e, name))
		}
		e.Constraints, e.Abstract = append(e.Constraints, p.decl), e.Abstract || p.decl.Abstract
	}
}

// traceLineage sets e.lineage, and cuts the link that closes a circle.
func (c *compiler) traceLineage(e *Entity, open map[*Entity]bool) {
	if e.lineage != nil {
		return
	}
	open[e] = true
	defer delete(open, e)
	var lineage []*Entity
	e.Supertypes = slices.DeleteFunc(e.Supertypes, func(supertype *Entity) bool {
		if open[supertype] {
			c.errorf(e.place, "%s is its own supertype, through %s", e.Name, supertype.Name)
			e.broken = true
			return true
		}
		if len(open) <= maxLineage {
			c.traceLineage(supertype, open)
		}
		if supertype.lineage == nil || len(lineage)+len(supertype.lineage) > maxLineage {
			c.errorf(e.place, "%s has more than %d supertypes", e.Name, maxLineage)
			e.broken = true
			return true
		}
		for _, ancestor := range supertype.lineage {
			if !slices.Contains(lineage, ancestor) {
				lineage = append(lineage, ancestor)
			}
		}
		e.broken = e.broken || supertype.broken
		return false
	})
	lineage = append(lineage, e)
	e.lineage = slices.Clip(lineage)
}

func (c *compiler) subtype(s *scope, of *Entity, name syntax.Ident) *Entity {
	e := c.resolveEntity(s, name)
	if e != nil && !e.broken && (e == of || !e.IsA(of)) {
		c.errorf(s.place(name.At), "%s is not a subtype of %s; it needs SUBTYPE OF (%[2]s)", e.Name, of.Name)
	}
	return e
}

func (c *compiler) supertypeExpr(s *scope, of *Entity, tree *syntax.Supertype) *SupertypeExpr {
	if tree == nil {
		return nil
	}
	if tree.Operator == "" {
		return &SupertypeExpr{Entity: c.subtype(s, of, tree.Entity)}
	}
	x := &SupertypeExpr{Op: SupertypeOp(strings.ToUpper(tree.Operator))}
	for _, operand := range tree.Operands {
		x.Operands = append(x.Operands, c.supertypeExpr(s, of, operand))
	}
	return x
}

func (c *compiler) resolveAttributes() {
	// Supertypes first, so that a redeclaration finds what it redeclares.
	ordered := slices.Clone(c.entities)
	slices.SortStableFunc(ordered, func(a, b pending[*Entity, *syntax.Entity]) int {
		return len(a.decl.lineage) - len(b.decl.lineage)
	})
	for _, p := range ordered {
		e, seen := p.decl, map[string]*Attribute{}
		e.Explicit = c.attributes(p.scope, Explicit, p.syntax.Explicit, seen)
		e.Derived = c.attributes(p.scope, Derived, p.syntax.Derived, seen)
		e.Inverse = c.attributes(p.scope, Inverse, p.syntax.Inverse, seen)
		e.Where = c.whereRules(p.scope, e.Name, p.syntax.Where)
	}
	for _, p := range c.entities {
		for i, a := range p.decl.Inverse {
			c.resolveInverse(p.scope, a, p.syntax.Inverse[i])
		}
		seen := labels{}
		for i, tree := range p.syntax.Unique {
			rule := &UniqueRule{Label: c.label(p.scope, seen, tree.Label, i), Text: p.decl.file.Text[tree.Start:tree.End]}
			for _, ref := range tree.Attrs {
				rule.Attributes = append(rule.Attributes, c.attributeRef(p.scope, p.decl, ref))
			}
			p.decl.Unique = append(p.decl.Unique, rule)
		}
	}
}

func (c *compiler) attributes(s *scope, kind AttributeKind, trees []*syntax.Attr, seen map[string]*Attribute) []*Attribute {
	e := s.self.Entity
	attributes := make([]*Attribute, len(trees))
	for i, tree := range trees {
		name := tree.Name
		if tree.Renamed.Name != "" {
			name = tree.Renamed
		}
		a := &Attribute{Declaration: s.nameOnly(name), Kind: kind, Entity: e, Optional: tree.Optional}
		a.Type = c.typeOf(s, tree.Type)
		if tree.Value != nil {
			a.Expr = s.expression(tree.Value)
		}
		if tree.Entity.Name == e.Name {
			c.errorf(s.place(tree.Entity.At), "%s is not a supertype of itself", e.Name)
		} else if tree.Entity.Name != "" {
			a.Redeclares = c.attributeRef(s, e, tree.AttrRef)
		}
		// Attributes of one name from two supertypes may both be redeclared.
		if first := seen[a.Name]; first != nil && first.Redeclares == a.Redeclares {
			c.errorf(a.place, "attribute %s is already declared at %s", a.Name, first.Position())
		}
		seen[a.Name], attributes[i] = a, a
	}
	return attributes
}

// attributeRef resolves an attribute of e, which may be qualified by one of e's supertypes.
func (c *compiler) attributeRef(s *scope, e *Entity, ref syntax.AttrRef) *Attribute {
	if ref.Entity.Name != "" {
		owner := c.supertypeNamed(s, e, ref.Entity)
		if owner == nil {
			return nil
		}
		e = owner
	}
	a := e.Attribute(ref.Name.Name)
	if a == nil && !e.broken && !c.full() {
		c.errorf(s.place(ref.Name.At), "%s has no attribute %s%s",
			e.Name, ref.Name.Name, suggestion(ref.Name.Name, e.attributeNames()))
	}
	return a
}

func (c *compiler) supertypeNamed(s *scope, e *Entity, name syntax.Ident) *Entity {
	owner := c.resolveEntity(s, name)
	if owner == nil || e.IsA(owner) {
		return owner
	}
	if !e.broken {
		c.errorf(s.place(name.At), "%s is not a supertype of %s", owner.Name, e.Name)
	}
	return nil
}

func (e *Entity) attributeNames() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, owner := range e.lineage {
			for a := range owner.ownAttributes() {
				if !yield(a.Name) {
					return
				}
			}
		}
	}
}

func (c *compiler) resolveInverse(s *scope, a *Attribute, tree *syntax.Attr) {
	user := a.Type
	if user.Kind == TypeSet || user.Kind == TypeBag {
		user = user.Element
	}
	switch user.Kind {
	case TypeEntity:
		a.For = c.attributeRef(s, user.Entity, tree.For)
		if a.For != nil && a.For.Original().Kind != Explicit {
			c.errorf(s.place(tree.For.Name.At), "%s is not an explicit attribute", a.For)
		}
	case TypeGeneric: // already reported
	default:
		c.errorf(s.place(tree.Type.At), "an inverse attribute is an entity, or a SET or BAG of one")
	}
}
