package kv

import (
	"fmt"
	"runtime/debug"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Damagef returns graph.ErrDamaged with a detail and the remedy.
func Damagef(format string, args ...any) error {
	return fmt.Errorf("%w: %w; run 'stepmesh check --repair', or restore a backup", graph.ErrDamaged, fmt.Errorf(format, args...))
}

// catch runs code that reads mapped files. Damaged bytes make it panic, and a file that was cut makes it fault.
func catch(what string, read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = Damagef("%s cannot be read", what)
		}
	}()
	return read()
}
