package part21

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Position is a place in a file. Lines and columns count from 1, and columns count bytes.
type Position struct {
	Line   int `json:"line"`
	Column int `json:"column"`
}

// Warning is something illegal in a file that has one sensible reading.
type Warning struct {
	File string `json:"file,omitempty"`
	Position
	Message string `json:"message"`
}

// String returns the warning as file:line:column: message.
func (w Warning) String() string {
	place := fmt.Sprintf("%d:%d", w.Line, w.Column)
	if w.File != "" {
		place = w.File + ":" + place
	}
	return place + ": " + w.Message
}

// Error is why a file was refused, and where. Find it with errors.As.
type Error Warning

func (e *Error) Error() string { return Warning(*e).String() }

// maxWarningsOfKind is counted for each kind, so that an exporter's one habit cannot hide a rarer fault.
const maxWarningsOfKind = 10

// refusal is the panic that unwinds the parser. It never leaves the package.
type refusal struct{ err error }

func catchRefusal(err *error) {
	switch caught := recover().(type) {
	case nil:
	case refusal:
		*err = caught.err
	default:
		panic(caught)
	}
}

// report collects what is wrong with one file.
type report struct {
	name     string
	strict   bool
	warnings []Warning
	omitted  int
	counts   map[string]int // by format
}

func (r *report) refuse(kind fault.Kind, at Position, format string, args ...any) {
	panic(refusal{kind.Wrap(&Error{r.name, at, fmt.Sprintf(format, args...)})})
}

func (r *report) fail(at Position, format string, args ...any) {
	r.refuse(fault.Invalid, at, format, args...)
}

func (r *report) warn(at Position, format string, args ...any) {
	if r.strict {
		r.fail(at, format+" (strict reading refuses this)", args...)
	}
	if r.counts[format]++; r.counts[format] > maxWarningsOfKind {
		r.omitted++
		return
	}
	r.warnings = append(r.warnings, Warning{r.name, at, fmt.Sprintf(format, args...)})
}

func (r *report) sorted() []Warning {
	return slices.SortedStableFunc(slices.Values(r.warnings), func(a, b Warning) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
}
