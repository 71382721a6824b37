package part21

import (
	"bytes"
	"strconv"

	"golang.org/x/text/encoding"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// parser turns text into the encoding of package code, with nothing in between.
type parser struct {
	scanner
	out      []byte
	integers int // how many the current instance has
	referred referredIDs
	inData   bool

	decoder *encoding.Decoder // for raw bytes in strings; nil means UTF-8
	text    []byte
}

// list reads the list that starts under the scanner, and returns the number of its members.
func (p *parser) list(depth int) (members int) {
	if depth >= code.MaxDepth {
		p.tooDeep()
	}
	p.at++
	p.out = append(p.out, code.Open)
	for c := p.token(); c != ')'; {
		start := len(p.out)
		p.value(c, depth+1)
		members++
		switch c = p.token(); c {
		case ',':
			p.at++
			if c = p.token(); c == ',' || c == ')' {
				members += p.omittedValues(p.out[start], depth)
				c = p.token()
			}
		case ')':
		default:
			p.missingComma(p.out[start])
		}
	}
	p.at++
	p.out = append(p.out, code.Close)
	return members
}

func (p *parser) tooDeep() {
	p.refuse(fault.Limit, p.position(), "lists are nested deeper than the limit of %d", code.MaxDepth)
}

func (p *parser) missingComma(lastTag byte) {
	if lastTag == code.String && !p.atEnd() {
		p.fail(p.position(), "expected ',' or ')' after a string; an apostrophe inside a string must be doubled ('')")
	}
	p.unexpected("',' or ')'")
}

// omittedValues deals with commas that no value follows, and returns how many values it supplied.
func (p *parser) omittedValues(lastTag byte, depth int) (supplied int) {
	switch {
	case lastTag == code.Integer:
		p.fail(p.position(), "a value is missing, or a real has a decimal comma; "+decimalCommaAdvice)
	case depth > 0 && p.token() == ')':
		p.warn(p.position(), "a list ends in a comma")
		return 0
	case depth > 0:
		p.unexpected("a value")
	}
	for c := p.token(); c == ',' || c == ')'; c = p.token() {
		p.warn(p.position(), "an attribute is left empty; read as $")
		p.out = append(p.out, code.Unset)
		if supplied++; !p.accept(',') {
			break
		}
	}
	return supplied
}

// value reads the value whose first byte, c, is under the scanner.
func (p *parser) value(c byte, depth int) {
	switch c {
	case '#':
		p.reference()
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '-', '+':
		p.number()
	case '\'':
		p.string()
	case '(':
		p.list(depth)
	case '.':
		p.enum()
	case '$':
		p.at++
		p.out = append(p.out, code.Unset)
	case '*':
		p.at++
		p.out = append(p.out, code.Derived)
	case '"':
		p.binary()
	case '@':
		p.valueName()
	case '<':
		p.appendText(code.Resource, p.enclosed('>', "URI"))
	default:
		p.typed(depth)
	}
}

func (p *parser) appendText(tag byte, text []byte) { p.out = code.AppendText(append(p.out, tag), text) }

// maxIDDigits keeps IDs below 2^63, and leaves room above them.
const (
	maxIDDigits = 18
	highestID   = 1e18 - 1
)

// scanID reads the #12 at text[at:], which something other than a digit must follow. It returns at if there is none.
func scanID(text []byte, at int) (id uint64, end int) {
	for end = at + 1; isDigit(text[end]); end++ {
		id = id*10 + uint64(text[end]-'0')
	}
	if digits := end - at - 1; digits == 0 || digits > maxIDDigits {
		return 0, at
	}
	return id, end
}

// id reads an instance's number. For any other word that starts with #, it returns that word.
// With mayDangle, the number may be any of 64 bits: some exporters write -1 unsigned for a reference that they lack.
func (p *parser) id(mayDangle bool) (id uint64, other []byte) {
	id, end := scanID(p.buf, p.at)
	if classes[p.buf[end]]&classDelimiter != 0 {
		p.at = end
		return id, nil
	}
	at, word := p.position(), p.word()
	if len(word) == 1 || len(bytes.Trim(word[1:], "0123456789")) > 0 {
		return 0, word
	}
	id, err := strconv.ParseUint(string(word[1:]), 10, 64)
	if err != nil || id > highestID && !mayDangle {
		p.refuse(fault.Limit, at, "the number of %.40s has more than the limit of %d digits", word, maxIDDigits)
	}
	return id, nil
}

func (p *parser) reference() {
	at := p.position()
	id, other := p.id(p.inData)
	if other != nil {
		p.appendName(at, other)
		return
	}
	p.referred.add(id)
	p.out = code.AppendRef(p.out, id)
}

// valueName reads an edition 3 name.
func (p *parser) valueName() {
	at := p.position()
	p.appendName(at, p.word())
}

func (p *parser) appendName(at Position, word []byte) {
	isDamagedRef := len(word) > 1 && word[0] == '#' && !startsKeyword(word[1])
	if isDamagedRef || !code.IsKeyword(string(word[1:])) {
		p.fail(at, "%.40q is neither a reference nor a constant", word)
	}
	p.appendText(code.Name, word)
}

func startsKeyword(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' || c == '!' }

func (p *parser) keywordEnd(at int) int {
	buf := p.buf
	for classes[buf[at]]&classKeyword != 0 {
		at++
	}
	return at
}

// keyword reads the keyword under the scanner. The result is valid until the next token is read.
func (p *parser) keyword(want string) []byte {
	start := p.at
	if !startsKeyword(p.buf[start]) {
		p.unexpected(want)
	}
	if end := p.keywordEnd(start); classes[p.buf[end]]&classDelimiter != 0 && end-start <= maxWordBytes {
		p.at = end
		return p.buf[start:end]
	}
	at := p.position()
	return p.asKeyword(at, p.word())
}

func (p *parser) asKeyword(at Position, word []byte) []byte {
	upper := bytes.ToUpper(word)
	if !code.IsKeyword(string(upper)) {
		p.fail(at, "%.40q is not a keyword", word)
	}
	if !bytes.Equal(upper, word) {
		p.warn(at, "%.60s is not in upper case; read as %.60s", word, upper)
	}
	return upper
}

func (p *parser) enum() {
	start := p.at + 1
	end := p.keywordEnd(start)
	if p.buf[end] == '.' && end > start && end-start < maxWordBytes-1 && classes[p.buf[end+1]]&classDelimiter != 0 {
		p.appendText(code.Enum, p.buf[start:end])
		p.at = end + 1
		return
	}
	at, word := p.position(), p.word()
	if last := len(word) - 1; last > 1 && word[last] == '.' {
		p.appendText(code.Enum, p.asKeyword(at, word[1:last]))
		return
	}
	p.oddNumber(at, word)
}

func (p *parser) typed(depth int) {
	if depth >= code.MaxDepth {
		p.tooDeep()
	}
	if !startsKeyword(p.buf[p.at]) {
		p.unexpected("a value")
	}
	at := p.position()
	if end := p.keywordEnd(p.at); p.buf[end] == '(' && end-p.at > len("NAN") {
		p.appendText(code.Typed, p.keyword("a value"))
	} else {
		word := bytes.Clone(p.word())
		if p.token() != '(' || bytes.EqualFold(word, []byte("nan")) && p.atNaNDetail() {
			p.oddNumber(at, word)
			return
		}
		p.appendText(code.Typed, p.asKeyword(at, word))
	}
	p.expect('(')
	start := len(p.out)
	p.value(p.token(), depth+1)
	if p.token() == ',' && p.out[start] == code.Integer {
		p.fail(at, "a typed value holds one value, so this real has a decimal comma; "+decimalCommaAdvice)
	}
	p.expect(')')
}

// binary reads "0F": a digit that says how many leading bits are padding, then the bits in hexadecimal.
func (p *parser) binary() {
	at, digits := p.position(), p.enclosed('"', "binary value")
	if len(digits) == 0 || digits[0]-'0' > 3 || len(digits) == 1 && digits[0] != '0' {
		p.fail(at, "a binary value starts with the number of its unused bits, 0 to 3")
	}
	bits := p.text[:0]
	for _, digit := range digits[1:] {
		n, ok := hexValue([]byte{digit})
		if !ok {
			p.fail(at, "a binary value holds %q, which is not a hexadecimal digit", digit)
		}
		bits = append(bits, '0'+byte(n>>3), '0'+byte(n>>2&1), '0'+byte(n>>1&1), '0'+byte(n&1))
	}
	padding := digits[0] - '0'
	if bytes.Contains(bits[:padding], []byte("1")) {
		p.fail(at, "a binary value has bits set among those that it calls unused")
	}
	if hasLowerHex(digits) {
		p.warn(at, lowerHexWarning)
	}
	p.appendText(code.Binary, bits[padding:])
	p.text = bits
}
