package node

import (
	"context"
	"errors"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// modelLock keeps others from changing a model's records, across the slow work before a short transaction. It is never
// held while a partner is asked, since an outage there would stop a revocation here.
type modelLock struct {
	mu      sync.Mutex
	changes uint64 // how often work under it has succeeded

	pulling chan struct{} // taken by a pull, so that a second one waits for its result and fetches nothing twice
}

type heldLock struct {
	*modelLock
	changesAtStart uint64
}

func (h *heldLock) isOvertaken() bool { return h.changes != h.changesAtStart }

var errOvertaken = fault.Conflict.Errorf("the model was changed or removed meanwhile, and this changed nothing: try again")

func (n *node) lockOf(id store.ModelID) *modelLock {
	lock, _ := n.modelLocks.LoadOrStore(id, &modelLock{pulling: make(chan struct{}, 1)})
	return lock.(*modelLock)
}

// withModelOnce runs work under a model's lock. Work that may call awayFromLock must write through updateModel.
func (c *call) withModelOnce(id store.ModelID, work func() error) (err error) {
	lock := c.lockOf(id)
	lock.mu.Lock()
	defer lock.mu.Unlock()
	held := &heldLock{lock, lock.changes}
	c.held.Store(held)
	defer c.held.Store(nil)
	err = work()
	if held.isOvertaken() {
		return errOvertaken
	}
	if err == nil {
		lock.changes++
	}
	return err
}

// withModel is withModelOnce that starts again if other work changed the model while it was away.
func (c *call) withModel(ctx context.Context, id store.ModelID, work func() error) error {
	for {
		if err := c.withModelOnce(id, work); !errors.Is(err, errOvertaken) {
			return err
		} else if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// awayFromLock runs work that may ask a partner, and lets go meanwhile of any model's lock that the call has.
func (c *call) awayFromLock(work func()) {
	if held := c.held.Swap(nil); held != nil {
		held.mu.Unlock()
		defer c.held.Store(held)
		defer held.mu.Lock()
	}
	work()
}

// updateModel runs the transaction of work under a model's lock, unless what that read is out of date.
func (c *call) updateModel(write func(*store.Tx) error) error {
	if c.held.Load().isOvertaken() {
		return errOvertaken
	}
	return c.store.Update(write)
}
