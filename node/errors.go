package node

import (
	"github.com/stepmesh/stepmesh/internal/fault"
)

// The kinds of error that operations return, for errors.Is.
var (
	ErrUsage       error = fault.Usage       // the request itself is wrong
	ErrInvalid     error = fault.Invalid     // a file or value that it supplied is wrong
	ErrNotFound    error = fault.NotFound    // absent or not granted: a partner cannot tell which
	ErrDenied      error = fault.Denied      // the identity, token or role is not accepted
	ErrConflict    error = fault.Conflict    // other work came first
	ErrLimit       error = fault.Limit       // past a stated limit
	ErrUnreachable error = fault.Unreachable // the partner or the broker does not answer
)
