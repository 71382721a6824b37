// Package memory shares a node's memory among the calls that do heavy work.
//
// Each call has an account, which travels in its context. Work asks before it allocates much: [Take] for bytes that it
// has counted, [Reserve] for an estimate, and [Share] for what several calls use at once. It then goes on, waits its
// turn, or is refused. Without an account, as when a program uses a package directly, nothing waits or is refused.
//
// No wait can deadlock. A call under a lock does not wait (see [Hurry]). If all the calls that hold memory wait for
// more, the youngest is refused. And a wait for anything that the budget cannot see, such as another node, ends with
// the account's patience.
package memory

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// ErrBusy refuses a call that would fit if it were alone.
var ErrBusy = fault.Limit.Errorf("the node's memory is taken by other work: try again when that has ended")

// Key names something that calls share.
type Key [32]byte

// Cache drops the cached things that are not in use, down to room bytes. It must not call the budget.
type Cache func(room int64, inUse func(Key) bool)

// Budget is the memory that the calls of one node may hold together. It is safe for concurrent use. A nil Budget
// opens no accounts.
type Budget struct {
	total int64
	trim  Cache

	mu      sync.Mutex
	held    int64 // by accounts, by shared things and by Keep
	kept    int64
	shared  map[Key]*sharedThing
	holders map[*account]bool
	queue   []*claim // the oldest account's first
	opened  uint64
}

type sharedThing struct {
	bytes int64
	users int
}

// NewBudget returns a budget of so many bytes. What calls leave free is the cache's, which may be nil.
func NewBudget(total int64, cache Cache) *Budget {
	return &Budget{total: total, trim: cache, shared: map[Key]*sharedThing{}, holders: map[*account]bool{}}
}

// Usage is a budget at one moment.
type Usage struct {
	Total, Held int64
	Waiting     int
}

// Usage returns how much is held, and how many wait.
func (b *Budget) Usage() Usage {
	b.mu.Lock()
	defer b.mu.Unlock()
	return Usage{Total: b.total, Held: b.held, Waiting: len(b.queue)}
}

// margin is what estimates leave free for small work, and what calls that cannot wait may overdraw.
func (b *Budget) margin() int64 { return b.total / 8 }

func (b *Budget) errTooLarge() error {
	return fault.Limit.Errorf("this needs more than the %s of memory that the node has for all its work: ask for less, "+
		"or have it served with more --memory", humanize.IBytes(uint64(b.total)))
}

func (b *Budget) enqueue(c *claim) {
	b.queue = append(b.queue, c)
	slices.SortStableFunc(b.queue, func(x, y *claim) int { return cmp.Compare(x.scope.account.age, y.scope.account.age) })
	b.settle()
}

func (b *Budget) answer(c *claim, err error) {
	b.queue = slices.DeleteFunc(b.queue, func(other *claim) bool { return other == c })
	if errors.Is(err, fault.Limit) && !c.scope.mayFail {
		c.scope.account.refuse(err)
	}
	c.answer <- err
}

// settle answers the claims that can be answered. It runs after every change.
func (b *Budget) settle() {
	for b.answerNext() {
	}
	stuck := b.youngestIfAllWait()
	switch {
	case stuck == nil:
	case b.holders[b.queue[0].scope.account] && b.held+b.queue[0].more() <= b.total+b.margin():
		b.grant(b.queue[0]) // an estimate that fell a little short is no reason to refuse anyone
	default:
		b.answer(stuck, ErrBusy)
	}
}

func (b *Budget) answerNext() (answered bool) {
	for place, c := range b.queue {
		a, more := c.scope.account, c.more()
		// A call that holds memory frees it sooner if it goes on, and a small one delays nobody.
		hasTurn := place == 0 || b.holders[a] || more <= b.margin()/4
		switch {
		case c.scope.closed:
			b.answer(c, nil)
		case c.isTooLarge():
			b.answer(c, b.errTooLarge())
		case more == 0 || hasTurn && b.held+more <= b.total || a.hurried > 0 && b.held+more <= b.total+b.margin():
			b.grant(c)
		case a.hurried > 0:
			b.answer(c, ErrBusy)
		default:
			continue
		}
		return true
	}
	return false
}

// youngestIfAllWait returns the claim to refuse if nobody is left to give memory back.
func (b *Budget) youngestIfAllWait() (youngest *claim) {
	if len(b.queue) == 0 || b.held-b.kept+b.queue[0].more() <= b.total {
		return nil
	}
	waiting := map[*account]bool{}
	for _, c := range b.queue {
		if a := c.scope.account; b.holders[a] {
			waiting[a] = true
			youngest = c
		}
	}
	if len(waiting) < len(b.holders) {
		return nil
	}
	return youngest
}

func (b *Budget) grant(c *claim) {
	c.book()
	b.answer(c, nil)
	if b.trim != nil {
		b.trim(b.total-b.held, func(key Key) bool { return b.shared[key] != nil })
	}
}
