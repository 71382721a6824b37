package mesh

import (
	"context"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

const (
	maxMessage   = 256 << 20 // of a request or an answer, and of all that is held for one partner
	transferLife = 15 * time.Second
)

// transfer is a request or an answer that is too large for one message.
type transfer struct {
	data []byte
	used time.Time

	mu      sync.Mutex
	allowed []func() error
}

type transferKey struct{}

// WhileAllowed makes each later chunk of the answer to the request in ctx depend on check.
func WhileAllowed(ctx context.Context, check func() error) {
	if t, ok := ctx.Value(transferKey{}).(*transfer); ok {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.allowed = append(t.allowed, check)
	}
}

var errTransferGone = fault.Unreachable.Errorf("the transfer was broken off: try again")

// makeRoom drops a partner's least recently used transfers until size more bytes fit. The caller holds a.mu.
func (a *answerer) makeRoom(partner string, size int) {
	for {
		held, oldest := size, ""
		for name, t := range a.transfers {
			if strings.HasPrefix(name, partner) {
				if held += len(t.data) + broker.ChunkSize; oldest == "" || t.used.Before(a.transfers[oldest].used) {
					oldest = name
				}
			}
		}
		if held <= maxMessage || oldest == "" {
			return
		}
		delete(a.transfers, oldest)
	}
}

func (a *answerer) offer(partner string, t *transfer) reply {
	name := security.NewID()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.makeRoom(partner, len(t.data))
	t.used, a.transfers[partner+">"+name] = time.Now(), t
	return reply{status: statusLarge, transfer: name, size: len(t.data), body: broker.Chunk(t.data, 0)}
}

func (a *answerer) nextChunk(partner string, body []byte) ([]byte, error) {
	r := wire.NewReader(body)
	name, number := r.Text(), r.Int(math.MaxInt32)
	a.mu.Lock()
	t := a.transfers[partner+">"+name]
	if t != nil {
		t.used = time.Now()
	}
	a.mu.Unlock()
	if t == nil || r.Close() != nil {
		return nil, errTransferGone
	}
	for _, check := range t.allowed {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return broker.Chunk(t.data, number), nil
}

func (a *answerer) acceptChunk(partner string, body []byte) error {
	r := wire.NewReader(body)
	name, number, chunk := partner+"<"+r.Text(), r.Int(math.MaxInt32), r.Rest()
	if err := r.Close(); err != nil {
		return err
	}
	if number >= broker.Chunks(maxMessage)-2 {
		return fault.Limit.Errorf("a request may have at most %d MB", maxMessage>>20)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.makeRoom(partner, len(chunk))
	if number == 0 && a.transfers[name] == nil {
		a.transfers[name] = &transfer{}
	}
	t := a.transfers[name]
	if t == nil || number > broker.Chunks(len(t.data)) {
		return errTransferGone
	}
	if t.used = time.Now(); number == broker.Chunks(len(t.data)) {
		t.data = append(t.data, chunk...)
	}
	return nil
}

func (a *answerer) takeUpload(partner, name string) ([]byte, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if t := a.transfers[partner+"<"+name]; t != nil {
		return t.data, nil
	}
	return nil, errTransferGone
}
