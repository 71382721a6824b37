package syntax

import "strings"

// statements parses up to a word that closes a block. The caller checks which word it is.
func (p *parser) statements() []*Stmt {
	var body []*Stmt
	for !p.atBlockEnd() {
		body = append(body, p.statement())
	}
	return body
}

func (p *parser) atBlockEnd() bool {
	return p.tok.kind == tokenEnd ||
		p.tok.kind == tokenKeyword && (strings.HasPrefix(p.tok.text, "end") || p.isAny("else", "where"))
}

func (p *parser) statement() *Stmt {
	p.enter()
	defer p.leave()
	s := &Stmt{At: p.tok.Start}
	switch {
	case p.is(";"):
	case p.accept("begin"):
		s.Body = p.statements()
		p.expect("end")
	case p.accept("if"):
		s.Kind, s.Value = If, p.expression()
		p.expect("then")
		s.Body = p.statements()
		if p.accept("else") {
			s.Else = p.statements()
		}
		p.expect("end_if")
	case p.accept("case"):
		p.caseStatement(s)
	case p.accept("repeat"):
		p.repeatStatement(s)
	case p.accept("alias"):
		s.Kind, s.Variable = Alias, p.ident()
		p.expect("for")
		s.Target = p.qualified(p.primary())
		p.expect(";")
		s.Body = p.statements()
		p.expect("end_alias")
	case p.accept("return"):
		if s.Kind = Return; !p.is(";") {
			s.Value = p.expression()
		}
	case p.accept("escape"):
		s.Kind = Escape
	case p.accept("skip"):
		s.Kind = Skip
	default:
		p.assignmentOrCall(s)
	}
	p.expect(";")
	return s
}

func (p *parser) assignmentOrCall(s *Stmt) {
	if p.tok.kind != tokenName {
		p.expected("a statement")
	}
	target := p.qualified(p.primary())
	if target.Op == Call || target.Op == Name && p.is(";") {
		target.Op = Call
		s.Kind, s.Value = ProcedureCall, target
		return
	}
	p.expect(":=")
	s.Kind, s.Target, s.Value = Assign, target, p.expression()
}

func (p *parser) caseStatement(s *Stmt) {
	s.Kind, s.Value = Case, p.expression()
	p.expect("of")
	for !p.is("otherwise") && !p.atBlockEnd() {
		labels := commaList(p, p.expression)
		p.expect(":")
		s.Cases = append(s.Cases, CaseAction{labels, p.statement()})
	}
	if p.accept("otherwise") {
		p.expect(":")
		s.Else = []*Stmt{p.statement()}
	}
	p.expect("end_case")
}

func (p *parser) repeatStatement(s *Stmt) {
	s.Kind = Loop
	if p.tok.kind == tokenName {
		s.Variable = p.ident()
		p.expect(":=")
		s.From = p.expression()
		p.expect("to")
		s.To = p.expression()
		s.By = p.expressionAfter("by")
	}
	s.While = p.expressionAfter("while")
	s.Until = p.expressionAfter("until")
	p.expect(";")
	s.Body = p.statements()
	p.expect("end_repeat")
}

func (p *parser) expressionAfter(text string) *Expr {
	if p.accept(text) {
		return p.expression()
	}
	return nil
}
