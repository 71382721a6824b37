// Package fault sorts errors into the few kinds that exit statuses, HTTP statuses and partners' replies tell apart.
package fault

import (
	"errors"
	"fmt"
)

// Kind is a class of error. It is an error itself, so errors.Is(err, fault.NotFound) works. The values travel
// between nodes.
type Kind string

// The kinds. An error that has none is Failed.
const (
	Failed      Kind = "failed"
	Usage       Kind = "usage"       // the request itself is wrong
	Invalid     Kind = "invalid"     // a file or value that the user supplied is wrong
	NotFound    Kind = "not-found"   // absent or hidden: the two are never told apart
	Denied      Kind = "denied"      // the caller's identity, token or role is not accepted
	Conflict    Kind = "conflict"    // other work came first
	Limit       Kind = "limit"       // past a stated limit
	Unreachable Kind = "unreachable" // the partner or the broker does not answer
)

func (k Kind) Error() string { return string(k) }

// Errorf is fmt.Errorf for an error of this kind.
func (k Kind) Errorf(format string, args ...any) error { return k.Wrap(fmt.Errorf(format, args...)) }

// Wrap gives err this kind and keeps its message. It returns nil for nil.
func (k Kind) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return &kindedError{k, err}
}

// KindOf returns the outermost kind of err.
func KindOf(err error) Kind {
	if kind, ok := errors.AsType[Kind](err); ok {
		return kind
	}
	return Failed
}

type kindedError struct {
	kind Kind
	err  error
}

func (e *kindedError) Error() string   { return e.err.Error() }
func (e *kindedError) Unwrap() []error { return []error{e.kind, e.err} }
