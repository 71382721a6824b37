package op

import (
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Lock keeps others from changing a model's records, across the slow work before a short transaction. It is never held
// while a partner is asked, since an outage there would stop a revocation here.
type Lock struct {
	mu      sync.Mutex
	changes uint64 // how often work under it has succeeded
}

type heldLock struct {
	*Lock
	changesAtStart uint64
}

// ErrOvertaken ends work that let go of its lock, if other work used the lock meanwhile.
var ErrOvertaken = fault.Conflict.Errorf("the model was changed or removed meanwhile, and this changed nothing: try again")

// WithLock runs work under a lock. Work that may call WithoutLock must ask IsOvertaken before it writes.
func (c *Call) WithLock(lock *Lock, work func() error) error {
	lock.mu.Lock()
	defer lock.mu.Unlock()
	c.held.Store(&heldLock{lock, lock.changes})
	defer c.held.Store(nil)
	err := work()
	if c.IsOvertaken() {
		return ErrOvertaken
	}
	if err == nil {
		lock.changes++
	}
	return err
}

// WithoutLock runs work that may ask a partner, and lets go meanwhile of any lock that the call has.
func (c *Call) WithoutLock(work func()) {
	if held := c.held.Swap(nil); held != nil {
		held.mu.Unlock()
		defer c.held.Store(held)
		defer held.mu.Lock()
	}
	work()
}

// HasLock reports whether the call is inside WithLock, and not inside WithoutLock.
func (c *Call) HasLock() bool { return c.held.Load() != nil }

// IsOvertaken reports whether what the call read under its lock is out of date. The call must have a lock.
func (c *Call) IsOvertaken() bool {
	held := c.held.Load()
	return held.changes != held.changesAtStart
}
