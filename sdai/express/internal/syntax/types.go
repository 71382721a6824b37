package syntax

// underlyingType parses what follows the = of a TYPE.
func (p *parser) underlyingType() *Type {
	t := &Type{At: p.tok.Start}
	if p.is("extensible") && !p.peek().is(";") {
		p.next()
		t.Extensible, t.EntityOnly = true, p.accept("generic_entity")
	}
	switch {
	case p.accept("select"):
		t.Keyword = "select"
	case !t.EntityOnly && p.accept("enumeration"):
		t.Keyword = "enumeration"
	case t.Extensible:
		p.expected("SELECT or ENUMERATION")
	default:
		return p.typeRef()
	}
	switch {
	case p.accept("based_on"):
		if t.Name = p.ident(); p.accept("with") {
			t.Items = bracketed(p, p.ident)
		}
	case t.Extensible && p.is(";"):
	default:
		if t.Keyword == "enumeration" {
			p.expect("of")
		}
		t.Items = bracketed(p, p.ident)
	}
	return t
}

func (p *parser) typeRef() *Type {
	p.enter()
	defer p.leave()
	t := &Type{At: p.tok.Start, Keyword: p.tok.text}
	switch {
	case p.accept("generic") || p.accept("generic_entity"):
		t.Name = p.typeLabel()
	case p.tok.kind == tokenName:
		t.Keyword, t.Name = "", p.ident()
	case p.isAny("integer", "number", "boolean", "logical"):
		p.next()
	case p.isAny("real", "string", "binary"):
		if p.next(); p.accept("(") {
			t.Width = p.expression()
			p.expect(")")
			t.Fixed = t.Keyword != "real" && p.accept("fixed")
		}
	case p.accept("aggregate"):
		t.Name = p.typeLabel()
		p.expect("of")
		t.Element = p.typeRef()
	case p.isAny("array", "list", "set", "bag"):
		if p.next(); p.accept("[") {
			t.Lower = p.expression()
			p.expect(":")
			t.Upper = p.expression()
			p.expect("]")
		}
		p.expect("of")
		t.Optional = t.Keyword == "array" && p.accept("optional")
		t.Unique = (t.Keyword == "array" || t.Keyword == "list") && p.accept("unique")
		t.Element = p.typeRef()
	default:
		p.expected("a type")
	}
	return t
}

func (p *parser) typeLabel() Ident {
	if p.accept(":") {
		return p.ident()
	}
	return Ident{}
}

func (p *parser) supertypeExpression() *Supertype {
	p.enter()
	defer p.leave()
	return p.supertypeChain("andor", func() *Supertype { return p.supertypeChain("and", p.supertypeTerm) })
}

func (p *parser) supertypeChain(operator string, operand func() *Supertype) *Supertype {
	operands := []*Supertype{operand()}
	for p.accept(operator) {
		operands = append(operands, operand())
	}
	if len(operands) == 1 {
		return operands[0]
	}
	return &Supertype{Operator: operator, Operands: operands}
}

func (p *parser) supertypeTerm() *Supertype {
	switch {
	case p.accept("oneof"):
		return &Supertype{Operator: "oneof", Operands: bracketed(p, p.supertypeExpression)}
	case p.accept("("):
		inner := p.supertypeExpression()
		p.expect(")")
		return inner
	}
	return &Supertype{Entity: p.ident()}
}
