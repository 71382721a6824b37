package express

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

var kindOfKeyword = func() map[string]TypeKind {
	kinds := map[string]TypeKind{}
	for kind, keyword := range typeKeywords {
		kinds[strings.ToLower(keyword)] = TypeKind(kind)
	}
	return kinds
}()

// typeOf resolves a type. One with a fault becomes GENERIC, which causes no further errors.
func (c *compiler) typeOf(s *scope, tree *syntax.Type) *Type {
	if tree == nil {
		return &Type{}
	}
	if tree.Keyword == "" {
		return c.namedType(s, tree.Name)
	}
	t := &Type{
		Kind: kindOfKeyword[tree.Keyword], Width: c.bound(s, tree.Width), Fixed: tree.Fixed,
		Unique: tree.Unique, OptionalElements: tree.Optional, Extensible: tree.Extensible, EntityOnly: tree.EntityOnly,
	}
	if t.Width.Known && t.Width.Value < 1 {
		c.errorf(s.place(tree.Width.Start), "a width or precision must be at least 1")
	}
	if t.Kind == TypeEnumeration || t.Kind == TypeSelect {
		c.resolveItems(s, t, tree)
		return t
	}
	t.Label = tree.Name.Name
	if t.Kind.IsAggregate() {
		t.Element = c.typeOf(s, tree.Element)
		c.resolveBounds(s, t, tree)
	}
	return t
}

func (c *compiler) namedType(s *scope, name syntax.Ident) *Type {
	switch d := c.resolve(s, name, "type", isNamedType).(type) {
	case *Entity:
		return &Type{Kind: TypeEntity, Entity: d}
	case *DefinedType:
		return &Type{Kind: TypeDefined, Defined: d}
	}
	return &Type{}
}

func (c *compiler) resolveBounds(s *scope, t *Type, tree *syntax.Type) {
	t.Lower, t.Upper = c.bound(s, tree.Lower), c.bound(s, tree.Upper)
	switch {
	case tree.Lower == nil && t.Kind != TypeArray:
		t.Lower.Known = true
	case t.Kind == TypeArray && s.level == 0 && (t.Lower == Bound{} || t.Upper == Bound{}):
		c.errorf(s.place(tree.At), "an ARRAY needs both its bounds, as in ARRAY [1:3]")
	case t.Lower.Value < 0 && t.Kind != TypeArray:
		c.errorf(s.place(tree.Lower.Start), "the lower bound of a %s cannot be negative", t.Kind)
	case t.Lower.Known && t.Upper.Known && t.Lower.Value > t.Upper.Value:
		c.errorf(s.place(tree.Lower.Start), "the lower bound %s is above the upper bound %s", t.Lower, t.Upper)
	}
}

func (c *compiler) bound(s *scope, tree *syntax.Expr) Bound {
	if tree == nil || tree.Op == syntax.Indeterminate {
		return Bound{}
	}
	sign, number := "", tree
	if tree.Op == syntax.Unary {
		sign, number = tree.Text, tree.Args[0]
	}
	if n, err := strconv.ParseInt(sign+number.Text, 10, 64); number.Op == syntax.Integer && err == nil {
		return Bound{Known: true, Value: n}
	}
	x := s.expression(tree)
	c.bounds = append(c.bounds, x)
	return Bound{Expr: x}
}

func (c *compiler) resolveItems(s *scope, t *Type, tree *syntax.Type) {
	if tree.Name.Name != "" {
		t.BasedOn, _ = c.resolve(s, tree.Name, "type", is[*DefinedType]).(*DefinedType)
	}
	seen := map[string]bool{}
	for _, item := range tree.Items {
		if seen[item.Name] {
			c.errorf(s.place(item.At), "%s is listed twice", item.Name)
		}
		seen[item.Name] = true
		if t.Kind == TypeEnumeration {
			t.Items = append(t.Items, item.Name)
		} else if choice := c.namedType(s, item); choice.Kind != TypeGeneric {
			t.Choices = append(t.Choices, choice)
		}
	}
}

func (c *compiler) resolveTypes() {
	for _, p := range c.types {
		p.decl.Underlying = c.typeOf(p.scope, p.syntax.Underlying)
		p.decl.Where = c.whereRules(p.scope, p.decl.Name, p.syntax.Where)
	}
	for _, p := range c.types {
		c.checkChain(p.decl)
	}
	c.extendTypes()
	for _, p := range c.types {
		for _, choice := range p.decl.Underlying.Choices {
			if choice.Kind == TypeEntity {
				choice.Entity.selects = append(choice.Entity.selects, p.decl)
			} else {
				choice.Defined.selects = append(choice.Defined.selects, p.decl)
			}
		}
		if u := p.decl.Underlying; u.Kind == TypeDefined && u.Base().Kind == TypeSelect {
			u.Defined.selects = append(u.Defined.selects, p.decl)
		}
	}
}

// checkChain cuts a type that is defined by itself, so that every later walk ends.
func (c *compiler) checkChain(start *DefinedType) {
	for t, length := start, 0; ; length++ {
		next := t.Underlying.BasedOn
		if t.Underlying.Kind == TypeDefined {
			next = t.Underlying.Defined
		}
		switch {
		case next == nil:
			return
		case next == start:
			c.errorf(start.place, "type %s is defined in terms of itself", start.Name)
		case length == maxLineage:
			c.errorf(start.place, "type %s rests on a circle, or on more than %d other types", start.Name, maxLineage)
		default:
			t = next
			continue
		}
		start.Underlying = &Type{}
		return
	}
}

// extendTypes gives each extension the items of its bases, and each base the items of its extensions.
func (c *compiler) extendTypes() {
	type listed struct {
		items   []string
		choices []*Type
	}
	own := map[*Type]listed{}
	for _, p := range c.types {
		t := p.decl.Underlying
		t.Items, t.Choices = slices.Clip(t.Items), slices.Clip(t.Choices)
		own[t] = listed{t.Items, t.Choices}
		if t.BasedOn != nil && (t.BasedOn.Underlying.Kind != t.Kind || !t.BasedOn.Underlying.Extensible) {
			c.errorf(p.scope.place(p.syntax.Underlying.Name.At), "%s is not an EXTENSIBLE %s", t.BasedOn.Name, t.Kind)
			t.BasedOn = nil
		}
	}
	extended, copied := map[*Type]bool{}, 0
	for _, p := range c.types {
		t := p.decl.Underlying
		for base := t.BasedOn; base != nil; base = base.Underlying.BasedOn {
			b := base.Underlying
			if copied += len(t.Items) + len(t.Choices) + len(own[b].items) + len(own[b].choices); copied > maxInterfaced {
				c.errorf(p.decl.place, "BASED_ON passes on more than %d items", maxInterfaced)
				return
			}
			t.Items, t.Choices = slices.Concat(own[b].items, t.Items), slices.Concat(own[b].choices, t.Choices)
			b.Items, b.Choices = append(b.Items, own[t].items...), append(b.Choices, own[t].choices...)
			t.EntityOnly = t.EntityOnly || b.EntityOnly
			extended[t], extended[b] = true, true
		}
		for _, choice := range own[t].choices {
			if kind := choice.Base().Kind; t.EntityOnly && kind != TypeEntity && kind != TypeSelect {
				c.errorf(p.decl.place, "%s is not an entity, and this is a GENERIC_ENTITY SELECT", choice)
			}
		}
	}
	for t := range extended {
		t.Items = distinct(t.Items, func(item string) string { return item })
		t.Choices = distinct(t.Choices, (*Type).named)
	}
}

func distinct[T any, K comparable](all []T, key func(T) K) []T {
	seen := map[K]bool{}
	return slices.DeleteFunc(all, func(x T) bool {
		repeated := seen[key(x)]
		seen[key(x)] = true
		return repeated
	})
}
