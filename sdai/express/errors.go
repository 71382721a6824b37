package express

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Source is EXPRESS text in UTF-8, and the name that errors give it.
type Source struct{ Name, Text string }

// Position is a place in a Source. Lines and columns count from 1, and columns count characters.
type Position struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
}

func (p Position) String() string {
	switch {
	case p.File != "":
		return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	case p.Line > 1:
		return fmt.Sprintf("line %d, column %d", p.Line, p.Column)
	}
	return fmt.Sprintf("column %d", p.Column)
}

// Error is a fault in a schema or an expression.
type Error struct {
	Position
	Message string `json:"message"`
	// Excerpt is two lines: the source around the fault, and a mark under its place.
	Excerpt string `json:"excerpt,omitempty"`
}

func (e *Error) Error() string { return e.String() + ": " + e.Message }

// ErrorList is the faults found in one run, in the order of the text.
type ErrorList []*Error

// Error gives one fault a line.
func (list ErrorList) Error() string {
	lines := make([]string, len(list))
	for i, e := range list {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Unwrap marks the list as a fault in the user's input.
func (list ErrorList) Unwrap() error { return fault.Invalid }

func (list ErrorList) sorted() ErrorList {
	slices.SortStableFunc(list, func(a, b *Error) int {
		return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column)
	})
	return slices.CompactFunc(list, func(a, b *Error) bool { return *a == *b })
}

// file turns offsets into positions, which only messages need.
type file struct {
	Source
	lineStarts func() []int
}

func newFile(source Source) *file {
	return &file{source, sync.OnceValue(func() []int {
		starts := []int{0}
		for at := range len(source.Text) {
			if c := source.Text[at]; c == '\n' || c == '\r' && !strings.HasPrefix(source.Text[at:], "\r\n") {
				starts = append(starts, at+1)
			}
		}
		return starts
	})}
}

// place is an offset in a file.
type place struct {
	file *file
	at   int
}

func (p place) line() (number int, before string) {
	starts := p.file.lineStarts()
	number, _ = slices.BinarySearch(starts, p.at+1)
	return number, strings.TrimPrefix(p.file.Text[starts[number-1]:p.at], "\ufeff")
}

// Position returns where the declaration or expression is written.
func (p place) Position() Position {
	line, before := p.line()
	return Position{p.file.Name, line, utf8.RuneCountInString(before) + 1}
}

func (p place) errorf(format string, args ...any) *Error {
	const reach = 100 // bytes on each side
	_, before := p.line()
	after := p.file.Text[p.at:min(len(p.file.Text), p.at+reach)]
	if end := strings.IndexAny(after, "\r\n"); end >= 0 {
		after = after[:end]
	}
	before = strings.TrimLeft(printable(before[max(0, len(before)-reach):]), " ")
	mark := strings.Repeat(" ", utf8.RuneCountInString(before)) + "^"
	return &Error{p.Position(), fmt.Sprintf(format, args...), before + printable(after) + "\n" + mark}
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}
