// Package rescue starts goroutines that recover, so that a bug in one piece of work does not stop a node that others
// rely on. Each panic is logged with its stack.
package rescue

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// ErrPanic is in the error of work that panicked. The rest of that error may hold any of the work's data.
var ErrPanic = errors.New("a bug in stepmesh")

// Into turns a panic into an error, and logs it. It works only when it is itself the deferred call.
func Into(err *error, log *slog.Logger, operation string) {
	if cause := recover(); cause != nil {
		log.Error("panic", "operation", operation, "cause", cause, "stack", string(debug.Stack()))
		*err = fmt.Errorf("%w stopped %s: %v", ErrPanic, operation, cause)
	}
}

// Do runs work, and returns its panic as an error.
func Do(work func() error) (err error) {
	defer Into(&err, slog.Default(), "a task")
	return work()
}

// Value is Do for work that has a result.
func Value[T any](work func() (T, error)) (result T, err error) {
	err = Do(func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}

// Run is Do for work whose failure only the log can be told of.
func Run(work func()) { _ = Do(withoutError(work)) }

func withoutError(work func()) func() error {
	return func() error {
		work()
		return nil
	}
}

// Go is Run in a new goroutine. If anyone waits for a result, the work must use Do or Value to have one.
func Go(work func()) { go Run(work) }

// Group is a sync.WaitGroup that starts its goroutines as Go does.
type Group struct{ running sync.WaitGroup }

// Go starts work.
func (g *Group) Go(work func()) { g.running.Go(func() { Run(work) }) }

// Wait waits for all the work that has been started.
func (g *Group) Wait() { g.running.Wait() }

// Checked wraps work for an errgroup.Group, in which its panic is then an error.
func Checked(work func() error) func() error {
	return func() error { return Do(work) }
}

// Team is a Group for the shares of one computation, which is worthless if any share fails.
type Team struct {
	running sync.WaitGroup
	failure atomic.Pointer[error]
}

// Go starts a share.
func (t *Team) Go(work func()) {
	t.running.Go(func() {
		if err := Do(withoutError(work)); err != nil {
			t.failure.Store(&err)
		}
	})
}

// Wait waits for all the shares. If one has panicked, so does Wait, where the caller can recover.
func (t *Team) Wait() {
	t.running.Wait()
	if err := t.failure.Load(); err != nil {
		panic(*err)
	}
}
