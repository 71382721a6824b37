package memory

import (
	"context"
	"slices"
	"time"
)

type claimKind int

const (
	counted claimKind = iota
	estimated
	sharing
)

// claim is a call's wish for memory. What it costs is worked out anew at each try, under the budget's lock.
type claim struct {
	scope  *scope
	kind   claimKind
	bytes  int64
	key    Key // if it is shared
	answer chan error
}

// Take counts bytes that the work is about to allocate, until its scope ends.
func Take(ctx context.Context, bytes int64) error {
	return ask(ctx, &claim{kind: counted, bytes: bytes})
}

// Reserve makes sure that the call has room for about so many more bytes, which later claims use up first. An estimate
// is never too large: past the budget, it only makes the call the one heavy work of its node.
func Reserve(ctx context.Context, bytes int64) error {
	return ask(ctx, &claim{kind: estimated, bytes: bytes})
}

// Share is Take for a thing that is in memory once, however many calls use it. Call it again if it proves larger.
func Share(ctx context.Context, key Key, bytes int64) error {
	return ask(ctx, &claim{kind: sharing, bytes: bytes, key: key})
}

func ask(ctx context.Context, c *claim) error {
	c.scope = scopeOf(ctx)
	if c.scope == nil || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	a, b := c.scope.account, c.scope.account.budget
	c.answer = make(chan error, 1)
	b.mu.Lock()
	// A call in a hurry has reserved before, and may pass through any number of shared things in turn.
	if a.hurried > 0 && c.kind != counted {
		b.mu.Unlock()
		return nil
	}
	b.enqueue(c)
	b.mu.Unlock()
	select {
	case err := <-c.answer:
		return err
	default:
		return c.wait(ctx)
	}
}

func (c *claim) wait(ctx context.Context) error {
	a, b := c.scope.account, c.scope.account.budget
	if a.terms.OnWait != nil {
		a.told.Do(a.terms.OnWait)
	}
	why := ErrBusy
	select {
	case err := <-c.answer:
		return err
	case <-ctx.Done():
		why = context.Cause(ctx)
	case <-time.After(a.terms.Patience):
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if slices.Contains(b.queue, c) {
		b.answer(c, why)
		b.settle()
	}
	return <-c.answer
}

// fresh returns the bytes that granting the claim puts to use.
func (c *claim) fresh() int64 {
	if thing := c.scope.account.budget.shared[c.key]; c.kind == sharing && thing != nil {
		return max(0, c.bytes-thing.bytes)
	}
	return c.bytes
}

// more returns what the claim needs beyond the call's reserve.
func (c *claim) more() int64 {
	a := c.scope.account
	wanted := c.fresh()
	if c.kind == estimated {
		wanted = min(wanted, a.budget.total-a.budget.margin()-a.inUse())
	}
	return max(0, wanted-a.reserve)
}

func (c *claim) isTooLarge() bool {
	a := c.scope.account
	switch {
	case c.kind == estimated:
		return false
	case c.kind == sharing && a.shares[c.key] > 0:
		return a.inUse()+c.fresh() > a.budget.total
	default:
		return a.inUse()+c.bytes > a.budget.total
	}
}

func (c *claim) book() {
	a, b := c.scope.account, c.scope.account.budget
	more, fresh := c.more(), c.fresh()
	b.held += more
	a.reserve += more
	switch c.kind {
	case estimated:
	case counted:
		a.reserve -= fresh
		a.taken += fresh
		c.scope.taken += fresh
	case sharing:
		a.reserve -= fresh
		c.scope.join(c.key).bytes += fresh
	}
	a.noteHolding()
}
