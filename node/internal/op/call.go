// Package op is one run of an operation: who asks, what it may read and write, its warnings, progress and telemetry.
// It also has the work that outlives a call.
package op

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
)

// Principal is who acts. The zero Principal is the node's own background work.
type Principal struct {
	User string
	Role Role
}

// Attachments are what a caller supplies besides the request. Any may be nil.
type Attachments struct {
	Files   fs.FS
	Output  io.Writer
	Notices func(api.Notice)
}

// Call is one run of an operation. It is safe for concurrent use.
type Call struct {
	Principal
	Files  fs.FS
	Output io.Writer
	// LargeResult, if set, returns where a large result is to be written, so that it need not be held as text.
	LargeResult func(size int) io.Writer

	held atomic.Pointer[heldLock] // while it has a Lock

	noticing     sync.Mutex
	notices      func(api.Notice)
	lastProgress time.Time
}

// NoFiles is the files of a call that was given none.
type NoFiles struct{}

// Open implements fs.FS.
func (NoFiles) Open(name string) (fs.File, error) {
	return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
}

// NewCall starts a call.
func NewCall(who Principal, with Attachments) *Call {
	if with.Files == nil {
		with.Files = NoFiles{}
	}
	if with.Output == nil {
		with.Output = io.Discard
	}
	if with.Notices == nil {
		with.Notices = func(api.Notice) {}
	}
	return &Call{Principal: who, Files: with.Files, Output: with.Output, notices: with.Notices}
}

// Internal starts a call for background work, which has no user to tell anything.
func Internal() *Call { return NewCall(Principal{}, Attachments{}) }

// Warnf tells the user something that is not the result.
func (c *Call) Warnf(format string, args ...any) {
	c.noticing.Lock()
	defer c.noticing.Unlock()
	c.notices(api.Notice{Warning: fmt.Sprintf(format, args...)})
}

const progressInterval = 100 * time.Millisecond

// Progress reports how far a task has come. Call it as often as is handy: it passes on a few reports a second.
func (c *Call) Progress(report api.Notice) {
	c.noticing.Lock()
	defer c.noticing.Unlock()
	if now := time.Now(); now.Sub(c.lastProgress) >= progressInterval || report.Done == report.Total {
		c.lastProgress = now
		c.notices(report)
	}
}

// Writer writes a call's output, reports progress, and stops when its context ends.
type Writer struct {
	ctx     context.Context
	call    *Call
	Written int64
}

// NewWriter returns a Writer of the call's output.
func (c *Call) NewWriter(ctx context.Context) *Writer { return &Writer{ctx: ctx, call: c} }

func (w *Writer) Write(data []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.call.Output.Write(data)
	w.Written += int64(n)
	w.call.Progress(api.Notice{Task: "writing", Done: w.Written})
	return n, err
}
