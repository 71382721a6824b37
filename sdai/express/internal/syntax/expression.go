package syntax

// node returns an expression that ends with the last token read.
func (p *parser) node(op Op, text string, start, at int, args ...*Expr) *Expr {
	height := 0
	for _, arg := range args {
		height = max(height, arg.height+1)
	}
	if height > MaxHeight {
		p.fail(at, "more than %d operators in one chain", MaxHeight)
	}
	if len(p.exprs) == 0 {
		p.exprs = make([]Expr, min(256, 1+len(p.text)/4))
	}
	e := &p.exprs[0]
	p.exprs = p.exprs[1:]
	*e = Expr{op, text, args, at, Span{start, p.prevEnd}, height}
	return e
}

// Levels of precedence, loosest first. The first three are used only outside schemas.
const (
	levelOr = iota + 1
	levelAnd
	levelNot
	levelCompare
	levelAdd
	levelMultiply
	levelPower
)

func (p *parser) level() int {
	if p.tok.kind != tokenSymbol && p.tok.kind != tokenKeyword {
		return 0
	}
	switch p.tok.text {
	case "or", "xor":
		if p.loose {
			return levelOr
		}
		return levelAdd
	case "and":
		if p.loose {
			return levelAnd
		}
		return levelMultiply
	case "not":
		if next := p.peek(); p.loose && (next.is("in") || next.is("like")) {
			return levelCompare
		}
	case "=", "<>", "<", ">", "<=", ">=", ":=:", ":<>:", "in", "like":
		return levelCompare
	case "+", "-":
		return levelAdd
	case "*", "/", "div", "mod", "||":
		return levelMultiply
	case "**":
		return levelPower
	}
	return 0
}

func (p *parser) expression() *Expr { return p.binary(levelOr) }

func (p *parser) simpleExpression() *Expr { return p.binary(levelAdd) }

func (p *parser) binary(loosest int) *Expr {
	p.enter()
	defer p.leave()
	signed := p.is("-")
	left := p.unary()
	for last, level := 0, p.level(); level >= loosest; last, level = level, p.level() {
		switch {
		case level == levelCompare && last == level:
			p.fail(p.tok.Start, "comparisons do not chain; use brackets, or an interval such as {1 < x <= 5}")
		case level == levelPower && (last == level || p.loose && signed && last == 0):
			// EXPRESS reads -x**2 as (-x)**2, which those who type a formula do not expect.
			p.fail(p.tok.Start, "add brackets to show what ** applies to, as in -(x**2) or (x**2)**3")
		}
		negated := p.accept("not")
		operator := p.tok
		p.next()
		var right *Expr
		if p.loose && operator.is("in") && p.is("(") {
			right = p.sqlList()
		} else {
			right = p.binary(level + 1)
		}
		left = p.node(Infix, operator.text, left.Start, operator.Start, left, right)
		if negated {
			left = p.node(Unary, "not", left.Start, operator.Start, left)
		}
	}
	return left
}

// sqlList parses the (1, 2) of x IN (1, 2). One item that is not a literal is an aggregate in brackets.
func (p *parser) sqlList() *Expr {
	start := p.tok.Start
	items := bracketed(p, p.expression)
	if op := items[0].Op; len(items) == 1 && op > Logical && op != Unary && op < Instance {
		return items[0]
	}
	return p.node(Aggregate, "", start, start, items...)
}

func (p *parser) unary() *Expr {
	t := p.tok
	if !p.isAny("not", "-", "+") {
		return p.qualified(p.primary())
	}
	p.enter()
	defer p.leave()
	p.next()
	if p.loose && t.is("not") {
		return p.node(Unary, t.text, t.Start, t.Start, p.binary(levelNot))
	}
	return p.node(Unary, t.text, t.Start, t.Start, p.unary())
}

func (p *parser) primary() *Expr {
	t := p.tok
	leaf := func(op Op) *Expr {
		p.next()
		return p.node(op, t.text, t.Start, t.Start)
	}
	switch {
	case t.kind == tokenLiteral:
		return leaf(t.literal)
	case t.kind == tokenName:
		name := leaf(Name)
		if p.is("(") {
			return p.node(Call, t.text, t.Start, t.Start, p.list("(", ")", p.expression)...)
		}
		return name
	case p.is("self"):
		return leaf(Self)
	case p.isAny("true", "false", "unknown"):
		return leaf(Logical)
	case p.is("?"):
		return leaf(Indeterminate)
	case p.accept("("):
		inner := p.expression()
		p.expect(")")
		inner.Span = Span{t.Start, p.prevEnd}
		return inner
	case p.is("["):
		return p.node(Aggregate, "", t.Start, t.Start, p.list("[", "]", p.member)...)
	case p.is("{"):
		return p.interval()
	case p.is("query"):
		return p.query()
	}
	p.expected("an expression")
	return nil
}

func (p *parser) list(opening, closing string, item func() *Expr) []*Expr {
	p.expect(opening)
	if p.accept(closing) {
		return nil
	}
	items := commaList(p, item)
	p.expect(closing)
	return items
}

func (p *parser) member() *Expr {
	member := p.expression()
	if at := p.tok.Start; p.accept(":") {
		return p.node(Repeat, "", member.Start, at, member, p.expression())
	}
	return member
}

func (p *parser) interval() *Expr {
	start := p.tok.Start
	operator := func() string {
		text := p.tok.text
		if !p.accept("<") && !p.accept("<=") {
			p.expected(`"<" or "<="`)
		}
		return text
	}
	p.expect("{")
	low, first, item, second, high := p.simpleExpression(), operator(), p.simpleExpression(), operator(),
		p.simpleExpression()
	p.expect("}")
	return p.node(Interval, first+" "+second, start, start, low, item, high)
}

func (p *parser) query() *Expr {
	start := p.tok.Start
	p.expect("query", "(")
	variable := p.ident()
	p.expect("<*")
	source := p.simpleExpression()
	p.expect("|")
	condition := p.expression()
	p.expect(")")
	return p.node(Query, variable.Name, start, start, source, condition)
}

func (p *parser) qualified(e *Expr) *Expr {
	for {
		switch at := p.tok.Start; {
		case p.accept("."):
			if p.tok.kind == tokenKeyword && p.loose {
				p.tok.kind = tokenName
			}
			name := p.ident()
			e = p.node(Attribute, name.Name, e.Start, name.At, e)
		case p.accept(`\`):
			name := p.ident()
			e = p.node(Group, name.Name, e.Start, name.At, e)
		case p.accept("["):
			args := []*Expr{e, p.expression()}
			if p.accept(":") {
				args = append(args, p.expression())
			}
			p.expect("]")
			e = p.node(Index, "", e.Start, at, args...)
		default:
			return e
		}
	}
}
