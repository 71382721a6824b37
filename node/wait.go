package node

import (
	"context"
	"fmt"
	"time"

	"github.com/stepmesh/stepmesh/internal/tenant"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/socket"
)

// wait is one caller's wait for the process that holds a directory.
type wait struct {
	dir   string
	warn  func(string)
	start time.Time
	named string // the holder of the last warning
}

func startWait(dir string, warn func(string)) *wait {
	return &wait{dir: dir, warn: warn, start: time.Now()}
}

// sleep pauses between two tries of the lock.
func (w *wait) sleep(ctx context.Context) error {
	if time.Since(w.start) > socket.Patience {
		w.nameHolder()
	}
	return op.Sleep(ctx, lockPollInterval)
}

// nameHolder warns once of each process that keeps the caller waiting.
func (w *wait) nameHolder() {
	holder := tenant.Holder(w.dir)
	if holder == "" || holder == w.named {
		return
	}
	w.named = holder
	w.warn(fmt.Sprintf("waiting for %s, which holds %s and does not answer: if it is suspended, resume it with 'fg', or end it",
		holder, w.dir))
}
