package syntax

import (
	"fmt"
	"slices"
	"strings"
)

// Limits on what is parsed. They keep every later walk of the tree within a small stack.
const (
	MaxNesting = 200  // brackets, statements, types and declarations inside one another
	MaxHeight  = 2000 // operators in one chain
	MaxErrors  = 100
)

type parser struct {
	scanner
	tok     token
	prevEnd int
	depth   int
	errors  []Error
	exprs   []Expr // allocated in blocks
}

// bailout unwinds the parser to the enclosing declaration.
type bailout struct{}

func newParser(text string, loose bool) *parser {
	p := &parser{scanner: scanner{text: text, loose: loose, words: map[string]word{}}}
	p.next()
	return p
}

// ParseSchemas parses a file. After an error it goes on at the next declaration.
func ParseSchemas(text string) ([]*Schema, []Error) {
	p := newParser(text, false)
	var schemas []*Schema
	for len(p.errors) < MaxErrors {
		schema := &Schema{}
		if !p.try(func() { p.schema(schema) }) {
			schema.Broken = true
			for p.tok.kind != tokenEnd && !p.is("schema") {
				p.next()
			}
		}
		if schema.Name.Name != "" {
			schemas = append(schemas, schema)
		}
		if p.tok.kind == tokenEnd {
			break
		}
	}
	return schemas, p.errors
}

// ParseLoose parses one expression that stands outside any schema. AND, OR and NOT bind looser than comparisons.
func ParseLoose(text string) (expr *Expr, errs []Error) {
	p := newParser(text, true)
	p.try(func() {
		expr = p.expression()
		if p.tok.kind != tokenEnd {
			p.expected("an operator or the end")
		}
	})
	return expr, p.errors
}

func (p *parser) try(parse func()) (ok bool) {
	depth := p.depth
	defer func() {
		if r := recover(); r != nil {
			if _, expected := r.(bailout); !expected {
				panic(r)
			}
			p.depth = depth
		}
	}()
	parse()
	return true
}

func (p *parser) fail(at int, format string, args ...any) {
	if n := len(p.errors); n == 0 || p.errors[n-1].At != at {
		p.errors = append(p.errors, Error{at, fmt.Sprintf(format, args...)})
	}
	panic(bailout{})
}

func (p *parser) expected(what string) {
	found := fmt.Sprintf("%.40q", p.text[p.tok.Start:p.tok.End])
	switch p.tok.kind {
	case tokenBad:
		p.fail(p.tok.Start, "%s", p.tok.text)
	case tokenEnd:
		p.fail(p.prevEnd, "expected %s, but the text ends", what)
	case tokenKeyword:
		found = "the reserved word " + strings.ToUpper(p.tok.text)
	}
	at := p.tok.Start
	if what == `";"` && strings.Contains(p.text[p.prevEnd:at], "\n") {
		at = p.prevEnd // the line that lacks it, not the next
	}
	p.fail(at, "expected %s, found %s", what, found)
}

func (p *parser) next() {
	p.prevEnd = p.tok.End
	p.tok = p.scan()
}

func (p *parser) peek() token {
	ahead := p.scanner
	return ahead.scan()
}

func (t token) is(text string) bool { return t.text == text && t.kind != tokenLiteral }

func (p *parser) is(text string) bool { return p.tok.is(text) }

func (p *parser) isAny(texts ...string) bool { return slices.ContainsFunc(texts, p.is) }

func (p *parser) accept(text string) bool {
	if !p.is(text) {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(texts ...string) {
	for _, text := range texts {
		if p.accept(text) {
			continue
		}
		if isLetter(text[0]) {
			p.expected(strings.ToUpper(text))
		}
		p.expected(`"` + text + `"`)
	}
}

func (p *parser) ident() Ident {
	if p.tok.kind != tokenName {
		p.expected("a name")
	}
	id := Ident{p.tok.text, p.text[p.tok.Start:p.tok.End], p.tok.Start}
	p.next()
	return id
}

func (p *parser) enter() {
	if p.depth++; p.depth > MaxNesting {
		p.fail(p.tok.Start, "nested more than %d deep", MaxNesting)
	}
}

func (p *parser) leave() { p.depth-- }

// commaList parses one or more items with commas between them.
func commaList[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}

func bracketed[T any](p *parser, item func() T) []T {
	p.expect("(")
	items := commaList(p, item)
	p.expect(")")
	return items
}
