package part21

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// body reads what follows #id= and appends its encoding.
func (r *Reader) body(id ID, at Position) {
	start := len(r.out)
	r.integers = 0
	if r.token() == '(' {
		r.complexBody(id, at)
		return
	}
	name := r.keyword("the name of a type")
	expected := r.expectationOf(name)
	r.out = code.AppendText(r.out, name)
	r.compareIfOdd(id, at, expected, start, r.params(0))
}

func (p *parser) params(depth int) int {
	if p.token() != '(' {
		p.unexpected("'('")
	}
	return p.list(depth)
}

// capture runs parse and returns what it read as a value.
func (p *parser) capture(parse func()) Value {
	start := len(p.out)
	parse()
	v := valueOf(string(p.out[start:]))
	p.out = p.out[:start]
	return v
}

func (r *Reader) complexBody(id ID, at Position) {
	r.at++
	start, sorted := len(r.out), true
	name, counts := r.typeName[:0], make([]int, 0, 16)
	name = append(name, '(')
	for last := 1; len(counts) == 0 || !r.accept(')'); {
		r.token()
		keyword := r.keyword("the name of a type")
		sorted = sorted && string(name[last:]) <= string(keyword)
		if len(counts) > 0 {
			name = append(name, ' ')
		}
		last = len(name)
		name = append(name, keyword...)
		if counts = append(counts, r.params(0)); r.token() == ',' {
			r.warn(r.position(), "a comma stands between the parts of a complex instance")
			r.at++
		}
	}
	name = append(name, ')')
	r.typeName, r.text = name, code.AppendText(r.text[:0], name)
	if r.out = slices.Insert(r.out, start, r.text...); !sorted {
		r.warn(at, "the parts of #%d are not in alphabetical order; sorted", id)
		in := NewComplex(id, Instance{id, string(r.out[start:])}.Records()...)
		r.out, name, counts = append(r.out[:start], in.body...), []byte(in.Type()), nil
	}
	r.compareIfOdd(id, at, r.expectationOf(name), start, counts...)
}

// placed is an instance's number and where it is defined.
type placed struct {
	id ID
	at Position
}

// instance reads the statement that starts with # under the scanner. It reports false if that only opens a scope.
func (r *Reader) instance() (in placed, complete bool) {
	in.at = r.position()
	id, other := r.id(false)
	if other != nil {
		r.fail(in.at, "expected an instance's number, found %.40q", other)
	}
	if in.id = ID(id); id == 0 {
		r.warn(in.at, "#0 is not a legal number for an instance; kept")
	}
	r.expect('=')
	if r.token() == '&' {
		r.openScope(in)
		return in, false
	}
	r.body(in.id, in.at)
	r.endStatement()
	return in, true
}

// openScope starts an edition 1 scope: #1=&SCOPE instances ENDSCOPE /exports/ TYPE(...);
func (r *Reader) openScope(owner placed) {
	for _, c := range []byte("&SCOPE") {
		if r.peek() != c {
			r.unexpected("&SCOPE")
		}
		r.at++
	}
	if len(r.scopes) == code.MaxDepth {
		r.tooDeep()
	}
	r.warn(owner.at, "the scope of #%d is dissolved, as editions 2 and 3 have none; its instances are kept", owner.id)
	r.scopes = append(r.scopes, owner)
}

func (r *Reader) closeScope() placed {
	for _, c := range []byte("ENDSCOPE") {
		if r.peek() != c {
			r.unexpected("an instance or ENDSCOPE")
		}
		r.at++
	}
	if r.token() == '/' {
		r.enclosed('/', "list of exports")
	}
	owner := r.scopes[len(r.scopes)-1]
	r.scopes = r.scopes[:len(r.scopes)-1]
	r.body(owner.id, owner.at)
	r.endStatement()
	return owner
}
