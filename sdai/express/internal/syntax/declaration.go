package syntax

func (p *parser) schema(s *Schema) {
	s.Start = p.tok.Start
	p.expect("schema")
	s.Name = p.ident()
	if p.tok.kind == tokenLiteral && p.tok.literal == String {
		s.Version = p.tok.text
		p.next()
	}
	p.expect(";")
	for !p.is("end_schema") && !p.is("schema") && p.tok.kind != tokenEnd && len(p.errors) < MaxErrors {
		first := p.tok
		if !p.try(func() { p.schemaItem(s) }) {
			// What is lost with a clause that has no name of its own cannot be told from a misspelling.
			s.Broken = s.Broken || first.is("use") || first.is("reference") || first.is("constant")
			p.skipDeclaration(first)
		}
	}
	p.expect("end_schema", ";")
	s.End = p.prevEnd
}

// skipDeclaration moves past a declaration that has a syntax error.
func (p *parser) skipDeclaration(first token) {
	if p.tok.Start == first.Start {
		p.next()
	}
	for p.tok.kind != tokenEnd && !p.is("end_schema") {
		if p.accept("end_" + first.text) {
			p.accept(";")
			return
		}
		afterStatement := p.text[p.prevEnd-1] == ';'
		if afterStatement && p.isAny("entity", "type", "function", "procedure", "rule", "use", "reference") {
			return
		}
		p.next()
	}
}

func (p *parser) schemaItem(s *Schema) {
	switch {
	case p.isAny("use", "reference"):
		s.Interfaces = append(s.Interfaces, p.interfaceClause())
	case p.is("rule"):
		p.algorithm(&s.Declarations)
	case !p.declaration(&s.Declarations):
		p.expected("a declaration or END_SCHEMA")
	}
}

func (p *parser) interfaceClause() *Interface {
	clause := &Interface{Use: p.is("use")}
	p.next()
	p.expect("from")
	if clause.Schema = p.ident(); p.is("(") {
		clause.Items = bracketed(p, func() Rename {
			item := Rename{Name: p.ident()}
			if p.accept("as") {
				item.As = p.ident()
			}
			return item
		})
	}
	p.expect(";")
	return clause
}

// declaration parses a declaration, if one comes next. Each is added before its body is read, so that a syntax error
// inside it does not make its name unknown.
func (p *parser) declaration(into *Declarations) bool {
	switch {
	case p.is("entity"):
		e := &Entity{Decl: p.open()}
		into.Entities = append(into.Entities, e)
		p.entityHead(e)
		p.entityBody(e)
		p.close(&e.Decl, "end_entity")
	case p.is("type"):
		t := &TypeDecl{Decl: p.open()}
		into.Types = append(into.Types, t)
		p.expect("=")
		t.Underlying = p.underlyingType()
		p.expect(";")
		t.Where = p.whereClause()
		p.close(&t.Decl, "end_type")
	case p.isAny("function", "procedure"):
		p.algorithm(into)
	case p.is("subtype_constraint") && p.peek().kind == tokenName:
		into.Constraints = append(into.Constraints, p.subtypeConstraint())
	case p.accept("constant"):
		for p.tok.kind == tokenName {
			c := &Variable{Name: p.ident()}
			p.expect(":")
			c.Type = p.typeRef()
			p.expect(":=")
			c.Value = p.expression()
			into.Constants = append(into.Constants, c)
			p.expect(";")
		}
		p.expect("end_constant", ";")
	default:
		return false
	}
	return true
}

func (p *parser) open() Decl {
	start := p.tok.Start
	p.next()
	return Decl{Name: p.ident(), Span: Span{start, start}, Broken: true}
}

func (p *parser) close(d *Decl, keyword string) {
	p.expect(keyword, ";")
	d.End, d.Broken = p.prevEnd, false
}

func (p *parser) entityHead(e *Entity) {
	e.Abstract = p.accept("abstract")
	if p.accept("supertype") && (!e.Abstract || p.is("of")) {
		p.expect("of", "(")
		e.Subtypes = p.supertypeExpression()
		p.expect(")")
	}
	if p.accept("subtype") {
		p.expect("of")
		e.Supertypes = bracketed(p, p.ident)
	}
	p.expect(";")
}

func (p *parser) atAttribute() bool { return p.tok.kind == tokenName || p.is("self") }

func (p *parser) entityBody(e *Entity) {
	for p.atAttribute() {
		attrs := commaList(p, p.attribute)
		p.expect(":")
		optional, t := p.accept("optional"), p.typeRef()
		for _, a := range attrs {
			a.Optional, a.Type = optional, t
		}
		e.Explicit = append(e.Explicit, attrs...)
		p.expect(";")
	}
	for clause := p.accept("derive"); clause && p.atAttribute(); p.expect(";") {
		a := p.typedAttribute()
		p.expect(":=")
		a.Value = p.expression()
		e.Derived = append(e.Derived, a)
	}
	for clause := p.accept("inverse"); clause && p.atAttribute(); p.expect(";") {
		a := p.typedAttribute()
		p.expect("for")
		if a.For.Name = p.ident(); p.accept(".") {
			a.For = AttrRef{a.For.Name, p.ident()}
		}
		e.Inverse = append(e.Inverse, a)
	}
	for clause := p.accept("unique"); clause && p.atAttribute(); p.expect(";") {
		label, start := p.label(), p.tok.Start
		attrs := commaList(p, p.attributeRef)
		e.Unique = append(e.Unique, Unique{label, attrs, Span{start, p.prevEnd}})
	}
	e.Where = p.whereClause()
}

func (p *parser) attributeRef() AttrRef {
	var ref AttrRef
	if p.accept("self") {
		p.expect(`\`)
		ref.Entity = p.ident()
		p.expect(".")
	}
	ref.Name = p.ident()
	return ref
}

func (p *parser) attribute() *Attr {
	a := &Attr{AttrRef: p.attributeRef()}
	if a.Entity.Name != "" && p.accept("renamed") {
		a.Renamed = p.ident()
	}
	return a
}

func (p *parser) typedAttribute() *Attr {
	a := p.attribute()
	p.expect(":")
	a.Type = p.typeRef()
	return a
}

func (p *parser) label() Ident {
	if p.tok.kind != tokenName || !p.peek().is(":") {
		return Ident{}
	}
	label := p.ident()
	p.next()
	return label
}

func (p *parser) whereClause() []Where {
	var rules []Where
	for clause := p.accept("where"); clause && !p.atBlockEnd(); p.expect(";") {
		rules = append(rules, Where{p.label(), p.expression()})
	}
	return rules
}

func (p *parser) subtypeConstraint() *SubtypeConstraint {
	c := &SubtypeConstraint{Decl: p.open()}
	p.expect("for")
	c.Entity = p.ident()
	p.expect(";")
	if c.Abstract = p.accept("abstract"); c.Abstract {
		p.expect("supertype", ";")
	}
	if p.accept("total_over") {
		c.TotalOver = bracketed(p, p.ident)
		p.expect(";")
	}
	if !p.atBlockEnd() {
		c.Subtypes = p.supertypeExpression()
		p.expect(";")
	}
	p.close(&c.Decl, "end_subtype_constraint")
	return c
}

func (p *parser) algorithm(into *Declarations) {
	p.enter()
	defer p.leave()
	a := &Algorithm{Keyword: p.tok.text}
	a.Decl = p.open()
	into.Algorithms = append(into.Algorithms, a)
	p.algorithmHead(a)
	for more := true; more; {
		more = p.declaration(&a.Declarations)
	}
	if p.accept("local") {
		for p.tok.kind == tokenName {
			locals := p.variables(false)
			value := p.expressionAfter(":=")
			for _, local := range locals {
				local.Value = value
			}
			a.Locals = append(a.Locals, locals...)
			p.expect(";")
		}
		p.expect("end_local", ";")
	}
	a.Body = p.statements()
	if a.Keyword == "rule" {
		if a.Where = p.whereClause(); a.Where == nil {
			p.expected("WHERE and at least one rule")
		}
	}
	p.close(&a.Decl, "end_"+a.Keyword)
}

func (p *parser) algorithmHead(a *Algorithm) {
	if a.Keyword == "rule" {
		p.expect("for")
		a.For = bracketed(p, p.ident)
	} else if p.accept("(") {
		for more := !p.is(")"); more; more = p.accept(";") {
			a.Params = append(a.Params, p.variables(a.Keyword == "procedure" && p.accept("var"))...)
		}
		p.expect(")")
	}
	if a.Keyword == "function" {
		p.expect(":")
		a.Result = p.typeRef()
	}
	p.expect(";")
}

func (p *parser) variables(byReference bool) []*Variable {
	variables := commaList(p, func() *Variable { return &Variable{Name: p.ident(), Var: byReference} })
	p.expect(":")
	t := p.typeRef()
	for _, v := range variables {
		v.Type = t
	}
	return variables
}
