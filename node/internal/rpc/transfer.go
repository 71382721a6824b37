package rpc

import (
	"context"
	"crypto/sha256"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// MaxMessage is the size of the largest request or answer, and of all that is held for one peer.
const MaxMessage = 256 << 20

const (
	maxGuestUpload = 64 << 10 // the longest chain of keys fits
	// Each transfer counts as this much more than its bytes, which bounds their number.
	transferCost = 256 << 10
	// Pieces count against no limit, so an answer is served only this often. Asking for it again is a request.
	maxRepeats   = 4
	transferLife = MaxOutage + 30*time.Second
)

// transfer is a request or an answer that is too large for one message, as the answerer holds it.
type transfer struct {
	data     []byte
	incoming bool
	taken    bool // an upload that a handler reads, so it must not change
	chunk    int  // for protocol 1
	served   int
	used     time.Time
	life     time.Duration

	mu        sync.Mutex
	allowed   []func() error
	nextCheck time.Time
}

type transferKey struct{}

// WhileAllowed makes each later piece of the answer to the request in ctx depend on check.
func WhileAllowed(ctx context.Context, check func() error) {
	if t, ok := ctx.Value(transferKey{}).(*transfer); ok {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.allowed = append(t.allowed, check)
	}
}

// checkAllowed runs the checks for each piece. An answer that rests on thousands of grants spends a tenth of its time on them.
func (t *transfer) checkAllowed() error {
	const few = 16
	t.mu.Lock()
	defer t.mu.Unlock()
	start := time.Now()
	if len(t.allowed) > few && start.Before(t.nextCheck) {
		return nil
	}
	for _, check := range t.allowed {
		if err := rescue.Do(check); err != nil {
			return err
		}
	}
	t.nextCheck = start.Add(10 * time.Since(start))
	return nil
}

// makeRoom drops the least recently used transfers until size more bytes fit. The caller holds a.mu.
func (a *account) makeRoom(size int) {
	for len(a.transfers) > 0 {
		held := size
		var oldest string
		for name, t := range a.transfers {
			held += len(t.data) + transferCost
			if a.transfers[oldest] == nil || t.used.Before(a.transfers[oldest].used) {
				oldest = name
			}
		}
		if held <= MaxMessage {
			return
		}
		delete(a.transfers, oldest)
	}
}

// hold keeps an answer until it has been fetched, and returns its name.
func (a *account) hold(t *transfer, life time.Duration) string {
	name := security.NewID()[:10]
	a.mu.Lock()
	defer a.mu.Unlock()
	a.makeRoom(len(t.data))
	t.used, t.life = time.Now(), life
	a.transfers[name] = t
	return name
}

// use returns a held answer, or nil.
func (a *account) use(name string) *transfer {
	a.mu.Lock()
	defer a.mu.Unlock()
	t := a.transfers[name]
	if t == nil || t.incoming {
		return nil
	}
	t.used = time.Now()
	return t
}

func (a *account) read(name string, offset, size int) ([]byte, error) {
	t := a.use(name)
	if t == nil {
		return nil, ErrBrokenOff
	}
	if err := t.checkAllowed(); err != nil {
		return nil, err
	}
	rest := t.data[min(offset, len(t.data)):]
	piece := rest[:min(size, len(rest))]
	a.mu.Lock()
	defer a.mu.Unlock()
	t.served += len(piece)
	if t.served > maxRepeats*len(t.data) {
		delete(a.transfers, name)
		return nil, ErrBrokenOff
	}
	return piece, nil
}

// write takes a piece of an upload, whose name is the SHA-256 of the whole.
func (a *account) write(name string, size, offset int, piece []byte) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(name) != sha256.Size || offset+len(piece) > size {
		return wire.ErrMalformed
	}
	t := a.transfers[name]
	if t == nil {
		a.makeRoom(size)
		t = &transfer{data: make([]byte, size), incoming: true, life: transferLife}
		a.transfers[name] = t
	}
	if len(t.data) != size {
		return wire.ErrMalformed
	}
	t.used = time.Now()
	if !t.taken {
		copy(t.data[offset:], piece)
	}
	return nil
}

// takeUpload returns an upload that is whole. One has holes if this node restarted while it came.
func (a *account) takeUpload(name string) ([]byte, error) {
	a.mu.Lock()
	t := a.transfers[name]
	if t == nil || !t.incoming || len(name) != sha256.Size {
		a.mu.Unlock()
		return nil, ErrBrokenOff
	}
	t.taken = true
	data := t.data
	a.mu.Unlock()
	if hash := sha256.Sum256(data); string(hash[:]) != name {
		a.drop(name)
		return nil, ErrBrokenOff
	}
	return data, nil
}

func (a *account) drop(name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.transfers, name)
}
