package part21

import (
	"errors"
	"fmt"
	"io"

	"github.com/stepmesh/stepmesh/internal/fault"
)

const (
	bufferSize        = 128 << 10
	maxWordBytes      = 1024 // a keyword or a number
	maxStatementBytes = 256 << 20
	maxFileBytes      = 64 << 30
)

// The classes of a byte.
const (
	classKeyword   = 1 << iota // may continue a legal keyword
	classWord                  // may be part of a keyword, number, name or enumeration value, legal or not
	classPlain                 // stands for itself in a string
	classDelimiter             // surely ends a word
	classToken                 // surely starts a token
)

var classes = func() (table [256]uint8) {
	add := func(class uint8, members string) {
		for i := range len(members) {
			table[members[i]] |= class
		}
	}
	for c := ' '; c <= '~'; c++ {
		if c != '\'' && c != '\\' {
			table[c] |= classPlain
		}
		if c != ' ' && c != '/' {
			table[c] |= classToken
		}
	}
	add(classKeyword|classWord, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")
	add(classWord, "abcdefghijklmnopqrstuvwxyz+-.#@!&")
	add(classDelimiter, ",()= ")
	return table
}()

func isDigit(c byte) bool { return c-'0' < 10 }

// scanner reads bytes through a fixed buffer and knows their position.
//
// The unread bytes are followed by a NUL, which belongs to no class, so loops over the buffer need no other end. A token
// that is well formed and lies whole in the buffer is read in place. Any other is first gathered through peek, which
// hides the ends of lines and of the buffer: Part 21 allows a line break anywhere.
type scanner struct {
	onGrow func(bytes int64) error // may be nil
	report
	src io.Reader // nil after its end
	buf []byte
	at  int

	base      int64 // the offset of buf[0]
	line      int
	lineStart int64
	afterCR   int64 // the offset that follows the last carriage return
	statement int64 // the offset at which the current statement began

	scratch []byte
}

func (s *scanner) offset() int64 { return s.base + int64(s.at) }

func (s *scanner) position() Position { return Position{s.line, int(s.offset()-s.lineStart) + 1} }

func (s *scanner) unread() []byte { return s.buf[s.at : len(s.buf)-1] }

// fill adds input after the unread bytes, and reports whether there was any.
func (s *scanner) fill() bool {
	if s.src == nil {
		return false
	}
	if s.offset()-s.statement > maxStatementBytes {
		s.refuse(fault.Limit, s.position(), "an instance or comment is longer than the limit of 256 MiB")
	}
	if s.offset() > maxFileBytes {
		s.refuse(fault.Limit, s.position(), "the file is longer than the limit of 64 GiB")
	}
	kept := copy(s.buf, s.unread())
	s.base, s.at = s.offset(), 0
	n, err := s.readSome(s.buf[kept : cap(s.buf)-1])
	s.buf = append(s.buf[:kept+n], 0)
	if errors.Is(err, io.EOF) {
		s.src = nil
	} else if err != nil {
		panic(refusal{inFile(s.name, err)})
	}
	s.grow(n)
	return n > 0
}

func (s *scanner) grow(bytes int) {
	if s.onGrow == nil {
		return
	}
	if err := s.onGrow(int64(bytes)); err != nil {
		panic(refusal{inFile(s.name, err)})
	}
}

func (s *scanner) readSome(into []byte) (n int, err error) {
	for range 100 {
		if n, err = s.src.Read(into); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

func inFile(name string, err error) error {
	if name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// ahead returns the next n bytes as they are in the file, or fewer at its end.
func (s *scanner) ahead(n int) []byte {
	for len(s.unread()) < n {
		if !s.fill() {
			return s.unread()
		}
	}
	return s.unread()[:n]
}

// atEnd tells whether the NUL that peek or token returned is the end of the file.
func (s *scanner) atEnd() bool { return s.at == len(s.buf)-1 }

// peek returns the next byte that is not a line break, or NUL at the end of the file.
func (s *scanner) peek() byte {
	for {
		c := s.buf[s.at]
		switch {
		case c == '\n' || c == '\r':
			s.passLineBreak(c)
		case c != 0 || !s.atEnd() || !s.fill():
			return c
		}
	}
}

func (s *scanner) passLineBreak(c byte) {
	if c == '\r' || s.offset() != s.afterCR {
		s.line++
	}
	s.at++
	s.lineStart = s.offset()
	if c == '\r' {
		s.afterCR = s.lineStart
	}
}

// token returns the first byte of the next token, or NUL at the end of the file.
func (s *scanner) token() (c byte) {
	if c = s.buf[s.at]; classes[c]&classToken == 0 {
		c = s.skipSpace()
	}
	return
}

func (s *scanner) skipSpace() byte {
	for {
		switch c := s.peek(); c {
		case ' ', '\t', '\f', '\v':
			s.at++
		case '/':
			if next := s.ahead(2); len(next) < 2 || next[1] != '*' && next[1] != '\n' && next[1] != '\r' {
				return c
			}
			s.skipComment()
		default:
			return c
		}
	}
}

func (s *scanner) skipComment() {
	start := s.position()
	if s.at++; s.peek() != '*' {
		s.fail(start, "unexpected '/'")
	}
	s.at++
	for last := byte(0); ; {
		c := s.peek()
		if s.atEnd() {
			s.fail(start, "this comment never ends; the file may be cut short")
		}
		if s.at++; last == '*' && c == '/' {
			return
		}
		last = c
	}
}

// word gathers a keyword, number, name or enumeration value. The result is valid until the next token is gathered.
func (s *scanner) word() []byte {
	start := s.position()
	s.scratch = s.scratch[:0]
	for c := s.peek(); classes[c]&classWord != 0; c = s.peek() {
		if len(s.scratch) == maxWordBytes {
			s.refuse(fault.Limit, start, "a keyword or number is longer than the limit of %d bytes", maxWordBytes)
		}
		s.scratch = append(s.scratch, c)
		s.at++
	}
	return s.scratch
}

// enclosed gathers what lies between the byte under the scanner and the next closer.
func (s *scanner) enclosed(closer byte, what string) []byte {
	start := s.position()
	s.at++
	s.scratch = s.scratch[:0]
	for c := s.peek(); c != closer; c = s.peek() {
		if s.atEnd() {
			s.fail(start, "this %s never ends; the file may be cut short", what)
		}
		s.scratch = append(s.scratch, c)
		s.at++
	}
	s.at++
	return s.scratch
}

// accept passes the next token if it is c.
func (s *scanner) accept(c byte) bool {
	if s.token() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) expect(c byte) {
	if !s.accept(c) {
		s.unexpected(fmt.Sprintf("%q", c))
	}
}

func (s *scanner) unexpected(want string) {
	c, at := s.token(), s.position()
	switch {
	case s.atEnd():
		s.fail(at, "the file ends where %s should be; it is cut short, so get a new copy", want)
	case classes[c]&classWord != 0:
		s.fail(at, "expected %s, found %.40q", want, s.word())
	case c < ' ' || c > '~':
		s.fail(at, "expected %s, found the byte 0x%02X; the file may be damaged", want, c)
	}
	s.fail(at, "expected %s, found %q", want, c)
}

// endStatement passes the semicolon after a statement, which can be done without.
func (s *scanner) endStatement() {
	if s.buf[s.at] == ';' {
		s.at++
		return
	}
	at := s.position()
	switch c := s.token(); {
	case c == ';':
		s.at++
	case classes[c]&classWord != 0 || c == '<':
		s.warn(at, "a semicolon is missing")
	default:
		s.unexpected("';'")
	}
}
