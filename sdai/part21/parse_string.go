package part21

import (
	"bytes"
	"unicode/utf8"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

const lowerHexWarning = "hexadecimal digits are in lower case"

func (p *parser) plainEnd(at int) int {
	buf := p.buf
	for classes[buf[at]]&classPlain != 0 {
		at++
	}
	return at
}

func (p *parser) string() {
	start := p.at + 1
	if end := p.plainEnd(start); p.buf[end] == '\'' && classes[p.buf[end+1]]&classDelimiter != 0 {
		p.appendText(code.String, p.buf[start:end])
		p.at = end + 1
		return
	}
	at := p.position()
	var escapes unescaper
	p.text = escapes.appendAll(p.text[:0], p.asUTF8(at, p.gatherString(at)))
	if escapes.lowerHex {
		p.warn(at, lowerHexWarning)
	}
	if escapes.unterminated {
		p.warn(at, `a \X2\ or \X4\ escape is not closed by \X0\`)
	}
	if escapes.stray {
		p.warn(at, "a backslash in this string is not doubled and starts no valid escape; kept as written")
	}
	p.appendText(code.String, p.text)
}

// gatherString returns a string's bytes with its escapes, but without line breaks and the doubling of apostrophes.
func (p *parser) gatherString(start Position) []byte {
	raw, decided, hasControl := p.scratch[:0], 0, false
	for p.at++; ; {
		end := p.plainEnd(p.at)
		raw, p.at = append(raw, p.buf[p.at:end]...), end
		c := p.peek()
		if p.atEnd() {
			p.fail(start, "this string never ends; the file is cut short, or an apostrophe is not doubled")
		}
		p.at++
		if c == '\'' {
			if !p.apostropheIsText(raw[decided:]) {
				break
			}
			decided = len(raw) + 1
		}
		hasControl = hasControl || c < ' ' && c != '\t'
		raw = append(raw, c)
	}
	if hasControl {
		p.warn(start, "this string holds a raw control character; kept")
	}
	p.scratch = raw
	return raw
}

// apostropheIsText decides about the apostrophe just passed, and passes its double.
func (p *parser) apostropheIsText(before []byte) bool {
	if !endsInPageEscape(before) {
		if p.peek() != '\'' {
			return false
		}
		p.at++
		return true
	}
	// The apostrophe after \S\ is not to be doubled, yet some writers do: then what follows cannot end the string.
	if p.peek() == '\'' {
		next := bytes.TrimLeft(p.ahead(64)[1:], " \t\r\n")
		if len(next) > 0 && bytes.IndexByte([]byte(",)';}{/"), next[0]) < 0 {
			p.warn(p.position(), `the apostrophe after \S\ is doubled`)
			p.at++
		}
	}
	return true
}

// asUTF8 comes before the escapes are read, because the second byte of a Shift-JIS or GBK character can be a backslash.
func (p *parser) asUTF8(at Position, raw []byte) []byte {
	if p.decoder == nil {
		if utf8.Valid(raw) {
			return raw
		}
		p.warn(at, "this string is not UTF-8; each byte is kept as a Latin-1 character. "+
			"If that reads wrongly, name the encoding, as in --encoding shift_jis")
		return fromLatin1(raw)
	}
	text, err := p.decoder.Bytes(raw)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) {
		p.warn(at, "this string is not in the encoding given; each byte is kept as a Latin-1 character")
		return fromLatin1(raw)
	}
	return text
}

func fromLatin1(raw []byte) []byte {
	text := make([]byte, 0, 2*len(raw))
	for _, c := range raw {
		text = utf8.AppendRune(text, rune(c))
	}
	return text
}
