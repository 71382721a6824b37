package part21

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/textfile"
)

const (
	startKeyword = "ISO-10303-21"
	endKeyword   = "END-" + startKeyword

	signatureKeyword = "SIGNATURE"

	maxPreambleBytes = 64 << 10
	// headerDepth is how deep a Header's own encoding puts its values.
	headerDepth = 5
)

var requiredEntities = []string{"FILE_DESCRIPTION", "FILE_NAME", "FILE_SCHEMA"}

// findStart passes all up to and including the opening line.
func (r *Reader) findStart() {
	for bytes.Equal(r.ahead(len(textfile.BOM)), []byte(textfile.BOM)) {
		r.at += len(textfile.BOM)
		r.lineStart, r.decoder = r.offset(), nil
	}
	if r.token(); r.atEnd() {
		r.fail(Position{1, 1}, "the file is empty")
	}
	first, head := r.position(), string(r.ahead(64))
	for skipped := 0; ; skipped++ {
		if r.token(); r.atEnd() || skipped > maxPreambleBytes {
			r.fail(first, "this is not a STEP file: %s", describeForeign(head))
		}
		if r.passOpening() {
			if skipped > 0 {
				r.warn(first, "text before %s; is ignored", startKeyword)
			}
			return
		}
	}
}

// passOpening passes the opening line, or else at least one byte.
func (r *Reader) passOpening() bool {
	for i, want := range []byte(startKeyword) {
		if c := r.peek(); c != want && (want < 'A' || c != want|0x20) {
			if i == 0 {
				r.at++
			}
			return false
		}
		r.at++
	}
	return r.accept(';')
}

var foreignFormats = []struct{ pattern, description string }{
	{`^version https://git-lfs`, "it is a Git LFS pointer; run `git lfs pull` to get the model"},
	{`(?i)^<(!doctype html|html)`, "it is a web page; download the file itself"},
	{`^<`, "it is XML; export the model as Part 21 text (.stp)"},
	{`^%PDF`, "it is a PDF document"},
	{`^solid\b`, "it is an STL mesh; export the model as STEP"},
	{`^(7z|Rar!|BZh|.7zXZ|\(./.|PK\x03\x04|\x1f)`, "it is an archive of a kind that is not read; unpack it first"},
}

func describeForeign(head string) string {
	for _, format := range foreignFormats {
		if regexp.MustCompile(format.pattern).MatchString(head) {
			return format.description
		}
	}
	return "it does not start with " + startKeyword + ";"
}

// statementKeyword starts a statement that starts with a keyword.
func (r *Reader) statementKeyword(want string) (string, Position) {
	r.statement = r.offset()
	r.token()
	at := r.position()
	return string(r.keyword(want)), at
}

func (r *Reader) headerSection() {
	name, start := r.statementKeyword("HEADER")
	if name != "HEADER" {
		r.fail(start, "expected HEADER, found %.40q", name)
	}
	r.endStatement()
	for {
		name, at := r.statementKeyword("a header entity or ENDSEC")
		if name == "ENDSEC" {
			r.endStatement()
			break
		}
		if name == "DATA" {
			r.fail(at, "expected ENDSEC before DATA")
		}
		r.header.Entities = append(r.header.Entities, Record{name, r.capture(func() { r.params(headerDepth) })})
		r.endStatement()
	}
	for _, name := range requiredEntities {
		if !r.header.has(name) {
			r.warn(start, "the header has no %s", name)
		}
	}
}

func (h Header) has(entity string) bool {
	return slices.ContainsFunc(h.Entities, func(r Record) bool { return r.Name == entity })
}

func (r *Reader) headerValue() Value {
	return r.capture(func() { r.value(r.token(), headerDepth) })
}

func (r *Reader) uri() string {
	if r.token() != '<' {
		r.unexpected("a URI in angle brackets")
	}
	return string(r.enclosed('>', "URI"))
}

func (r *Reader) anchorSection() {
	for r.endStatement(); r.token() == '<'; r.endStatement() {
		r.statement = r.offset()
		anchor := Anchor{Name: r.uri()}
		r.expect('=')
		anchor.Value = r.headerValue()
		for r.accept('{') {
			if !startsKeyword(r.token()) {
				r.unexpected("the name of a tag")
			}
			name := string(r.word())
			r.expect(':')
			anchor.Tags = append(anchor.Tags, Tag{name, r.headerValue()})
			r.expect('}')
		}
		r.header.Anchors = append(r.header.Anchors, anchor)
	}
	r.endSection("an anchor or ENDSEC")
}

func (r *Reader) referenceSection() {
	for r.endStatement(); r.token() == '#' || r.token() == '@'; r.endStatement() {
		r.statement = r.offset()
		name := r.headerValue()
		r.expect('=')
		r.header.References = append(r.header.References, Reference{name, r.uri()})
	}
	r.endSection("a reference or ENDSEC")
}

func (r *Reader) endSection(want string) {
	if name, at := r.statementKeyword(want); name != "ENDSEC" {
		r.fail(at, "expected %s, found %.40q", want, name)
	}
	r.endStatement()
}

// signatureSection passes what follows the keyword: base64 text, and ENDSEC.
func (r *Reader) signatureSection(at Position) {
	r.accept(';')
	for c := r.peek(); c != ';'; c = r.peek() {
		if r.atEnd() || c == '#' {
			r.fail(at, "this signature never ends; the file may be cut short")
		}
		r.at++
	}
	r.at++
	r.warn(at, "the SIGNATURE section is not checked, and only the original file keeps it")
}

// trailer reads what follows the closing line, to the end of the file. Only padding and signatures belong there.
func (r *Reader) trailer() {
	r.accept(';')
	warned := false
	for r.statement = r.offset(); ; {
		c := r.token()
		switch {
		case r.atEnd():
			return
		case c == 0 || c == 0x1a:
			r.at++
		case string(r.ahead(len(signatureKeyword))) == signatureKeyword:
			at := r.position()
			r.at += len(signatureKeyword)
			r.signatureSection(at)
		default:
			at := r.position()
			if r.passStrayText(c) {
				r.fail(at, "instances follow %s; and would be lost; if two files were joined, split them", endKeyword)
			}
			if !warned {
				r.warn(at, "text after %s; is ignored", endKeyword)
				warned = true
			}
		}
	}
}

// passStrayText passes at least the byte c, and reports whether it started an instance.
func (r *Reader) passStrayText(c byte) bool {
	if r.at++; c != '#' || !isDigit(r.peek()) {
		return false
	}
	for isDigit(r.peek()) {
		r.at++
	}
	return r.token() == '='
}
