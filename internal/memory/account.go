package memory

import (
	"context"
	"sync"
	"time"
)

// Terms say how a call waits.
type Terms struct {
	// Patience bounds each wait. With none the work is light: it is in a Hurry from start to end.
	Patience time.Duration
	// OnWait, which may be nil, is called the first time that the call has to wait.
	OnWait func()
}

// account is what one call holds. The budget's lock guards what changes.
type account struct {
	budget *Budget
	terms  Terms
	age    uint64
	cancel context.CancelCauseFunc
	told   sync.Once

	taken, reserve int64
	shares         map[Key]int // by how many of its scopes
	hurried        int
	refusal        error
	scopes         map[*scope]bool
}

// scope is the part of an account that is given back together.
type scope struct {
	account *account
	taken   int64
	shares  map[Key]bool
	closed  bool
	mayFail bool
}

type scopeKey struct{}

func scopeOf(ctx context.Context) *scope {
	s, _ := ctx.Value(scopeKey{}).(*scope)
	return s
}

// Open starts the account of one call, and end gives back all that it holds. A refusal ends the context. A call has one
// account: if it is open already, it stays so.
func (b *Budget) Open(ctx context.Context, terms Terms) (_ context.Context, end func()) {
	if s := scopeOf(ctx); b == nil || s != nil && s.account.budget == b {
		return ctx, func() {}
	}
	a := &account{budget: b, terms: terms, shares: map[Key]int{}, scopes: map[*scope]bool{}}
	if terms.Patience == 0 {
		a.hurried = 1
	}
	ctx, a.cancel = context.WithCancelCause(ctx)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.opened++
	a.age = b.opened
	return context.WithValue(ctx, scopeKey{}, a.newScope()), a.close
}

// WithoutAccount returns a context in which Open starts another account. The first should hold nothing meanwhile.
func WithoutAccount(ctx context.Context) context.Context {
	return context.WithValue(ctx, scopeKey{}, (*scope)(nil))
}

// Scope starts a step of a call, such as one turn of a loop, and end gives back what that step took.
func Scope(ctx context.Context) (_ context.Context, end func()) { return nest(ctx, false) }

// Attempt is Scope for a step that the call can do without, so a refusal in it does not end the call.
func Attempt(ctx context.Context) (_ context.Context, end func()) { return nest(ctx, true) }

func nest(ctx context.Context, mayFail bool) (_ context.Context, end func()) {
	outer := scopeOf(ctx)
	if outer == nil {
		return ctx, func() {}
	}
	b := outer.account.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	s := outer.account.newScope()
	s.closed, s.mayFail = outer.closed, mayFail
	return context.WithValue(ctx, scopeKey{}, s), func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		s.close()
		b.settle()
	}
}

// Hurry keeps a call from waiting until end, because others wait for it, as for its lock. Reserve before: what it takes
// meanwhile may overdraw the budget a little, and is then refused.
func Hurry(ctx context.Context) (end func()) {
	s := scopeOf(ctx)
	if s == nil {
		return func() {}
	}
	change := func(by int) {
		b := s.account.budget
		b.mu.Lock()
		defer b.mu.Unlock()
		s.account.hurried += by
		b.settle()
	}
	change(1)
	return func() { change(-1) }
}

// Keep counts bytes that are in memory already and outlive the call, until release. It neither waits nor refuses.
func Keep(ctx context.Context, bytes int64) (release func()) {
	s := scopeOf(ctx)
	if s == nil {
		return func() {}
	}
	change := func(by int64) {
		b := s.account.budget
		b.mu.Lock()
		defer b.mu.Unlock()
		b.held += by
		b.kept += by
		b.settle()
	}
	change(bytes)
	return sync.OnceFunc(func() { change(-bytes) })
}

// Refusal returns why the call was denied memory, if it was. Work that went on without has no whole answer.
func Refusal(ctx context.Context) error {
	s := scopeOf(ctx)
	if s == nil {
		return nil
	}
	s.account.budget.mu.Lock()
	defer s.account.budget.mu.Unlock()
	return s.account.refusal
}

func (a *account) newScope() *scope {
	s := &scope{account: a, shares: map[Key]bool{}}
	a.scopes[s] = true
	return s
}

func (a *account) refuse(why error) {
	if a.refusal == nil {
		a.refusal = why
		a.cancel(why)
	}
}

func (a *account) inUse() int64 {
	bytes := a.taken
	for key := range a.shares {
		bytes += a.budget.shared[key].bytes
	}
	return bytes
}

func (a *account) noteHolding() {
	if a.taken > 0 || a.reserve > 0 || len(a.shares) > 0 {
		a.budget.holders[a] = true
	} else {
		delete(a.budget.holders, a)
	}
}

func (a *account) close() {
	a.cancel(nil)
	a.budget.mu.Lock()
	defer a.budget.mu.Unlock()
	a.budget.held -= a.reserve
	a.reserve = 0
	for s := range a.scopes {
		s.close()
	}
	a.budget.settle()
}

func (s *scope) join(key Key) *sharedThing {
	b := s.account.budget
	if b.shared[key] == nil {
		b.shared[key] = &sharedThing{}
	}
	if !s.shares[key] {
		s.shares[key] = true
		s.account.shares[key]++
		b.shared[key].users++
	}
	return b.shared[key]
}

func (s *scope) close() {
	a, b := s.account, s.account.budget
	b.held -= s.taken
	a.taken -= s.taken
	for key := range s.shares {
		a.shares[key]--
		if a.shares[key] == 0 {
			delete(a.shares, key)
		}
		thing := b.shared[key]
		thing.users--
		if thing.users == 0 {
			b.held -= thing.bytes
			delete(b.shared, key)
		}
	}
	s.taken, s.shares, s.closed = 0, nil, true
	delete(a.scopes, s)
	a.noteHolding()
}
